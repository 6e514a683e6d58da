"""What the views with a movie share: the run's frames, and the runs laid over its profile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fracheat.callbacks.protocol import Part, PartContent, Request, cautions_part, checked_problem, stamp_of
from fracheat.callbacks.views.shared.stationary import modes_part, modes_task, steady_remark, steady_task
from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.elements.sketches import jump_weights
from fracheat.layouts.views.shared.movie import movie, own_legend, slope_along
from fracheat.layouts.views.shared.overlays import (
    CLASSICAL_STYLE,
    MAX_PINS,
    PIN_STYLES,
    STEADY_STYLE,
    WALL_STYLES,
    line_style,
    overlay,
)
from fracheat.layouts.views.shared.run_names import parameter_list, run_label, run_name
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.picture import Picture, picture, picture_within
from fracheat.solver.analysis.stationary_picture import SteadyPicture
from fracheat.solver.analysis.wall_twins import WAYS, wall_twin, way_of
from fracheat.solver.exact.recognition import is_quick_to_compare
from fracheat.solver.jobs.job import QUICK_SECONDS, Job
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.mesh_keys import LOOSEST
from fracheat.solver.problem.problem import Problem, with_mesh, with_tolerance
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.method import Method
from fracheat.solver.support.errors import ProblemError

_PATIENCE, _SLOW = 0.25, 3.0  # seconds: to wait for a quick answer, and the forecast if it did not come
# Where the movie came from. Its stamp says so, which tells the next request what is left to do.
_DRAFT, _HURRIED, _FINAL = "d", "h", "f"


@dataclass(frozen=True)
class Overlay:
    name: str  # of its part
    label: str
    style: tuple[str, str]
    problem: Problem | None = None  # None for the state at rest, and for a run that was refused
    task: Task | None = None
    owner: str = ""  # what its × in the legend takes away: a pin by its index, or a look


def _picture_task(method: Method, compare: bool, incidental: bool = False) -> Task:
    """Return the task for the problem's picture. With `compare`, it includes the exact solution."""
    return Task.of(picture, method.problem, {"compare": compare}, method.seconds, incidental=incidental)


def _comes_with_exact(method: Method) -> bool:
    """Return whether the picture's own job should find the exact solution. A draft must not be held up by that."""
    return not method.has_draft and is_quick_to_compare(method.equation)


def _first_and_final(method: Method, compare: bool) -> tuple[Task | None, Task]:
    """Return the tasks for a first picture, if there is to be one, and for the final one.

    If the method has drafts, a quick job shows something at once: a draft, or the answer if that comes soon enough.
    """
    problem, final = method.problem, _picture_task(method, compare)
    if not method.has_draft:
        return None, final
    if final.seconds < QUICK_SECONDS:
        return Task.of(picture_within, problem, {"seconds": _PATIENCE}, final.seconds), replace(final, seconds=_SLOW)
    same_for_all = with_tolerance(problem, LOOSEST)
    return Task.of(picture, same_for_all, {"compare": False, "is_draft": True}, 0.1, incidental=True), final


def _overlays(problem: Problem, request: Request, settings: Settings) -> Iterator[Overlay]:
    """Yield the pinned runs, and those that the looks ask for."""

    def made(name: str, owner: str, label: str, style: tuple[str, str], stated: Callable[[], Problem]) -> Overlay:
        try:
            method = method_for(run := stated())
        except ProblemError as error:
            return Overlay(name, f"Not shown{f' ({name})' * (name != owner)}. {error}", style, owner=owner)
        task = _picture_task(method, _comes_with_exact(method), incidental=True)
        return Overlay(name, label or run_label(run, problem), style, run, task, owner)

    for index, form in enumerate(request.pins[:MAX_PINS]):
        yield made(str(index), str(index), "", PIN_STYLES[index], partial(checked_problem, form, settings))
    if request.look.get("classical"):
        yield made(
            "classical", "classical", "classical: α = 1, s = 1", CLASSICAL_STYLE, partial(classical_twin, problem)
        )
    for way in WAYS if request.look.get("walls") else ():
        if way != way_of(problem):
            yield made(way, "walls", way, WALL_STYLES[way], partial(wall_twin, problem, way))
    if request.look.get("steady"):
        yield Overlay("steady", "at rest", STEADY_STYLE, None, steady_task(problem), "steady")


def _remark(found: Picture | SteadyPicture) -> str:
    """Return what follows an overlay's name in the legend."""
    if isinstance(found, SteadyPicture):
        return steady_remark(found)
    remark = f" (stops at t = {found.t[-1]:.3g})" * bool(found.failure)
    if found.accuracy and not found.accuracy.is_met:
        remark += f" (not met: error {scientific(found.accuracy.error)})"
    return remark


class MovieJobs:
    unfinished = False
    shows_window = False
    favours_later = False
    offers_slope = True
    may_defer_exact = False  # it asks for the exact solution afterwards, so a crowded server can leave that out

    def __init__(self, problem: Problem, request: Request, settings: Settings) -> None:
        self.problem, self.meshed, self._view = problem, with_mesh(problem), request.view
        self.method = method_for(problem)
        self.includes_exact = _comes_with_exact(self.method)
        self._first, self.own = _first_and_final(self.method, self.includes_exact)
        stamp = str(request.shown.get("movie"))
        if self.may_defer_exact and self.includes_exact and not stamp.startswith(self.own.key[:16]):
            bare = Task.of(picture, problem, {"compare": False}, self.own.seconds)
            if request.is_in_a_crowd or stamp.startswith(bare.key[:16]):
                self.own, self.includes_exact = bare, False
        stage = stamp[16:17] if stamp.startswith(self.own.key[:16]) else ""
        self.is_answer_shown = stage in (_HURRIED, _FINAL)
        may_suffice = self._first is not None and self._first.function is picture_within
        self._needs_own = not may_suffice or stage in (_DRAFT, _FINAL)
        self._log, self.slope = bool(request.look.get("log")), self.offers_slope and bool(request.look.get("slope"))
        self.overlays = list(_overlays(problem, request, settings))
        way = way_of(problem) if request.look.get("walls") else ""
        self.label = f"{way}: " * bool(way) + run_name(problem)
        self._modes = modes_task(problem) if request.look.get("modes") else None
        others = [*(other.task for other in self.overlays), self._modes]
        self.tasks = list(filter(None, [*[self.own] * self._needs_own, self._first, *others]))

    def parts(self, jobs: list[Job]) -> dict[str, Part]:
        by_key = {job.task.key: job for job in jobs}
        picture = self.best_picture(by_key)
        if picture is None:
            return {}

        self.unfinished |= picture.is_draft
        stage = _DRAFT if picture.is_draft else _FINAL if self.shown(by_key) is self.own else _HURRIED

        def frames() -> PartContent:
            return {
                "movie": movie(self.meshed, picture, self._log, self.slope, self.shows_window, self.favours_later),
                "parameters": parameter_list(self.problem),
                "markup": {"weights": jump_weights(picture.jump_lengths, picture.jump_weights)},
            }

        looks = f"{picture.exact is None:d}{self._log:d}{self.slope:d}{self._view}"
        parts, legend = {"movie": Part(self.own.key[:16] + stage + looks, frames)}, own_legend(self.label, picture)
        for other in self.overlays:
            job, entry = by_key[other.task.key] if other.task else None, {"name": other.owner, "label": other.label}
            if job and job.failure:
                entry["label"] = f"Not shown. {job.failure.key}: {job.failure.cause}"
            elif job and job.result:
                parts[f"overlay-{other.name}"] = self._overlay_part(job)
                entry["part"] = f"overlay-{other.name}"
                entry["label"] += _remark(job.result)
            entry |= {"curve": "steady"} if other.name == "steady" else {}
            legend.append({**entry, "trace": line_style(*other.style)})
        parts |= {name: self._stated(part) for name, part in self.own_parts(picture, by_key, legend).items()}
        parts |= {"modes": modes_part(by_key[self._modes.key])} if self._modes else {}
        parts |= cautions_part(picture.cautions, picture.failure)
        return parts | {"legend": Part(stamp_of(legend), lambda: {"legend": legend})}

    def shown(self, jobs: dict[str, Job]) -> Task:
        """Return the task whose picture is shown: the final one once that is done, and until then the first."""
        return self.own if self._first is None or (self._needs_own and jobs[self.own.key].result) else self._first

    def best_picture(self, jobs: dict[str, Job]) -> Picture | None:
        return jobs[self.shown(jobs).key].result

    def own_parts(self, picture: Picture, jobs: dict[str, Job], legend: list[dict[str, Any]]) -> dict[str, Part]:
        """Return the view's other panels. A view may also add to the legend here."""
        return {}

    def _stated(self, part: Part) -> Part:
        return Part(part.stamp, lambda: part.build() | {"parameters": parameter_list(self.problem)})

    def _overlay_part(self, job: Job) -> Part:
        def build() -> PartContent:
            found = job.result
            u = slope_along(found.axes[0], found.u) if self.slope else found.u
            return {"overlay": overlay(found.axes, found.t, u, found.outline)}

        return Part(f"{job.task.key[:16]}{self.slope:d}", build)
