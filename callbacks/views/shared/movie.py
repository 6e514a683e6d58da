"""What the views with a movie share: the run's frames, and the runs laid over its profile."""

from dataclasses import dataclass
from typing import Any

from fracheat.callbacks.protocol import Part, Request, cautions_part, checked_problem, stamp_of
from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.elements.sketches import jump_weights
from fracheat.layouts.views.shared.movie import movie, slope_of
from fracheat.layouts.views.shared.overlays import CLASSICAL_STYLE, MAX_PINS, PIN_STYLES, line_style, overlay, run_label
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.analysis.spread import classical_twin
from fracheat.solver.exact.finding import is_quick_to_compare
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.job import QUICK_SECONDS, Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_mesh, with_tolerance
from fracheat.solver.solution.cost import seconds_needed


@dataclass(frozen=True)
class Overlay:
    name: str  # the pin's index, or "classical"
    label: str
    style: tuple[str, str]
    task: Task | None  # None if it was refused; the label says why


def _picture_task(problem: Problem, incidental: bool) -> Task:
    if problem.tolerance is not None:
        return Task("accurate_picture", problem, {"draft": False}, seconds_needed(problem), incidental=incidental)
    compare = is_quick_to_compare(problem)
    return Task("picture", problem, {"compare": compare}, seconds_needed(problem), incidental=incidental)


def _draft_task(own: Task) -> Task | None:
    """To be shown until a slow run to a tolerance is ready. One draft serves every tolerance."""
    if own.problem.tolerance is None or own.seconds < QUICK_SECONDS:
        return None
    return Task("accurate_picture", with_tolerance(own.problem, LOOSEST), {"draft": True}, 0.1, incidental=True)


class MovieJobs:
    unfinished = False
    shows_window = False
    fits_each_frame = False
    offers_slope = True

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self.problem, self.own = problem, _picture_task(problem, incidental=False)
        self.meshed, self._draft, self._view = with_mesh(problem), _draft_task(self.own), request.view
        self._log, self.slope = bool(request.look.get("log")), self.offers_slope and bool(request.look.get("slope"))
        self.overlays: list[Overlay] = []
        wanted = [(str(n), form, PIN_STYLES[n]) for n, form in enumerate(request.pins[:MAX_PINS])]
        for name, form, style in wanted + [("classical", None, CLASSICAL_STYLE)] * bool(request.look.get("classical")):
            try:
                run = classical_twin(problem) if name == "classical" else checked_problem(form, settings)
            except ProblemError as error:
                self.overlays.append(Overlay(name, f"Not shown. {error}", style, None))
            else:
                label = "classical: α = 1, s = 1" if name == "classical" else run_label(run, problem)
                self.overlays.append(Overlay(name, label, style, _picture_task(run, incidental=True)))
        self.tasks = [self.own, *filter(None, [self._draft, *(other.task for other in self.overlays)])]

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        by_key = {job.task.key: job for job in jobs}
        picture = self.best_picture(by_key)
        if picture is None:
            return {}

        fits = self.fits_each_frame or bool(picture.failure)  # the last frames of a blow-up would flatten the others

        def frames() -> dict[str, Any]:
            return {
                "movie": movie(self.meshed, picture, self._log, self.slope, self.shows_window) | {"fits": fits},
                "markup": {"weights": jump_weights(picture.jump_lengths, picture.jump_weights)},
            }

        looks = f"{picture.exact is None:d}{self._log:d}{self.slope:d}{self._view}"
        parts, legend = {"movie": Part(self.shown(by_key).key[:16] + looks, frames)}, []
        for other in self.overlays:
            job, entry = by_key[other.task.key] if other.task else None, {"name": other.name, "label": other.label}
            if job and job.failure:
                entry["label"] = f"Not shown. {job.failure.key}: {job.failure.cause}"
            elif job and job.result:
                parts[f"overlay-{other.name}"] = self._overlay_part(job)
                entry["part"] = f"overlay-{other.name}"
                entry["label"] += f" (stops at t = {job.result.t[-1]:.3g})" * bool(job.result.failure)
                if job.result.accuracy and not job.result.accuracy.is_met:
                    entry["label"] += f" (not met: error {scientific(job.result.accuracy.error)})"
            legend.append({**entry, "trace": line_style(*other.style)})
        parts |= self.own_parts(picture, by_key, legend) | cautions_part(picture.cautions, picture.failure)
        return parts | {"legend": Part(stamp_of(legend), lambda: {"legend": legend})}

    def shown(self, jobs: dict[str, Job]) -> Task:
        """The run, or its draft until then."""
        return self._draft if self._draft and jobs[self.own.key].result is None else self.own

    def best_picture(self, jobs: dict[str, Job]) -> Picture | None:
        return jobs[self.shown(jobs).key].result

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        """The view's other panels. It may add to the legend."""
        return {}

    def _overlay_part(self, job: Job) -> Part:
        def build() -> dict[str, Any]:
            shown = slope_of(job.result) if self.slope else job.result
            return {"overlay": overlay(shown.axes, shown.t, shown.u)}

        return Part(f"{job.task.key[:16]}{self.slope:d}", build)
