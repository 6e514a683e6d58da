"""The jobs of the three views that show the profile: with its error, with its spread, or with random walkers."""

from dataclasses import replace
from typing import Any

from fracheat.callbacks.protocol import Part, Request, stamp_of
from fracheat.callbacks.views.movie import MovieView
from fracheat.layouts.elements.figures import SERIES
from fracheat.layouts.views.compare import missing_width, spread_figures
from fracheat.layouts.views.movie import slope_of
from fracheat.layouts.views.overlays import histogram_style, overlay
from fracheat.layouts.views.solution import error_figure, error_title, verdict
from fracheat.layouts.views.walkers import CAPTION, WALKER_COUNTS, WALKER_OPTIONS, paths_figure
from fracheat.solver.analysis import walkers
from fracheat.solver.analysis.budget import refinements
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.analysis.spread import Spread, spread_of, width_exponent
from fracheat.solver.fields.validation import choice, number_in
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, domain_of
from fracheat.solver.solution.cost import seconds_needed


class SolutionView(MovieView):
    """The solution comes first; a slow exact solution and the error estimate follow it."""

    shows_window = True

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        super().__init__(problem, request, settings)
        self._compared, self._budget, self._obstacle = self.own, None, ""
        self.unfinished = not str(request.shown.get("movie")).startswith(self.own.key[:16])
        if self.unfinished:
            return
        if not self.own.options["compare"]:
            self._compared = replace(self.own, options={"compare": True}, seconds=self.own.seconds + 1, optional=True)
            self.tasks.append(self._compared)
        try:
            runs = [run for runs in refinements(problem).values() for run in runs]
            for run in runs:
                settings.check(run)
        except ProblemError:
            self._obstacle = "No estimate: it needs finer grids than this server allows."
        else:
            seconds = 5 * self.own.seconds + sum(map(seconds_needed, runs))
            self._budget = Task("budget", problem, {}, seconds, optional=True)
            self.tasks.append(self._budget)

    def best_picture(self, jobs: dict[str, Job]) -> Picture | None:
        return jobs[self._compared.key].result or jobs[self.own.key].result

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        estimate = jobs[self._budget.key] if self._budget else None
        budget, failure = (estimate.result, estimate.failure) if estimate else (None, None)
        obstacle = f"No estimate: {failure.key} {failure.cause}" if failure else self._obstacle

        def errors() -> dict[str, Any]:
            return {
                "figures": {"error": error_figure(picture, budget, waiting=not obstacle)},
                "text": {"error-title": error_title(self.problem, picture)},
                "components": {"verdict": verdict(self.problem, picture, budget, obstacle)},
            }

        stamp = stamp_of(self.own.key, picture.exact is None, budget is None, obstacle, picture.complaint)
        return {"errors": Part(stamp, errors)}


class CompareView(MovieView):
    fits_each_frame = True  # or a tall initial spike would flatten the shapes that are to be compared

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        wanted = [("this run", self.own, (SERIES[0], "solid"))]
        wanted += [(other.label, other.task, other.style) for other in self.overlays if other.task]
        ready = [(label, task.key, style) for label, task, style in wanted if jobs[task.key].result]

        def figures() -> dict[str, Any]:
            runs = [(label, self._spread(jobs[key]), style) for label, key, style in ready]
            symbol = "v" if self.slope else "u"
            return {
                "figures": spread_figures(runs, width_exponent(self.problem)),
                "text": {"width-text": missing_width(runs), "peak-title": f"Peak of |{symbol}|"},
            }

        return {"spread": Part(stamp_of(ready, self.slope), figures)}

    def _spread(self, job: Job) -> Spread:
        if not self.slope:
            return job.result.spread
        shown = slope_of(job.result)
        return spread_of(job.task.problem, shown.t, shown.u, float(shown.x[1] - shown.x[0]))


class WalkersView(MovieView):
    offers_slope = False

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        super().__init__(problem, request, settings)
        options = WALKER_OPTIONS | request.options
        count = int(choice("option-count", options["count"], WALKER_COUNTS))
        seed = int(number_in("option-seed", options["seed"], 0, 2**53))
        # The mesh means nothing to a walker, so moving h or τ keeps the same walk.
        meshless = replace(problem, h=domain_of(problem).half_width, tau=problem.T, grading=1, exact=None)
        self._walk = Task("random_walk", meshless, {"count": count, "seed": seed}, count * walkers.SECONDS_EACH)
        self._needed = walkers.obstacle(problem)
        self.tasks += [] if self._needed else [self._walk]

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        walk, key = None if self._needed else jobs[self._walk.key].result, self._walk.key[:16]

        def paths() -> dict[str, Any]:
            caption = f"No walkers for this problem: they need {self._needed}." if self._needed else CAPTION
            figure = paths_figure(walk, domain_of(self.problem).half_width, self.problem.T)
            return {"figures": {"paths": figure}, "text": {"paths-text": caption}}

        if walk is None:
            return {"paths": Part(key, paths)} if self._needed else {}
        label = WALKER_COUNTS[str(self._walk.options["count"])]
        legend.append({"label": label, "part": "overlay-walkers", "trace": histogram_style()})
        histogram = Part(key, lambda: {"overlay": overlay(walk.x, walk.t, walk.density.astype("f4"))})
        return {"paths": Part(key, paths), "overlay-walkers": histogram}
