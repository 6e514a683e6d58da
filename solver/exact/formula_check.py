"""Does a user's `exact` formula solve the problem? It must start right, meet the walls and fit the equation."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from fracheat.solver.exact.events import TOLERANCE, eventful_times, histories, without_u
from fracheat.solver.exact.misfit import TIMES, misfit
from fracheat.solver.exact.probes import probes
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE, ZERO
from fracheat.solver.space.lattice.discretisation import has_plain_form
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_EPS = np.finfo(float).eps


def formula_values(equation: Equation, t: Floats) -> Floats:
    """The formula on the grid. At t = 0, where one like erf(x/√t) is undefined, it is the initial data."""
    assert equation.exact is not None
    grid = equation.grid
    u = np.empty((len(t), *grid.shape))
    u[t == 0] = equation.initial(*grid.coordinates, 0.0)
    if np.any(t > 0):
        u[t > 0] = equation.exact(*grid.coordinates, t[t > 0].reshape(-1, *[1] * grid.dim))
    if len((walls := Walls(equation, 0.0)).held) and grid.dim > 1:  # where unlike walls meet, a solve takes their mean
        for frame in np.flatnonzero(t > 0):
            u[frame].flat[walls.held] = walls.held_values(float(t[frame]))
    return u


def check_formula(equation: Equation) -> bool:
    """Whether the formula goes on where the box cuts space off, rather than meeting the values that are kept there.

    Raises ProblemError if it is no solution either way.
    """
    verdict = _verdict(equation)
    if isinstance(verdict, str):
        raise ProblemError("exact", verdict)
    return verdict


@lru_cache(maxsize=16)
def _verdict(equation: Equation) -> bool | str:
    formula = equation.exact
    assert formula is not None
    fault = _wrong_start(equation, formula, inside=True) or _jump_in_time(equation, formula)
    if fault := fault or _missed_value(equation, formula):
        return fault
    fault = _missed_exterior(equation, formula) or _misfit(equation, goes_on=False)
    if fault is None:
        return False
    if any(equation.domain.sides(OPEN, ZERO)):
        with suppress(ProblemError):  # if it is not defined outside the box, the first verdict stands
            fault = _misfit(equation, goes_on=True) or _wrong_start(equation, formula, inside=False)
    return fault or True


def _misfit(equation: Equation, goes_on: bool) -> str | None:
    try:
        return misfit(equation, goes_on, lambda t: float(np.ptp(formula_values(equation, np.array([0, t])))))
    except ConvergenceError:
        return "does not pass the check: no step of the equation could be taken from it"
    except ProblemError as error:
        if error.key == "exact" or (equation.domain.is_centred and has_plain_form(equation)):
            raise
        return f"does not pass the check, in which {error.key} {error.cause}"


def _wrong_start(equation: Equation, formula: Field, inside: bool) -> str | None:
    """In the box or outside it. The value right on a jump is a matter of convention, so those beside it count."""
    grid, initial = equation.grid, equation.initial
    points = np.hstack([next(probes(field, grid, np.zeros(1)))[0] for field in (initial, formula)])
    h = min(grid.spacing)
    step = np.maximum(1e-7 * h, 8 * _EPS * np.abs(equation.domain.spans).max()) * 0.7 ** np.arange(grid.dim)[:, None]
    points = np.hstack([points + step, points - step])
    points = points[:, _lie_in_box(equation, points) if inside else _lie_past_the_cut(equation, points)]
    wanted, at_zero, just_after = (
        np.broadcast_to(field.unchecked(*points, t), points.shape[1:])
        for field, t in ((initial, 0.0), (formula, 0.0), (formula, 1e-200 * equation.T))
    )
    # For small α, no time is so short that nothing has happened.
    start = np.where(np.isfinite(just_after) & ((equation.alpha >= 0.1) | ~np.isfinite(at_zero)), just_after, at_zero)
    variation = np.ptp(formula_values(equation, np.array([0, equation.T])))
    with np.errstate(invalid="ignore"):
        excess = np.abs(start - wanted) - (16 * _EPS if inside else 1e-12) * np.abs(wanted)
        excess = np.where(np.isfinite(excess), excess, 0)
    if excess.max(initial=0) <= 1e-6 * variation:
        return None
    worst = np.argmax(excess)
    shown = np.round(points[:, worst] / h, 5) * h + 0.0
    place = ", ".join(f"{name} = {x:.4g}" for name, x in zip("xyz", shown, strict=False))
    digits = next((n for n in range(4, 17) if f"{start[worst]:.{n}g}" != f"{wanted[worst]:.{n}g}"), 17)
    values = f"{start[worst]:.{digits}g} at {place}, t = 0, where they are {wanted[worst]:.{digits}g}"
    return f"does not start from the initial data: it is {values}"


def _past_the_sides(equation: Equation, points: Floats) -> dict[Side, Floats]:
    """How far, in half-widths. It is negative inside."""
    grid, domain, past = equation.grid, equation.domain, {}
    for side in domain.sides():
        line = grid.lines[side.axis]
        wall = line.span[side.end] if line.span else line.x[0] * (1 - 2 * side.end)
        past[side] = (points[side.axis] - wall) * (2 * side.end - 1) / domain.half_width
    return past


def _lie_in_box(equation: Equation, points: Floats) -> np.ndarray:
    return np.asarray(np.max(list(_past_the_sides(equation, points).values()), axis=0) < 0)


def _lie_past_the_cut(equation: Equation, points: Floats) -> np.ndarray:
    """Outside the box, but behind no real wall."""
    within = [
        far < (1e3 if side.kind in (OPEN, ZERO) else 0) for side, far in _past_the_sides(equation, points).items()
    ]
    return np.asarray(np.all(within, axis=0) & ~_lie_in_box(equation, points))


def _missed_value(equation: Equation, formula: Field) -> str | None:
    """On a value wall, but for its edges. A root of a rounded 0 is far from 0, so places beside the wall count too."""
    grid = equation.grid
    for side in equation.domain.sides(VALUE):
        t = np.r_[equation.T * np.linspace(0, 1, 2048 // 8 ** (grid.dim - 1) + 1)[1:], eventful_times(equation)]
        t, wall = t.reshape(-1, *[1] * grid.dim), grid.axes[side.axis][-side.end]
        beside = wall + 4 * _EPS * np.abs(grid.axes[side.axis]).max() * np.arange(-1, 2)
        lines = [x[1:-1][spread(len(x) - 2, 256 // 8 ** max(grid.dim - 2, 0))] if len(x) > 2 else x for x in grid.axes]
        on_wall, mesh = (open_mesh([*lines[: side.axis], x, *lines[side.axis + 1 :]]) for x in (beside[1:2], beside))
        given = equation.walls[side](*on_wall, t)
        miss = _miss(equation, formula.unchecked(*mesh, t) - given + 0 * sum(mesh), side, given)
        if miss:
            return f"does not meet the walls: it misses the value on the {side.name} one by {miss:.3g}"
    return None


def _missed_exterior(equation: Equation, formula: Field) -> str | None:
    """Under a local operator, u is continuous at the walls. They may stand anywhere up to one step past the grid."""
    grid, domain = equation.grid, equation.domain
    axes = {axis for term in equation.terms if term.order(grid.dim) == 2 for axis in term.axes(grid.dim)}
    t = equation.T * np.array(TIMES[1]).reshape(-1, *[1] * grid.dim)
    for side in (side for side in domain.sides(OPEN, ZERO) if side.axis in axes):
        last, step = grid.axes[side.axis][-side.end], (2 * side.end - 1) * grid.spacing[side.axis]
        walls = np.array([last, domain.spans[side.axis][side.end], last + step])
        mesh = open_mesh([walls if axis == side.axis else x for axis, x in enumerate(grid.axes)])
        given = equation.initial(*mesh, 0.0) if side.kind == OPEN else np.zeros(1)
        moves = without_u(equation, equation.diffusivity).unchecked(*mesh, t) != 0
        gap = np.nan_to_num((formula.unchecked(*mesh, t) - given) * moves + 0 * sum(mesh) * t)
        if miss := _miss(equation, gap, side, given):
            return f"does not solve this equation: it misses the exterior's value at a wall by {miss:.3g}"
    return None


def _miss(equation: Equation, gap: Floats, side: Side, given: Floats) -> float:
    """The largest gap that has one sign all across the wall, or 0 if that is negligible."""
    low, high = (np.nan_to_num(pick.reduce(gap, axis=side.axis + 1)) for pick in (np.fmin, np.fmax))
    miss, variation = max(low.max(), -high.min()), np.ptp(formula_values(equation, equation.T * np.r_[0, TIMES[1]]))
    return float(miss) if miss > TOLERANCE * variation + 16 * _EPS * np.abs(given).max() else 0.0


def _jump_in_time(equation: Equation, formula: Field) -> str | None:
    """The largest steps are halved again and again. Those of a continuous function shrink."""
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
    least = TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max()
    for index in np.flatnonzero((heights[-1] > 0.9 * heights[-5]) & (heights[-1] > least)):
        return f"does not solve this equation: it jumps at t = {ends[0, index]:.3g}"
    return None
