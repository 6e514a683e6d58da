"""The picture of a problem with a tolerance. Its exact solution is a job of its own, which nobody has to wait for."""

import time
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.aliasing import between, may_swing_in_time, swings
from fracheat.solver.analysis.norms import affordable_frames, even_levels, l2_norm, max_norm
from fracheat.solver.analysis.picture import Accuracy, Comparison, Picture, for_screen, jumps_of
from fracheat.solver.analysis.spread import Spread, spread_of
from fracheat.solver.exact.finding import find_exact
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, grid_of, times_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.solution.origin import on_output_grid
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

_VISIBLE_MASS = 1e-3  # of the largest: less does not show in a plot


@dataclass(frozen=True)
class ExactFrames:
    """At the picture's points and times. `u` is None where no exact solution is known."""

    name: str
    u: Floats | None
    is_closed_form: bool
    complaint: str


class _TooSlow(Exception):
    pass


def hurried_picture(problem: Problem, patience: float, progress: Progress) -> Picture:
    """The answer if it comes within so many seconds, and else a draft. Rough data make even a quick problem slow."""
    deadline = time.monotonic() + patience

    def watch(done: int, total: int) -> None:
        progress(done, total)
        if time.monotonic() > deadline:
            raise _TooSlow

    try:
        return accurate_picture(problem, False, watch)
    except _TooSlow:
        return accurate_picture(problem, True, progress)


def accurate_picture(problem: Problem, draft: bool, progress: Progress) -> Picture:
    """It asks for the same times as `solve` does, so that the page and a download agree on the error."""
    assert problem.tolerance is not None
    meshed = with_mesh(problem)
    found = to_tolerance(equation_of(meshed), problem.tolerance, times_of(meshed), progress, draft)
    if len(found.times) < 2:
        raise ConvergenceError(found.failure)
    t, axes = found.times[spread(len(found.times), affordable_frames(meshed))], grid_of(meshed).axes
    u = on_output_grid(meshed, found, t)
    size, later = float(found.size) or 1.0, found.times > 0
    curves = found.times[later], found.max_errors[later] / size, found.l2_errors[later] / size
    accuracy = Accuracy(u, float(found.error), size, *curves, not found.shortfall, found.points, found.levels)
    return Picture(
        axes,
        t,
        for_screen(u),
        domain_of(meshed).spans,
        *jumps_of(meshed),
        _spread(meshed, found, t, u),
        exact=None,
        complaint="",
        cautions=[*filter(None, [found.shortfall] * (not draft)), *cautions_for(problem)],
        failure="" if draft else found.failure,  # a coarse mesh may blow up where the equation does not
        accuracy=None if draft else accuracy,
        is_draft=draft,
        aliased=() if draft else _aliased(meshed, found, t, u),
    )


def _spread(meshed: Problem, found: Approximation, t: Floats, u: Floats) -> Spread:
    """With the mass of the solution itself, if the points miss some of it at the start or the end."""
    spans, ends = domain_of(meshed).spans, [1, -1]
    own = spread_of(meshed, t, u, grid_of(meshed).axes)
    is_off = np.abs(found.mass(spans, t[ends]) - own.mass[ends]).max() > _VISIBLE_MASS * np.abs(own.mass).max()
    return replace(own, mass=found.mass(spans, t)) if is_off else own


def _aliased(meshed: Problem, found: Approximation, t: Floats, u: Floats) -> tuple[str, ...]:
    """The axes along which u swings between the values shown. Space is judged in three frames."""
    axes, initial = grid_of(meshed).axes, field_of(meshed, "initial")
    names, some = [], np.s_[::4]  # of the points, since a swing in time has some breadth, or lies on a wall
    if may_swing_in_time(meshed):
        names += ["t"] * swings(u[:, *[some] * meshed.dim], found.on([x[some] for x in axes], between(t)), 0)
    for axis, x in enumerate(axes):
        if found.points[axis] > len(x) / 2:  # fewer unknowns cannot make up a wave that these points miss
            places = [*axes[:axis], between(x), *axes[axis + 1 :]]
            start = np.broadcast_to(initial.unchecked(*open_mesh(places), 0.0), tuple(map(len, places)))
            unshown = np.concatenate([start[None], found.on(places, t[[1, -1]])])
            names += ["xyz"[axis]] * swings(u[[0, 1, -1]], unshown, axis + 1)
    return tuple(names)


def exact_frames(problem: Problem, progress: Progress) -> ExactFrames:
    meshed = with_mesh(problem)
    found, complaint = find_exact(equation_of(problem), lambda: progress(0, 1))
    cause = complaint.cause if complaint else ""
    if found is None:
        return ExactFrames("", None, False, cause)
    try:
        u = found.at(times_of(meshed)[even_levels(meshed, affordable_frames(meshed))])
    except ProblemError as error:
        return ExactFrames("", None, False, error.cause)
    return ExactFrames(found.name, u, found.is_closed_form, cause)


def compared(meshed: Problem, picture: Picture, exact: ExactFrames) -> Picture:
    """With the true error, over the whole domain."""
    if exact.u is None or picture.accuracy is None or picture.failure:
        return replace(picture, complaint=exact.complaint)
    errors = picture.accuracy.u[1:] - exact.u[1:]
    norms = max_norm(errors), l2_norm(errors, grid_of(meshed), (np.s_[:],) * meshed.dim)
    comparison = Comparison(exact.name, for_screen(exact.u), picture.t[1:], *norms, exact.is_closed_form)
    return replace(picture, exact=comparison, complaint=exact.complaint)
