"""Check that a user's `exact` formula starts from u₀, is continuous in time, meets the walls and solves the equation.

Each test returns the fault that it finds, in words that follow the key `exact`, or else None.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import scipy

from fracheat.solver.exact.evolution import with_data
from fracheat.solver.exact.sampling import sample_points
from fracheat.solver.exact.verification.brief_events import TOLERANCE, event_times, histories, negligible
from fracheat.solver.exact.verification.consistency import TIMES, residual_fault
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE, ZERO
from fracheat.solver.support.arrays import EPS, Floats, on_axis, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_START_TOLERANCE = 1e-6  # of the formula's variation. No grid's error enters at t = 0, so this test can be strict
_INSTANT, _RATE_SHOWS_FROM = 1e-10, 1.8  # of T; and the α from which F adds little to ∂ₜu in so short a time
_FARTHEST = 1e3  # half-widths, out to which a formula that extends past the box must start from u₀


def formula_values(equation: Equation, t: Floats) -> Floats:
    """Return the formula on the grid. At t = 0, where one like erf(x/√t) is undefined, return the initial data."""
    formula, mesh = equation.exact, equation.grid.coordinates
    assert formula is not None
    # Where unlike walls meet, a solve takes their mean, and the formula has no value of its own.
    return with_data(equation, lambda t: formula(*mesh, on_axis(t, 0, len(mesh) + 1)), t, sets_walls=len(mesh) > 1)


def check_formula(equation: Equation) -> bool:
    """Return whether the formula extends past the cuts of the box, rather than meeting the values that are kept there.

    Raise ProblemError if it is no solution either way.
    """
    verdict = _verdict(equation)
    if isinstance(verdict, str):
        raise ProblemError("exact", verdict + _other_operator(equation))
    return verdict


def _other_operator(equation: Equation) -> str:
    """Return a hint if the formula would do with spectral walls in place of restricted ones, or the reverse."""
    domain, walls = equation.domain, frozenset(side.name for side in equation.domain.sides(VALUE))
    has_both = not any(term.fault_at_spectral_walls(equation.dim) for term in equation.terms)
    if equation.is_local or equation.region or not (walls and has_both):
        return ""
    other = replace(domain, spectral=frozenset() if domain.spectral else walls)
    twin = replace(equation, domain=other, grid=other.grid_of_steps(line.steps for line in equation.grid.lines))
    with suppress(ProblemError):
        if not isinstance(_verdict(twin), str):
            if domain.spectral:
                return ". It does solve the restricted problem: remove `spectral` from the walls"
            return ". It does solve the problem with the spectral operator: give the walls spectral = true"
    return ""


@lru_cache(maxsize=16)
def _verdict(equation: Equation) -> bool | str:
    """Return the answer of `check_formula`, or the fault. Unlike an exception, that can be cached."""
    formula = equation.exact
    assert formula is not None
    fault = _wrong_start(equation, formula, inside=True) or _jump_in_time(equation, formula)
    if fault := fault or _wrong_initial_rate(equation, formula) or _missed_value(equation, formula):
        return fault
    fault = _missed_exterior(equation, formula) or _wrong_equation(equation, extends=False)
    if fault is None:
        return False
    if any(equation.domain.sides(OPEN, ZERO)):
        with suppress(ProblemError):  # if it is not defined outside the box, the first fault stands
            fault = _wrong_equation(equation, extends=True) or _wrong_start(equation, formula, inside=False)
    return fault or True


def _wrong_equation(equation: Equation, extends: bool) -> str | None:
    try:
        return residual_fault(equation, extends, partial(_variation, equation))
    except ConvergenceError:
        return "does not pass the check: no step of the equation could be taken from it"
    except ProblemError as error:
        if error.key == "exact" or (equation.domain.is_centred and equation.has_plain_form):
            raise
        return f"does not pass the check, in which {error.key} {error.cause}"


def _variation(equation: Equation, t: float | Floats) -> float:
    """Return the range of the formula on the grid, over t = 0 and these times."""
    return float(np.ptp(formula_values(equation, np.r_[0.0, t])))


def _wrong_start(equation: Equation, formula: Field, inside: bool) -> str | None:
    """Test the start, in the box or outside it. A value right on a jump is a convention, so those beside it count."""
    grid, initial = equation.grid, equation.initial
    points = np.hstack([next(sample_points(field, grid, np.zeros(1)))[0] for field in (initial, formula)])
    h = min(grid.spacing)
    step = np.maximum(1e-7 * h, 8 * EPS * np.abs(equation.domain.spans).max()) * 0.7 ** np.arange(grid.dim)[:, None]
    points = np.hstack([points + step, points - step])
    in_box = _lie_within(equation, points, 0)
    points = points[:, in_box if inside else _lie_within(equation, points, _FARTHEST) & ~in_box]
    wanted, at_zero, just_after = (
        np.broadcast_to(field.unchecked(*points, t), points.shape[1:])
        for field, t in ((initial, 0.0), (formula, 0.0), (formula, 1e-200 * equation.T))
    )
    # For small α, no time is so short that nothing has happened.
    start = np.where(
        np.isfinite(just_after) & ((equation.memory.order >= 0.1) | ~np.isfinite(at_zero)), just_after, at_zero
    )
    with np.errstate(invalid="ignore"):
        excess = np.abs(start - wanted) - (16 * EPS if inside else 1e-12) * np.abs(wanted)
        excess = np.where(np.isfinite(excess), excess, 0)
    if excess.max(initial=0) <= _START_TOLERANCE * _variation(equation, equation.T):
        return None
    worst = np.argmax(excess)
    shown = np.round(points[:, worst] / h, 5) * h + 0.0
    place = ", ".join(f"{name} = {x:.4g}" for name, x in zip("xyz", shown, strict=False))
    digits = next((n for n in range(4, 17) if f"{start[worst]:.{n}g}" != f"{wanted[worst]:.{n}g}"), 17)
    values = f"{start[worst]:.{digits}g} at {place}, t = 0, where they are {wanted[worst]:.{digits}g}"
    return f"does not start from the initial data: it is {values}"


def _wrong_initial_rate(equation: Equation, formula: Field) -> str | None:
    """Test how fast a wave starts. At α = 2 the equation does not show that. A moving kink may spoil single points."""
    if equation.memory.order < _RATE_SHOWS_FROM:
        return None
    mesh, t = equation.grid.coordinates, _INSTANT * equation.T
    start, given = equation.initial(*mesh, 0.0), equation.initial_rate(*mesh, 0.0) if equation.initial_rate else 0.0
    # The slope between two instants has no part in a difference at t = 0, which has passed its own test.
    rate = np.nan_to_num((formula.unchecked(*mesh, 2 * t) - formula.unchecked(*mesh, t)) / t) + 0 * start
    gaps = scipy.ndimage.minimum_filter(np.abs(rate - given), 3)
    variation = _variation(equation, equation.T * np.array(TIMES[1]))
    if gaps.max() <= 10 * TOLERANCE * variation / equation.T + 64 * EPS * np.abs(start).max() / t:
        return None
    worst = np.unravel_index(gaps.argmax(), gaps.shape)
    place = ", ".join(f"{name} = {x[i]:.4g}" for name, x, i in zip("xyz", equation.grid.axes, worst, strict=False))
    rates = f"{rate[worst]:.3g} at {place}, where initial_rate is {(given + 0 * start)[worst]:.3g}"
    return f"does not start at the initial rate: its ∂ₜu is {rates}"


def _lie_within(equation: Equation, points: Floats, reach: float) -> np.ndarray:
    """Return which points lie in the box, if that is extended by `reach` half-widths wherever it cuts space off."""
    within = []
    for side in equation.domain.sides():
        line = equation.grid.lines[side.axis]
        wall = line.span[side.end] if line.span else line.x[0] * (1 - 2 * side.end)
        beyond = (points[side.axis] - wall) * (2 * side.end - 1) / equation.domain.half_width
        within.append(beyond < (reach if side.kind in (OPEN, ZERO) else 0))
    return np.asarray(np.all(within, axis=0))


def _missed_value(equation: Equation, formula: Field) -> str | None:
    """Test the value walls, but for their edges. A root of a rounded 0 is far from 0, so nearby places count too."""
    grid = equation.grid
    for side in equation.domain.sides(VALUE):
        t = np.r_[equation.T * np.linspace(0, 1, 2048 // 8 ** (grid.dim - 1) + 1)[1:], event_times(equation)]
        t, wall = t.reshape(-1, *[1] * grid.dim), grid.axes[side.axis][-side.end]
        beside = wall + 4 * EPS * np.abs(grid.axes[side.axis]).max() * np.arange(-1, 2)
        lines = [x[1:-1][spread(len(x) - 2, 256 // 8 ** max(grid.dim - 2, 0))] if len(x) > 2 else x for x in grid.axes]
        on_wall, mesh = (open_mesh([*lines[: side.axis], x, *lines[side.axis + 1 :]]) for x in (beside[1:2], beside))
        given = equation.walls[side](*on_wall, t)
        if miss := _miss(equation, formula.unchecked(*mesh, t) - given + 0 * sum(mesh), side, given):
            return f"does not meet the walls: it misses the value on the {side.name} one by {miss:.3g}"
    return None


def _missed_exterior(equation: Equation, formula: Field) -> str | None:
    """Test that u meets the exterior under a local operator, at a wall anywhere up to one step past the grid."""
    grid, domain = equation.grid, equation.domain
    axes = {axis for term in equation.terms if term.order(grid.dim) == 2 for axis in term.axes(grid.dim)}
    t = equation.T * np.array(TIMES[1]).reshape(-1, *[1] * grid.dim)
    for side in (side for side in domain.sides(OPEN, ZERO) if side.axis in axes):
        last, step = grid.axes[side.axis][-side.end], (2 * side.end - 1) * grid.spacing[side.axis]
        walls = np.array([last, domain.spans[side.axis][side.end], last + step])
        mesh = open_mesh([walls if axis == side.axis else x for axis, x in enumerate(grid.axes)])
        given = equation.initial(*mesh, 0.0) if side.kind == OPEN else np.zeros(1)
        moves = equation.diffusivity.at_u(equation.typical_u).unchecked(*mesh, t) != 0
        gap = np.nan_to_num((formula.unchecked(*mesh, t) - given) * moves + 0 * sum(mesh) * t)
        if miss := _miss(equation, gap, side, given):
            return f"does not solve this equation: it misses the exterior's value at a wall by {miss:.3g}"
    return None


def _miss(equation: Equation, gap: Floats, side: Side, given: Floats) -> float:
    """Return the largest gap that has one sign all across the wall, or 0 if that is negligible."""
    low, high = (np.nan_to_num(pick.reduce(gap, axis=side.axis + 1)) for pick in (np.fmin, np.fmax))
    miss, variation = max(low.max(), -high.min()), _variation(equation, equation.T * np.array(TIMES[1]))
    return float(miss) if miss > TOLERANCE * variation + 16 * EPS * np.abs(given).max() else 0.0


def _jump_in_time(equation: Equation, formula: Field) -> str | None:
    """Test continuity in time. The largest steps are subdivided, upon which those of a continuous function shrink."""
    t, places, values = histories(equation, formula)
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    chosen = np.argsort(steps / np.diff(t) ** 0.5)[-8:]
    ends, heights = np.array([t[chosen], t[chosen + 1]]), []
    for _ in range(8):
        cuts = np.linspace(ends[0], ends[1], 17)
        seen = np.broadcast_to(formula.unchecked(*places, cuts.reshape(-1, 1)), (cuts.size, values.shape[1]))
        with np.errstate(invalid="ignore"):
            steps = np.nan_to_num(np.abs(np.diff(seen.reshape(*cuts.shape, -1), axis=0))).max(axis=2)
        ends = np.take_along_axis(cuts, steps.argmax(axis=0) + np.arange(2)[:, None], axis=0)
        heights.append(steps.max(axis=0))
    for index in np.flatnonzero((heights[-1] > 0.9 * heights[-5]) & (heights[-1] > negligible(values))):
        return f"does not solve this equation: it jumps at t = {ends[0, index]:.3g}"
    return None
