"""Estimate the error by refinement, split into time step, space step and domain truncation.

Time: halving τ will not do. For small α the error of the first step falls so slowly that two meshes differ by a
hundredth of it. So the comparison is with a mesh that quarters every step and grades the first ones.

Space and domain: h is divided twice, and X doubled twice. The ratio of the two differences gives the rest of the
geometric series. The three parts are added with their signs, since they often cancel.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.jumps import is_settled, steep_places, steps_between, unsettled_times
from fracheat.solver.analysis.norms import (
    Part,
    Window,
    affordable_frames,
    is_cut_off,
    l2_norm,
    max_norm,
    measuring_window,
    same_points,
    size_of,
    starts_with_a_jump,
    telling_levels,
    window_part,
)
from fracheat.solver.model.domain import Span
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    equation_of,
    grid_of,
    level_of,
    refined,
    terms_of,
    times_of,
    widened,
)
from fracheat.solver.solution.cost import seconds_needed
from fracheat.solver.solution.march import march
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress, split_progress

_FIRST_STEPS_IN = (48, 16, 8, 8)  # pieces
_SECOND_REFINEMENT_UP_TO = 40_000  # points
_ASSUMED_RATIO = 0.4  # without one: within a factor of 2 for any order from 1/2 up
_WORTH_LEAVING_OUT = 0.8  # steep places are left out if the error elsewhere is under this share of theirs
_STEEP_FRAMES = 6  # in which u is searched for steep places
_RUNS = {
    "own": "in this run",
    "time": "with shorter time steps",
    "space": "on a finer grid",
    "domain": "on a wider domain",
}


@dataclass(frozen=True)
class AwayFromSteep:
    """The errors without the places where u is too steep for a finer grid too."""

    max: Floats
    parts: dict[str, Floats]
    place: tuple[float, ...]  # the one of them with the largest error


@dataclass(frozen=True)
class ErrorBudget:
    """Estimated errors at the times `t`. The parts are in the maximum norm."""

    t: Floats
    max: Floats
    l2: Floats
    parts: dict[str, Floats]  # "time", "space" and, where it can be measured, "domain"
    window: Window
    size: float  # of the solution, without a constant that it rides on
    at_the_cut: float = 0.0  # the most that cutting space off changes u, which it does outside the window
    unsettled: tuple[Span, ...] = ()  # the times just after the data jump
    steep: AwayFromSteep | None = None  # if such places have the largest error at other times


def refinements(problem: Problem) -> dict[str, list[Problem]]:
    """The runs that the estimate needs, beside those on the problem's own grid."""
    if not is_cut_off(problem):
        return {"space": _finer(problem)}
    size = grid_of(problem).size * 4**problem.dim
    if not (spills_over(equation_of(problem)) and size <= 8 * _SECOND_REFINEMENT_UP_TO):
        factors = (2, 4) if size <= _SECOND_REFINEMENT_UP_TO else (2,)
        return {"domain": [widened(problem, factor) for factor in factors], "space": _finer(problem)}
    # A zero exterior begins one step past the box, so refining moves it. If data reach it, that would count twice.
    wider = [widened(problem, factor) for factor in (2, 4)]
    return {"domain": wider, "space": _finer(wider[0])}


def _finer(problem: Problem) -> list[Problem]:
    size, dim = grid_of(problem).size, problem.dim
    factors = (2, 4) if size * 4**dim <= _SECOND_REFINEMENT_UP_TO else (2,)
    # Where the data jump between points, nearby grids tend to misplace the jump alike. Much finer ones do not.
    return [refined(problem, n) for n in ((4, 16) if size * 16**dim <= _SECOND_REFINEMENT_UP_TO / 4 else factors)]


def error_budget(problem: Problem, progress: Progress | None = None) -> ErrorBudget:
    """If a run fails, a ProblemError without a key says which, and why."""
    grid, t, window = grid_of(problem), times_of(problem), measuring_window(problem)
    part, levels = window_part(grid, window), telling_levels(problem, affordable_frames(problem))[1:]
    runs = refinements(problem)
    own, has_a_jump = seconds_needed(problem), starts_with_a_jump(problem)
    others = [*runs.get("domain", ()), *[problem] * has_a_jump, *runs["space"]]
    reporters = iter(split_progress(progress, [own, 4 * own, *map(seconds_needed, others)]))

    whole = window_part(grid, domain_of(problem).spans) if "domain" in runs else part
    inner = (
        slice(None),
        *(slice(own.start - box.start, own.stop - box.start) for own, box in zip(part, whole, strict=True)),
    )

    def solved(
        name: str,
        run: Problem,
        levels: Integers = levels,
        t: Floats | None = None,
        part: Part = part,
        look: Callable[[int, Floats], None] | None = None,
    ) -> Floats:
        """`look` gets each frame's index, and its values at all of the run's own points."""
        shared, frames = same_points(grid, part, grid_of(run)), {level: n for n, level in enumerate(levels.tolist())}
        u = np.empty((len(levels), *(own.stop - own.start for own in part)))
        try:
            for level, values in enumerate(march(run, next(reporters), t)):
                if (frame := frames.get(level)) is not None:
                    u[frame] = values[shared]
                    if look:
                        look(frame, values[tuple(slice(own.start, own.stop) for own in shared)])
        except ConvergenceError as error:
            raise ProblemError("", f"{_RUNS[name]}, {error}") from None
        return u

    everywhere = solved("own", problem, part=whole)
    u = everywhere[inner]
    fine_t, positions = reference_mesh(t, problem.alpha)
    in_time = u - solved("time", problem, positions[levels], fine_t)
    try:
        wider = [solved("domain", run, part=whole) for run in runs.get("domain", ())]
    except ProblemError as error:
        if not error.key:
            raise
        wider, runs["space"] = [], _finer(problem)  # the data are not defined beyond the box, so it is the domain
    at_the_cut = float(np.abs(everywhere - wider[-1]).max()) if wider else 0.0
    wider = [frames[inner] for frames in wider]
    coarse, when = u if domain_of(runs["space"][0]) == domain_of(problem) else wider[0], (levels, t)
    if has_a_jump:  # both steps then err most in the first moments, and each alters what the other one does
        early_t, positions = reference_mesh(t, problem.alpha, later=1)
        when = positions[levels], early_t
        coarse = solved("time", problem, *when)
    unsettled = unsettled_times(problem)
    counted = np.flatnonzero(is_settled(t[levels], unsettled))
    searched, factor = (
        counted[spread(len(counted), _STEEP_FRAMES + 1)[-_STEEP_FRAMES:]],
        _factor(problem, runs["space"][-1]),
    )
    steps: list[Floats] = []

    def look(frame: int, values: Floats) -> None:
        if frame in searched:
            steps.append(steps_between(values, factor))

    finer = [solved("space", run, *when, look=look if run is runs["space"][-1] else None) for run in runs["space"]]
    errors = {"time": in_time, "space": extrapolated(coarse, finer, slowest=0.7)}
    if wider:
        errors["domain"] = extrapolated(u, wider, slowest_decay(problem), may_alternate=True)
    total = np.sum(list(errors.values()), axis=0)
    parts = {name: max_norm(error) for name, error in errors.items()}
    norms = max_norm(total), l2_norm(total, grid, part)
    own_steps = np.max([steps_between(frame) for frame in coarse[searched]], axis=0)
    worst = np.abs(total[counted]).max(axis=0)
    near, steep = steep_places(own_steps, np.max(steps, axis=0), factor, float(worst.max()), grid.shape), None
    if worst[~near].max() < _WORTH_LEAVING_OUT * worst.max():
        index = np.unravel_index(worst.argmax(), worst.shape)
        place = tuple(float(x[own][n]) for x, own, n in zip(grid.axes, part, index, strict=True))
        away = {name: max_norm(error[:, ~near]) for name, error in errors.items()}
        steep = AwayFromSteep(max_norm(total[:, ~near]), away, place)
    return ErrorBudget(t[levels], *norms, parts, window, size_of(u, level_of(problem)), at_the_cut, unsettled, steep)


def _factor(problem: Problem, finer: Problem) -> int:
    return round(grid_of(problem).spacing[0] / grid_of(finer).spacing[0])


def reference_mesh(t: Floats, alpha: float, later: int = 4) -> tuple[Floats, Integers]:
    """A mesh with the first steps cut finely and the rest in `later`, and where the levels of `t` lie in it."""
    pieces = np.full(len(t) - 1, later)
    pieces[: len(_FIRST_STEPS_IN)] = _FIRST_STEPS_IN[: len(pieces)]
    positions = np.r_[0, np.cumsum(pieces)]
    fine = np.interp(np.arange(positions[-1] + 1), positions, t)
    representable = (280 + math.log10(t[1] / t[-1])) / math.log10(pieces[0])
    fine[: pieces[0] + 1] = t[1] * np.linspace(0, 1, pieces[0] + 1) ** min((2 - alpha) / alpha + 1, 40, representable)
    return fine, positions


def extrapolated(u: Floats, better: list[Floats], slowest: float, may_alternate: bool = False) -> Floats:
    """The error of u, from ever better runs whose errors fall by the ratio `slowest` or faster. Time comes first."""
    first = u - better[0]
    if len(better) == 1:
        return first / (1 - _ASSUMED_RATIO)
    second = better[0] - better[1]
    ratio = np.minimum(max_norm(second) / np.maximum(max_norm(first), 1e-300), slowest)
    if may_alternate:  # differences that change sign begin no geometric series
        ratio *= (np.sign(first) * second).reshape(len(u), -1).sum(axis=1) > 0
    return first + second / (1 - ratio).reshape(-1, *[1] * (u.ndim - 1))


def slowest_decay(problem: Problem) -> float:
    """The most that doubling the box leaves of the cut's error in the end: the share of long jumps that still leave."""
    shares, grid = [_ASSUMED_RATIO], grid_of(problem)
    for term in terms_of(problem):
        if term.stencil(grid.spacing, grid.dim) is None:
            dim = len(term.axes(grid.dim))
            near, far = term.tail(*[domain_of(problem).half_width * np.array([4.0, 8.0])] * dim)
            shares.append(1.1 * 2**dim * far / near if near else 0.0)
    return min(max(shares), 0.95)
