"""When and where a formula, or the data of its problem, do something brief or narrow."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from fracheat.solver.exact.witnesses import witnesses_in_time
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.support.arrays import Floats, open_mesh, spread

TOLERANCE = 3e-4
_MOMENTS = 2048
_EPS = np.finfo(float).eps


class _Watched(NamedTuple):
    field: Field
    side: Side | None = None  # the wall that it is read on


def without_u(equation: Equation, field: Field) -> Field:
    """At some u within the range of the data, which is unlikely to be a zero of the field."""
    if "u" not in field.depends_on:
        return field
    low, high = equation.data_range
    return field.at_u(low + 0.618034 * (high - low or abs(high) or 1.0))


def _watched(equation: Equation) -> list[_Watched]:
    fields = [*filter(None, [equation.exact]), equation.diffusivity, equation.source, *equation.velocity]
    walls = [(equation.walls[side], side) for side in equation.domain.sides(VALUE, FLUX)]
    return [_Watched(without_u(equation, field), side) for field, side in [*((one, None) for one in fields), *walls]]


def _read(equation: Equation, watched: _Watched, places: Sequence[Floats], t: float | Floats) -> Floats:
    """0 where it is undefined."""
    field, side = watched
    shape, places = np.broadcast(*places, t).shape, [*places]
    if side is not None:
        places[side.axis] = np.array(equation.domain.spans[side.axis][side.end])
    return np.broadcast_to(np.nan_to_num(field.unchecked(*places, t), posinf=0, neginf=0), shape)


def histories(equation: Equation, field: Field, side: Side | None = None) -> tuple[Floats, tuple[Floats, ...], Floats]:
    """Many times, a few places, and the field's values, indexed [time, place]."""
    grid, mesh = equation.grid, equation.times[1:]
    events = np.unique(witnesses_in_time(field, grid, equation.T)[-1])
    t = np.r_[np.linspace(0, equation.T, _MOMENTS + 1), mesh[spread(len(mesh), _MOMENTS)], events]
    t = np.unique(t[(t >= 1e-6 * equation.T) & (t <= equation.T)])
    random = np.random.default_rng(0)
    places = tuple(random.uniform(x[0], x[-1], (1, 48)) for x in grid.axes)
    return t, places, _read(equation, _Watched(field, side), places, t[:, None])


@lru_cache(maxsize=1)
def eventful_times(equation: Equation) -> list[float]:
    """Early ones, and those at which the formula or the data stand out most from their course before and after."""
    times = [equation.T / 300, equation.T / 50] if equation.dim < 3 else []
    for field, side in _watched(equation):
        if "t" not in field.depends_on:
            continue
        t, _, values = histories(equation, field, side)
        knots = np.searchsorted(t, equation.T * np.r_[np.geomspace(1 / 32, 1 / 4, 8)[:-1], np.linspace(1 / 4, 1, 10)])
        knots = np.unique(knots.clip(max=len(t) - 1))
        course = scipy.interpolate.CubicSpline(t[knots], values[knots])(t)
        surprise = np.abs(values - course).max(axis=1) * (t > equation.T / 32)
        for _ in range(3):
            peak = int(np.argmax(surprise))
            if surprise[peak] <= TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max():
                break
            near = np.abs(t - t[peak]) < equation.T / 32
            high = t[near & (surprise > surprise[peak] / 2)]
            times += list(high.min() + np.ptp(high) * np.array([0.29, 0.71]))
            surprise[near] = 0
    return list(dict.fromkeys(times))


def hides_features(equation: Equation, axes: Sequence[Floats], t: float) -> bool:
    """Whether the formula or the data take values that their neighbours on this grid give no hint of."""
    for watched, points in _witnesses(equation):
        values, across = _read(equation, watched, open_mesh(axes), t), watched.side and watched.side.axis
        inside = [(y >= x[0]) & (y <= x[-1]) | (n == across) for n, (x, y) in enumerate(zip(axes, points, strict=True))]
        points = points[:, np.all(inside, axis=0)]
        nearest = tuple(
            np.round(np.interp(y, x, np.arange(len(x)))).astype(int) for x, y in zip(axes, points, strict=True)
        )
        low, high = scipy.ndimage.minimum_filter(values, 5)[nearest], scipy.ndimage.maximum_filter(values, 5)[nearest]
        slack = high - low + 10 * TOLERANCE * np.ptp(values) + 16 * _EPS * np.abs(values).max()
        seen = _read(equation, watched, list(points), t) if watched.side else watched.field.unchecked(*points, t)
        if np.any((seen > high + slack) | (seen < low - slack)):
            return True
    return False


@lru_cache(maxsize=1)
def _witnesses(equation: Equation) -> list[tuple[_Watched, Floats]]:
    grid = equation.grid
    on_grid = np.array(np.broadcast_arrays(*grid.coordinates)).reshape(grid.dim, -1)
    return [
        (watched, np.hstack([on_grid, witnesses_in_time(watched.field, grid, equation.T)[:-1]]))
        for watched in _watched(equation)
        if watched.field.depends_on - {"t"} and (watched.side is None or grid.dim > 1)
    ]
