"""Estimate the error on a mesh from finer runs, in three parts: time step, space step and cutting the domain off.

Time: halving τ will not do. For small α the error of the first step falls so slowly that two meshes differ by a
hundredth of it. So the comparison is with a mesh that quarters every step and grades the first ones.

Space and domain: h is divided twice, and X doubled twice. The ratio of the two differences gives the rest of the
geometric series.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.problem.mesh_keys import check_size
from fracheat.solver.solution.error.jumps import (
    is_settled,
    neighbour_differences,
    starts_with_a_jump,
    steep_places,
    unsettled_times,
)
from fracheat.solver.solution.error.norms import SOLVER_ACCURACY, AwayFromSteep, ErrorNorms, l2_norm, max_norm, size_of
from fracheat.solver.solution.error.window import Slices, is_cut_off, measuring_window, same_points, window_slices
from fracheat.solver.solution.frames import Frames
from fracheat.solver.solution.levels import frames_around, measured_levels, time_levels
from fracheat.solver.solution.mesh_cost import seconds_needed
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress, split_progress

TIME_FACTOR = 4  # the reference mesh cuts each later step in so many
_FIRST_STEPS_IN = (48, 16, 8, 8)  # and the first ones in so many, since u behaves like t^α there
_SECOND_REFINEMENT_UP_TO = 40_000  # points; beyond that a second finer or wider run costs too much
_ASSUMED_RATIO = 0.4  # of one error to the next, without a second run: within a factor of 2 for any order from 1/2 up
_SLOWEST_IN_SPACE = 0.7  # a measured ratio is cut to that of order 1/2, since one near 1 would blow the series up
_WORTH_LEAVING_OUT = 0.8  # steep places are left out if the error elsewhere is under this share of theirs
_STEEP_FRAMES = 6  # in which u is searched for steep places
_AROUND = np.array([0, -1, -0.5, 0.5, 1])  # steps. An error that changes sign at a point would look too small there


class FinerRuns(NamedTuple):
    """The equation on other grids than its own, as an estimate needs it."""

    wider: list[Equation]  # none, if the box cuts nothing off
    finer: list[Equation]


def finer_runs(equation: Equation) -> FinerRuns:
    """Return the runs for an estimate. Raise ProblemError if one has a grid that no problem may have."""
    wider, base, size = [], equation, equation.grid.size * 4**equation.dim
    if is_cut_off(equation):
        # A zero exterior begins one step past the box, so refining moves it. If data reach it, that would count twice.
        refines_wider = size <= 8 * _SECOND_REFINEMENT_UP_TO and spills_over(equation)
        wider = [equation.widened(n) for n in ((2, 4) if refines_wider or size <= _SECOND_REFINEMENT_UP_TO else (2,))]
        base = wider[0] if refines_wider else equation
    runs = FinerRuns(wider, _refined(base))
    for run in itertools.chain(*runs):
        check_size(run.domain, run.T, min(run.grid.spacing), run.T / run.step_count, run.grading)
    return runs


def _refined(equation: Equation) -> list[Equation]:
    size, dim = equation.grid.size, equation.dim
    factors = (2, 4) if size * 4**dim <= _SECOND_REFINEMENT_UP_TO else (2,)
    # Where the data jump between points, nearby grids tend to misplace the jump alike. Much finer ones do not.
    return [equation.refined(n) for n in ((4, 16) if size * 16**dim <= _SECOND_REFINEMENT_UP_TO / 4 else factors)]


def error_norms(equation: Equation, progress: Progress | None = None) -> ErrorNorms:
    """Return the error at `measured_levels`. Its parts are added with their signs, since they often cancel.

    If a run fails, a ProblemError without a key says which, and why.
    """
    grid, t, window = equation.grid, equation.times, measuring_window(equation)
    part, levels = window_slices(grid, window), measured_levels(equation)[1:]
    (wider_runs, refined_runs), has_a_jump = finer_runs(equation), starts_with_a_jump(equation)
    own, others = seconds_needed(equation), [*wider_runs, *[equation] * has_a_jump, *refined_runs]
    reporters = iter(split_progress(progress, [own, TIME_FACTOR * own, *map(seconds_needed, others)]))
    own_mesh = t, np.arange(len(t))

    def solved(
        name: str,
        run: Equation,
        mesh: tuple[Floats, Integers] = own_mesh,
        part: Slices = part,
        look: Callable[[int, Floats], None] | None = None,
    ) -> Floats:
        """Return u on that part of the equation's own grid. `look` gets each frame there, at all the run's points."""
        shared, frames = same_points(grid, part, run.grid), {n: row for row, n in enumerate(mesh[1][levels].tolist())}
        u = np.empty((len(levels), *(own.stop - own.start for own in part)))
        try:
            for level, values in enumerate(time_levels(run, next(reporters), mesh[0])):
                if (frame := frames.get(level)) is not None:
                    u[frame] = values[shared]
                    if look:
                        look(frame, values[tuple(slice(own.start, own.stop) for own in shared)])
        except ConvergenceError as error:
            raise ProblemError("", f"{name}, {error}") from None
        return u

    whole = window_slices(grid, equation.domain.spans)
    everywhere = solved("in this run", equation, part=whole)
    u = everywhere[:, *part]
    errors: dict[str, Floats] = {"time": u - solved("with shorter time steps", equation, _reference_mesh(equation))}
    try:
        wider = [solved("on a wider domain", run, part=whole) for run in wider_runs]
    except ProblemError as error:
        if not error.key:
            raise
        wider, refined_runs = [], _refined(equation)  # the data are not defined beyond the box, so it is the domain
    at_the_cut = float(np.abs(everywhere - wider[-1]).max()) if wider else 0.0
    wider = [frames[:, *part] for frames in wider]

    coarse, mesh = u if refined_runs[0].domain == equation.domain else wider[0], own_mesh
    if has_a_jump:  # both steps then err most in the first moments, and each alters what the other one does
        mesh = _reference_mesh(equation, later=1)
        coarse = solved("with shorter time steps", equation, mesh)
    unsettled = unsettled_times(equation)
    counted = np.flatnonzero(is_settled(t[levels], unsettled))
    searched = counted[spread(len(counted), _STEEP_FRAMES + 1)[-_STEEP_FRAMES:]]
    finest, differences = refined_runs[-1], []
    factor = round(grid.spacing[0] / finest.grid.spacing[0])

    def look(frame: int, values: Floats) -> None:
        if frame in searched:
            differences.append(neighbour_differences(values, factor))

    finer = [solved("on a finer grid", run, mesh, look=look if run is finest else None) for run in refined_runs]
    errors["space"] = _extrapolated(coarse, finer, _SLOWEST_IN_SPACE)
    if wider:
        errors["domain"] = _extrapolated(u, wider, _slowest_decay(equation), may_alternate=True)
    total = np.sum(list(errors.values()), axis=0)

    worst, steep = np.abs(total[counted]).max(axis=0), None
    own_differences = np.max([neighbour_differences(frame) for frame in coarse[searched]], axis=0)
    near = steep_places(own_differences, np.max(differences, axis=0), factor, float(worst.max()), grid.shape)
    if worst[~near].max() < _WORTH_LEAVING_OUT * worst.max():
        index = np.unravel_index(worst.argmax(), worst.shape)
        place = tuple(float(x[own][n]) for x, own, n in zip(grid.axes, part, index, strict=True))
        away = {name: max_norm(error[:, ~near]) for name, error in errors.items()}
        steep = AwayFromSteep(max_norm(total[:, ~near]), away, place)
    parts = {name: max_norm(error) for name, error in errors.items()}
    norms = max_norm(total), l2_norm(total, grid, part)
    return ErrorNorms(t[levels], *norms, parts, window, size_of(u, equation.level), at_the_cut, unsettled, steep)


def error_at_point(equation: Equation, own: Frames, place: Sequence[Floats], t: Floats, progress: Progress) -> float:
    """Return the largest error within a step of one place, at one time. `own` has the levels around that time.

    The parts are added without their signs, since at a single point they may cancel by chance.
    """
    domain = equation.domain
    lines = [
        np.clip(domain.wrapped(x + h * _AROUND, axis), *domain.spans[axis])
        for axis, (x, h) in enumerate(zip(place, equation.grid.spacing, strict=True))
    ]
    places = list(np.array(list(itertools.product(*lines))).T)
    times = t.repeat(len(places[0]))

    def solved(run: Equation, mesh: Floats | None = None) -> Floats:
        return frames_around(run, t, progress, mesh).at(places, times)[None]

    u, (wider, finer), early = own.at(places, times)[None], finer_runs(equation), _reference_mesh(equation, later=1)[0]
    # At order 1, the reference mesh keeps the share 1/TIME_FACTOR of the error.
    errors: list[Floats] = [TIME_FACTOR / (TIME_FACTOR - 1) * (u - solved(equation, _reference_mesh(equation)[0]))]
    if wider:
        errors.append(_extrapolated(u, list(map(solved, wider)), _slowest_decay(equation), may_alternate=True))
    coarse = solved(equation if finer[0].domain == domain else wider[0], early)
    errors.append(_extrapolated(coarse, [solved(run, early) for run in finer], _SLOWEST_IN_SPACE))
    return float(np.abs(errors).sum(axis=0).max() + SOLVER_ACCURACY * np.abs(own.u).max())


def _reference_mesh(equation: Equation, later: int = TIME_FACTOR) -> tuple[Floats, Integers]:
    """Return a time mesh with the first steps cut finely and the rest in `later`, and the old levels' indices in it."""
    t, alpha = equation.times, equation.alpha
    pieces = np.full(len(t) - 1, later)
    pieces[: len(_FIRST_STEPS_IN)] = _FIRST_STEPS_IN[: len(pieces)]
    positions = np.r_[0, np.cumsum(pieces)]
    fine = np.interp(np.arange(positions[-1] + 1), positions, t)
    representable = (280 + math.log10(t[1] / t[-1])) / math.log10(pieces[0])  # a larger grading would underflow
    fine[: pieces[0] + 1] = t[1] * np.linspace(0, 1, pieces[0] + 1) ** min((2 - alpha) / alpha + 1, 40, representable)
    return fine, positions


def _extrapolated(u: Floats, better: list[Floats], slowest: float, may_alternate: bool = False) -> Floats:
    """Return the error of u, from one or two better runs whose errors fall by the ratio `slowest` or faster."""
    first = u - better[0]
    if len(better) == 1:
        return first / (1 - _ASSUMED_RATIO)
    second = better[0] - better[1]
    ratio = np.minimum(max_norm(second) / np.maximum(max_norm(first), 1e-300), slowest)
    if may_alternate:  # differences that change sign begin no geometric series
        ratio *= (np.sign(first) * second).reshape(len(u), -1).sum(axis=1) > 0
    return first + second / (1 - ratio).reshape(-1, *[1] * (u.ndim - 1))


def _slowest_decay(equation: Equation) -> float:
    """Return the most that doubling the box leaves of the cut's error: the share of long jumps that still leave."""
    shares, grid = [_ASSUMED_RATIO], equation.grid
    for term in equation.terms:
        if term.stencil(grid.spacing, grid.dim) is None:
            dim = len(term.axes(grid.dim))
            near, far = term.tail(*[equation.domain.half_width * np.array([4.0, 8.0])] * dim)
            shares.append(1.1 * 2**dim * far / near if near else 0.0)
    return min(max(shares), 0.95)
