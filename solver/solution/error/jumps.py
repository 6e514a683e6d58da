"""The times and places at which u jumps, or nearly. Refining narrows them, but hardly lowers the error there."""

import math
from functools import reduce

import numpy as np
import scipy

from fracheat.solver.model.domain import Span
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.solution.error.holder import exponent_in_space
from fracheat.solver.support.arrays import Floats

_MISMATCH = 1e-3  # of the range of the data: u₀ and a wall's value that differ by less count as agreeing
_SETTLING = 0.1  # of T: so long after a jump of the data, the error is not counted
_SAMPLES = 4096  # of a wall's value, in time
_SWITCH = 0.1  # of the range of that value: a larger change from one sample to the next is a jump
_SLOW = 0.78  # if halving h leaves more than this of the difference between neighbours, it leaves as much of the error
_NEAR = 1 / 32  # of an axis. It must not shrink with h, or the error beside it would not fall
_MOST = 0.5  # of the run or of the window: no more is ever left out


def starts_with_a_jump(equation: Equation) -> bool:
    """Return whether u₀ disagrees with the value on a wall. No mesh then follows the first moments beside it."""
    grid, initial = equation.grid, equation.initial
    for side in equation.domain.sides(VALUE):
        wall, points = equation.walls[side], side.points(grid)
        values = initial(*grid.coordinates, 0.0)
        later = wall.unchecked(*points, equation.T * np.geomspace(1e-4, 1, 61).reshape(-1, *[1] * grid.dim))
        extent = np.ptp(np.r_[values.min(), values.max(), later[np.isfinite(later)]])
        gap = np.abs(wall.unchecked(*points, 1e-300 * equation.T) - initial(*points, 0.0))
        if np.any(gap > _MISMATCH * extent + 1e-13 * np.abs(values).max()):
            return True
    return False


def initial_exponent(equation: Equation) -> float:
    """Return the Hölder exponent of u₀: 0 if it jumps, be it only at a wall, and 2 at most."""
    return 0.0 if starts_with_a_jump(equation) else exponent_in_space(equation.initial, equation.domain, 0.0)


def unsettled_times(equation: Equation) -> tuple[Span, ...]:
    """Return the intervals of time that follow a jump in u₀, or a jump of a wall's value in time."""
    first = [0.0] * (initial_exponent(equation) == 0)
    starts = sorted({*first, *_wall_jump_times(equation)})
    starts = starts if len(starts) * _SETTLING <= _MOST else first
    return tuple((start, start + _SETTLING * equation.T) for start in starts)


def is_settled(t: Floats, unsettled: tuple[Span, ...]) -> np.ndarray:
    """Return, for each of these rising times, whether it lies outside the intervals. The last always does."""
    return reduce(np.logical_and, ((t < low) | (t >= high) for low, high in unsettled), t > 0) | (t == t[-1])


@np.errstate(all="ignore")
def _wall_jump_times(equation: Equation) -> list[float]:
    grid, found = equation.grid, []
    t = equation.T * np.arange(1, _SAMPLES + 1) / _SAMPLES
    for side in equation.domain.sides(VALUE):
        if "t" in (wall := equation.walls[side]).depends_on:
            points = [x[(np.s_[:: x.size // 16 + 1],) * grid.dim] for x in side.points(grid)]
            values = wall.unchecked(*points, t.reshape(-1, *[1] * grid.dim)).reshape(len(t), -1)
            found += t[:-1][np.abs(np.diff(values, axis=0)).max(axis=1) > _SWITCH * np.ptp(values)].tolist()
    return found


def neighbour_differences(u: Floats, stride: int = 1) -> Floats:
    """Return, at every `stride`-th point, the largest difference between neighbours within `stride` points of it."""
    largest = np.zeros(u.shape)
    for axis in range(u.ndim):
        differences, own = np.abs(np.diff(np.moveaxis(u, axis, 0), axis=0)), np.moveaxis(largest, axis, 0)
        for beside in (own[:-1], own[1:]):
            np.maximum(beside, differences, out=beside)
    return scipy.ndimage.maximum_filter(largest, 2 * stride - 1)[(np.s_[::stride],) * u.ndim]


def steep_places(own: Floats, finer: Floats, factor: int, error: float, shape: tuple[int, ...]) -> np.ndarray:
    """Return which points lie near a place where neighbours differ about as much on a grid `factor` times as fine.

    `own` and `finer` are `neighbour_differences` on the two grids, and `shape` is that of the whole coarser one. A
    difference counts only if it could cause a good part of the `error`.
    """
    is_steep = (finer > _SLOW ** math.log2(factor) * scipy.ndimage.maximum_filter(own, 3)) & (finer > error / 4)
    near = scipy.ndimage.maximum_filter(is_steep, [2 * max(round(_NEAR * count), 2) + 1 for count in shape])
    return near & (near.mean() <= _MOST)
