"""When and where a formula, or the data of its equation, do something brief or narrow. The check must look there."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from fracheat.solver.exact.sampling import excess_over_neighbours, features_in_time, nearest_indices
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import EPS, Floats, flat_points, open_mesh, spread

TOLERANCE = 3e-4  # by how much a formula may be off, as a share of its variation or of the equation's terms
_TIMES = 2048  # at which a field's history is sampled evenly
_MOST_EVENTS = 3  # of each field, since each costs two more checks


def negligible(values: Floats, share: float = TOLERANCE) -> float:
    """Return that share of the values' range, plus their rounding."""
    return float(share * np.ptp(values) + 16 * EPS * np.abs(values).max())


def histories(equation: Equation, field: Field, side: Side | None = None) -> tuple[Floats, tuple[Floats, ...], Floats]:
    """Return many times, a few places, and the field's values there, indexed [time, place]."""
    grid, T, levels = equation.grid, equation.T, equation.times[1:]
    t = np.r_[np.linspace(0, T, _TIMES + 1), levels[spread(len(levels), _TIMES)], features_in_time(field, grid, T)[-1]]
    t = np.unique(t[(t >= 1e-6 * T) & (t <= T)])
    random = np.random.default_rng(0)
    places = tuple(random.uniform(x[0], x[-1], (1, 48)) for x in grid.axes)
    return t, places, _values(equation, field, side, places, t[:, None])


@lru_cache(maxsize=1)
def event_times(equation: Equation) -> list[float]:
    """Return two early times, and those at which the formula or the data depart most from a coarse spline in t."""
    T = equation.T
    times = [T / 300, T / 50] if equation.dim < 3 else []
    for field, side in _fields(equation):
        if "t" not in field.depends_on:
            continue
        t, _, values = histories(equation, field, side)
        knots = np.searchsorted(t, T * np.r_[np.geomspace(1 / 32, 1 / 4, 8)[:-1], np.linspace(1 / 4, 1, 10)])
        knots = np.unique(knots.clip(max=len(t) - 1))
        spline = scipy.interpolate.CubicSpline(t[knots], values[knots])
        departure = np.abs(values - spline(t)).max(axis=1) * (t > T / 32)
        for _ in range(_MOST_EVENTS):
            peak = int(np.argmax(departure))
            if departure[peak] <= negligible(values):
                break
            near = np.abs(t - t[peak]) < T / 32
            high = t[near & (departure > departure[peak] / 2)]
            times += list(high.min() + np.ptp(high) * np.array([0.29, 0.71]))
            departure[near] = 0
    return list(dict.fromkeys(times))


def misses_features(equation: Equation, axes: Sequence[Floats], t: float) -> bool:
    """Return whether the formula or the data take values at the time t that their values on this grid do not show."""
    for field, side, points in _feature_points(equation):
        values, across = _values(equation, field, side, open_mesh(axes), t), side and side.axis
        inside = [(y >= x[0]) & (y <= x[-1]) | (n == across) for n, (x, y) in enumerate(zip(axes, points, strict=True))]
        points = points[:, np.all(inside, axis=0)]
        seen = _values(equation, field, side, list(points), t) if side else field.unchecked(*points, t)
        excess = excess_over_neighbours(values, nearest_indices(axes, points), seen, [5] * len(axes))
        if np.any(excess > negligible(values, 10 * TOLERANCE)):
            return True
    return False


@lru_cache(maxsize=1)
def _feature_points(equation: Equation) -> list[tuple[Field, Side | None, Floats]]:
    """Return each field that varies in space, with its wall, and with the grid's points and those on its features."""
    grid = equation.grid
    return [
        (field, side, np.hstack([flat_points(grid.coordinates), features_in_time(field, grid, equation.T)[:-1]]))
        for field, side in _fields(equation)
        if field.depends_on - {"t"} and (side is None or grid.dim > 1)
    ]


def _fields(equation: Equation) -> list[tuple[Field, Side | None]]:
    """Return the formula and the coefficients at a typical u, each with the wall that it is read on, if any."""
    inner = (equation.exact, equation.diffusivity, equation.source, *equation.velocity)
    placed = [*((None, field) for field in inner), *equation.walls.items()]
    return [(field.at_u(equation.typical_u), side) for side, field in placed if field is not None]


def _values(equation: Equation, field: Field, side: Side | None, places: Sequence[Floats], t: float | Floats) -> Floats:
    """Return the field at these places, or at their projections on its wall, with 0 where it is undefined."""
    shape, places = np.broadcast(*places, t).shape, [*places]
    if side is not None:
        places[side.axis] = np.array(equation.domain.spans[side.axis][side.end])
    return np.broadcast_to(np.nan_to_num(field.unchecked(*places, t), posinf=0, neginf=0), shape)
