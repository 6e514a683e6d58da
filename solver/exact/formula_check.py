"""Does a user's `exact` formula solve the problem? It is put into the equation on finer and finer grids.

A true solution leaves a residual that shrinks with the grid. One that stays is the formula's own.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np
import scipy

from fracheat.solver.exact.probes import probes
from fracheat.solver.exact.residual import Outside, Residual, residual
from fracheat.solver.exact.witnesses import witnesses_in_time
from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats, open_mesh, spread
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, terms_of, times_of
from fracheat.solver.system.equation import has_plain_form

_TIMES = {1: (0.07, 0.29, 0.53, 0.78, 1.0), 2: (0.29, 1.0), 3: (0.78,)}  # as shares of T
_FINENESS = {1: (1, 2, 4, 8, 16, 32), 2: (1, 2, 4, 8), 3: (1, 2, 4)}
_MOMENTS = 2048
_TOLERANCE = 3e-4
_EPS = np.finfo(float).eps


def formula_values(problem: Problem, t: Floats) -> Floats:
    """The formula on the grid. At t = 0, where one like erf(x/√t) is undefined, it is the initial data."""
    grid = grid_of(problem)
    u = np.empty((len(t), *grid.shape))
    u[t == 0] = field_of(problem, "initial")(*grid.coordinates, 0.0)
    if np.any(t > 0):
        u[t > 0] = field_of(problem, "exact")(*grid.coordinates, t[t > 0].reshape(-1, *[1] * grid.dim))
    return u


@lru_cache(maxsize=16)
def check_formula(problem: Problem) -> bool:
    """Whether the formula is a solution on the whole space, rather than one with this very exterior.

    Raises ProblemError if it is neither.
    """
    if problem.domain is not None or not has_plain_form(problem):
        raise ProblemError("exact", "cannot be checked with walls, drift, the conservative form or u in the data")
    formula, initial = field_of(problem, "exact"), field_of(problem, "initial")
    fault = _wrong_start(problem, formula, inside=True) or _jump_in_time(problem, formula)
    if fault is not None:
        raise ProblemError("exact", fault)
    literal: Outside = (lambda *xt: initial(*xt[:-1], 0.0)) if domain_of(problem).is_frozen else None
    fault = _missed_wall(problem, formula, literal) or _misfit(problem, formula, literal)
    if fault is None:
        return False
    if not domain_of(problem).is_periodic:
        with suppress(ProblemError):  # if it is not defined outside the box, the first verdict stands
            fault = _misfit(problem, formula, formula) or _wrong_start(problem, formula, inside=False)
        if fault is None:
            return True
    raise ProblemError("exact", fault)


def _wrong_start(problem: Problem, formula: Field, inside: bool) -> str | None:
    """In the box or outside it. The value right on a jump is a matter of convention, so those beside it count."""
    grid, initial = grid_of(problem), field_of(problem, "initial")
    points = np.hstack([next(probes(field, grid, np.zeros(1)))[0] for field in (initial, formula)])
    step = 1e-7 * grid.h * 0.7 ** np.arange(grid.dim)[:, None]
    points = np.hstack([points + step, points - step])
    distance = np.abs(points).max(axis=0) / max(-grid.x[0], step.max())
    points = points[:, (distance <= 1) if inside else (distance > 1) & (distance < 1e3)]
    wanted, at_zero, just_after = (
        np.broadcast_to(field.unchecked(*points, t), points.shape[1:])
        for field, t in ((initial, 0.0), (formula, 0.0), (formula, 1e-200 * problem.T))
    )
    # For small α, no time is so short that nothing has happened.
    start = np.where(np.isfinite(just_after) & ((problem.alpha >= 0.1) | ~np.isfinite(at_zero)), just_after, at_zero)
    variation = np.ptp(formula_values(problem, np.array([0, problem.T])))
    with np.errstate(invalid="ignore"):
        excess = np.abs(start - wanted) - (16 * _EPS if inside else 1e-12) * np.abs(wanted)
        excess = np.where(np.isfinite(excess), excess, 0)
    if excess.max(initial=0) <= 1e-6 * variation:
        return None
    worst = np.argmax(excess)
    shown = np.round(points[:, worst] / grid.h, 5) * grid.h + 0.0
    place = ", ".join(f"{name} = {x:.4g}" for name, x in zip("xyz", shown, strict=False))
    digits = next((n for n in range(4, 17) if f"{start[worst]:.{n}g}" != f"{wanted[worst]:.{n}g}"), 17)
    values = f"{start[worst]:.{digits}g} at {place}, t = 0, where they are {wanted[worst]:.{digits}g}"
    return f"does not start from the initial data: it is {values}"


def _missed_wall(problem: Problem, formula: Field, outside: Outside) -> str | None:
    """Under a local operator, u is continuous at the walls. They may stand anywhere up to one step past the grid."""
    grid = grid_of(problem)
    axes = {axis for term in terms_of(problem) if term.order(grid.dim) == 2 for axis in term.axes(grid.dim)}
    t = problem.T * np.array(_TIMES[1]).reshape(-1, *[1] * grid.dim)
    walls = np.array([grid.x[-1], domain_of(problem).half_width, grid.x[-1] + grid.h])
    for axis in () if grid.periodic else axes:
        for side in (-1, 1):
            mesh = open_mesh([side * walls if other == axis else grid.x for other in range(grid.dim)])
            given = 0.0 if outside is None else outside(*mesh, 0.0)
            moves = field_of(problem, "diffusivity").unchecked(*mesh, t) != 0
            gap = np.nan_to_num((formula.unchecked(*mesh, t) - given) * moves + 0 * sum(mesh) * t)
            miss = max(gap.min(axis=axis + 1).max(), -gap.max(axis=axis + 1).min())
            if miss > _TOLERANCE * np.ptp(formula_values(problem, np.r_[0, t.ravel()])) + 16 * _EPS * np.max(
                np.abs(given)
            ):
                return f"does not solve this equation: it misses the exterior's value at a wall by {miss:.3g}"
    return None


def _histories(problem: Problem, field: Field) -> tuple[Floats, tuple[Floats, ...], Floats]:
    """Many times, a few places, and the field's values, indexed [time, place]."""
    grid, mesh = grid_of(problem), times_of(problem)[1:]
    events = np.unique(witnesses_in_time(field, grid, problem.T)[-1])
    t = np.r_[np.linspace(0, problem.T, _MOMENTS + 1), mesh[spread(len(mesh), _MOMENTS)], events]
    t = np.unique(t[(t >= 1e-6 * problem.T) & (t <= problem.T)])
    places = tuple(np.random.default_rng(0).uniform(grid.x[0], grid.x[-1], (grid.dim, 1, 48)))
    return t, places, np.nan_to_num(np.broadcast_to(field.unchecked(*places, t[:, None]), (len(t), 48)))


def _jump_in_time(problem: Problem, formula: Field) -> str | None:
    """The largest steps are halved again and again. Those of a continuous function shrink."""
    t, places, values = _histories(problem, formula)
    steps = np.abs(np.diff(values, axis=0)).max(axis=1)
    chosen = np.argsort(steps / np.diff(t) ** 0.5)[-8:]
    ends, heights = np.array([t[chosen], t[chosen + 1]]), []
    for _ in range(8):
        cuts = np.linspace(ends[0], ends[1], 17)
        seen = np.broadcast_to(formula.unchecked(*places, cuts.reshape(-1, 1)), (cuts.size, values.shape[1]))
        steps = np.nan_to_num(np.abs(np.diff(seen.reshape(*cuts.shape, -1), axis=0))).max(axis=2)
        ends = np.take_along_axis(cuts, steps.argmax(axis=0) + np.arange(2)[:, None], axis=0)
        heights.append(steps.max(axis=0))
    least = _TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max()
    for index in np.flatnonzero((heights[-1] > 0.9 * heights[-5]) & (heights[-1] > least)):
        return f"does not solve this equation: it jumps at t = {ends[0, index]:.3g}"
    return None


@lru_cache(maxsize=1)
def _eventful_times(problem: Problem) -> list[float]:
    """Early ones, and those at which the formula, D or f stand out most from their course before and after."""
    times = [problem.T / 300, problem.T / 50] if problem.dim < 3 else []
    for key in ("exact", "diffusivity", "source"):
        if "t" not in field_of(problem, key).depends_on:
            continue
        t, _, values = _histories(problem, field_of(problem, key))
        knots = np.searchsorted(t, problem.T * np.r_[np.geomspace(1 / 32, 1 / 4, 8)[:-1], np.linspace(1 / 4, 1, 10)])
        knots = np.unique(knots.clip(max=len(t) - 1))
        course = scipy.interpolate.CubicSpline(t[knots], values[knots])(t)
        surprise = np.abs(values - course).max(axis=1) * (t > problem.T / 32)
        for _ in range(3):
            peak = int(np.argmax(surprise))
            if surprise[peak] <= _TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max():
                break
            near = np.abs(t - t[peak]) < problem.T / 32
            high = t[near & (surprise > surprise[peak] / 2)]
            times += list(high.min() + np.ptp(high) * np.array([0.29, 0.71]))
            surprise[near] = 0
    return times


def _misfit(problem: Problem, formula: Field, outside: Outside) -> str | None:
    regular = problem.T * np.array(_TIMES[problem.dim])
    for t in (*regular, *_eventful_times(problem)):
        fault = _misfit_at(problem, formula, outside, float(t), must_resolve=t in regular)
        if fault is not None:
            return fault
    return None


def _misfit_at(problem: Problem, formula: Field, outside: Outside, t: float, must_resolve: bool) -> str | None:
    """Refine until the residual is plainly small, or plainly stays. A singular solution is neither, up to the end."""
    found: list[Residual] = []
    stays: list[float] = []
    for fineness in _FINENESS[problem.dim][: None if must_resolve else 4]:
        found.append(residual(problem, formula, outside, t, fineness))
        if len(found) == 1:
            continue
        coarse, fine = found[-2], found[-1].at(found[-2].x)
        left, change = np.abs(fine.values), np.abs(fine.values - coarse.values)
        size = fine.sizes + fine.sizes.mean()
        small = np.all(left <= 0.7 * scipy.ndimage.maximum_filter(change, 3) + _TOLERANCE * size + fine.noise)
        is_resolved = _mean_share(found[-1]) <= 0.01 and change.mean() <= 0.01 * size.mean() + fine.noise
        hides = must_resolve and _hides_features(problem, found[-1].x, t)
        if small and is_resolved and not hides and np.all(change <= 0.03 * size + fine.noise):
            return None
        stays.append(_stubborn_share(fine, change, 5))
        if _stubborn_share(fine, change, 50) > 0.01 or (stays[1:] and min(stays[-2:]) > 0):
            return f"does not solve this equation: at t = {t:.3g} its two sides differ by {stays[-1]:.1%}"
    shares = [_mean_share(one) for one in found]
    if must_resolve and (hides or shares[-1] > 0.1):
        return f"does not pass the check: at t = {t:.3g} it fails the equation, or is too narrow or rough to be tested"
    if must_resolve and shares[-1] > max(0.7 * max(shares[-3:-1]), 10 * _TOLERANCE):
        return f"does not solve this equation: at t = {t:.3g} it has a kink or a jump that the equation would smooth"
    return None


def _mean_share(found: Residual) -> float:
    """Of the terms, over all points. A kink or a jump in the wrong place adds to it however fine the grid."""
    excess = np.maximum(np.abs(found.values) - found.noise, 0).mean()
    return float(excess / found.sizes.mean()) if excess else 0.0


def _stubborn_share(fine: Residual, change: Floats, margin: float) -> float:
    """Of the terms, where the residual is `margin` times what the last refinement changed; or else 0."""
    left, size = np.abs(fine.values), fine.sizes.mean()
    # The middle is judged by itself too: a layer at the walls could hide a misfit there.
    for part in (..., (slice(len(left) // 4, -(len(left) // 4)),) * left.ndim):
        # The worst few points may be singularities of a true solution. They count only where they form a patch.
        misfit = np.minimum(left[part], np.quantile(left[part], 0.97)).mean()
        if misfit > margin * change[part].mean() + _TOLERANCE * size + fine.noise:
            return float(left[part].mean() / size)
    local = fine.sizes + size
    stays = scipy.ndimage.minimum_filter(
        left > margin * scipy.ndimage.maximum_filter(change, 3) + 10 * _TOLERANCE * local + fine.noise, 3
    )
    return float((left[stays] / fine.sizes[stays]).max(initial=0))


def _hides_features(problem: Problem, x: Floats, t: float) -> bool:
    """Whether the formula, D or f take values that their neighbours on this grid give no hint of."""
    for key, points in _witnesses(problem).items():
        field = field_of(problem, key)
        values = field(*open_mesh([x] * problem.dim), t)
        points = points[:, np.all((points >= x[0]) & (points <= x[-1]), axis=0)]
        nearest = tuple(np.round((points - x[0]) / (x[1] - x[0])).astype(int))
        low, high = scipy.ndimage.minimum_filter(values, 5)[nearest], scipy.ndimage.maximum_filter(values, 5)[nearest]
        slack = high - low + 10 * _TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max()
        seen = field.unchecked(*points, t)
        if np.any((seen > high + slack) | (seen < low - slack)):
            return True
    return False


@lru_cache(maxsize=1)
def _witnesses(problem: Problem) -> dict[str, Floats]:
    grid = grid_of(problem)
    on_grid = np.array(np.broadcast_arrays(*grid.coordinates)).reshape(grid.dim, -1)
    fields = {key: field_of(problem, key) for key in ("exact", "diffusivity", "source")}
    return {
        key: np.hstack([on_grid, witnesses_in_time(field, grid, problem.T)[:-1]])
        for key, field in fields.items()
        if field.depends_on - {"t"}
    }
