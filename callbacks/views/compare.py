"""The Compare view's jobs: the runs, each with its spread."""

from typing import Any

from fracheat.callbacks.protocol import Part, stamp_of
from fracheat.callbacks.views.shared.movie import MovieJobs
from fracheat.layouts.elements.figures import SERIES
from fracheat.layouts.views.compare import missing_width, spread_figures
from fracheat.layouts.views.shared.movie import slope_of
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.analysis.spread import Spread, spread_of, width_exponent
from fracheat.solver.jobs.job import Job
from fracheat.solver.problem.problem import with_mesh


class Jobs(MovieJobs):
    fits_each_frame = True  # or a tall initial spike would flatten the shapes that are to be compared

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        wanted = [("draft" if picture.is_draft else "this run", self.shown(jobs), (SERIES[0], "solid"))]
        wanted += [(other.label, other.task, other.style) for other in self.overlays if other.task]
        ready = [(label, task.key, style) for label, task, style in wanted if jobs[task.key].result]

        def figures() -> dict[str, Any]:
            runs = [(label, self._spread(jobs[key]), style) for label, key, style in ready]
            symbol = "v" if self.slope else "u"
            return {
                "figures": spread_figures(runs, width_exponent(self.meshed)),
                "text": {"width-text": missing_width(runs), "peak-title": f"Peak of |{symbol}|"},
            }

        return {"spread": Part(stamp_of(ready, self.slope), figures)}

    def _spread(self, job: Job) -> Spread:
        if not self.slope:
            return job.result.spread
        shown = slope_of(job.result)
        return spread_of(with_mesh(job.task.problem), shown.t, shown.u, shown.axes)
