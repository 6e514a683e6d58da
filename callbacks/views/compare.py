"""The Compare view's jobs: the runs, each with its spread."""

from typing import Any

from fracheat.callbacks.protocol import Part, PartContent, Request, stamp_of
from fracheat.callbacks.views.shared.movie import MovieJobs, Overlay
from fracheat.layouts.elements.figures import SERIES
from fracheat.layouts.views.compare import missing_width, spread_figures
from fracheat.layouts.views.shared.movie import aliasing_note, slope_of, unseen_peak
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.analysis.spreading import Spreading, spreading_of
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.model.grid import OPEN, ZERO
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for


class Jobs(MovieJobs):
    favours_later = True  # or a tall initial spike would flatten the shapes that are to be compared

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        super().__init__(problem, request, settings)
        self._logarithmic = [name for name in ("mass", "peak") if request.look.get(f"log-{name}")]

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        label = self.label + " (draft)" * picture.is_draft
        own = Overlay("own", label, (SERIES[0], "solid"), self.problem, self.shown(jobs))
        asked = ((run, jobs[run.task.key]) for run in (own, *self.overlays) if run.task and run.problem)
        ready = [(run, job) for run, job in asked if job.result]

        def figures() -> PartContent:
            runs = [(run.label, self._spread(run, job.result), run.style) for run, job in ready]
            symbol, is_open = "v" if self.slope else "u", any(equation_of(self.meshed).domain.sides(OPEN, ZERO))
            caveat = f"{aliasing_note(picture)} {unseen_peak(picture) * bool(picture.accuracy)}".strip()
            titles = {
                "width-title": "Half-mass width" + " of v" * self.slope + " along x" * (self.problem.dim > 1),
                "peak-title": f"Peak of |{symbol}|",
                "mass-title": "Integral of v" if self.slope else "Mass" + " in the box" * is_open,
            }
            return {
                "figures": spread_figures(runs, self.meshed, self._logarithmic, caveat),
                "text": titles | {"width-text": missing_width(runs)},
            }

        shown = [(run.label, job.task.key, run.style) for run, job in ready]
        return {"spread": Part(stamp_of(shown, self.slope, self._logarithmic), figures)}

    def _spread(self, run: Overlay, picture: Picture) -> Spreading:
        if not self.slope or run.problem is None:
            return picture.spreading
        shown = slope_of(picture)
        return spreading_of(method_for(run.problem).equation, shown.t, shown.u, shown.axes)
