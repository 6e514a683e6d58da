"""The Walkers view's jobs: the run, and a random walk to lay over it."""

from dataclasses import replace
from typing import Any

from fracheat.callbacks.protocol import Part, PartContent, Request
from fracheat.callbacks.views.shared.movie import MovieJobs
from fracheat.layouts.views.shared.overlays import histogram_style, overlay
from fracheat.layouts.views.walkers import VIEW, WALKER_COUNTS, paths_caption, paths_figure
from fracheat.solver.analysis import walkers
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.fields.validation import choice, number_in
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, equation_of


class Jobs(MovieJobs):
    offers_slope = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        super().__init__(problem, request, settings)
        options = {**VIEW.options, **request.options}
        count = self._count = int(choice("option-count", options["count"], WALKER_COUNTS))
        seed = int(number_in("option-seed", options["seed"], 0, 2**53))
        # The mesh means nothing to a walker, so moving h or τ keeps the same walk.
        meshless = replace(self.meshed, h=equation_of(problem).domain.half_width, tau=problem.T, grading=1, exact=None)
        options = {"count": count, "seed": seed, "goes_on": not self.method.cuts_space_off}
        self._walk = Task.of(walkers.random_walk, meshless, options, count * walkers.SECONDS_EACH)
        self._needed = walkers.obstacle(equation_of(self.meshed))
        self.tasks += [] if self._needed else [self._walk]

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        walk, key = None if self._needed else jobs[self._walk.key].result, self._walk.key[:16]

        def paths() -> PartContent:
            missing = f"No walkers for this problem: they need {self._needed}."
            caption = missing if walk is None else paths_caption(walk, self.meshed, self._count)
            figure = paths_figure(walk, self.meshed)
            return {"figures": {"paths": figure}, "text": {"paths-text": caption}}

        if walk is None:
            return {"paths": Part(key, paths)} if self._needed else {}
        label = WALKER_COUNTS[str(self._count)]
        legend.append({"label": label, "part": "overlay-walkers", "trace": histogram_style()})
        histogram = Part(key, lambda: {"overlay": overlay([walk.x], walk.t, walk.density.astype("f4"))})
        return {"paths": Part(key, paths), "overlay-walkers": histogram}
