"""The times and places at which u jumps, or nearly. Refining narrows them, but hardly lowers the error there."""

import math
from functools import reduce

import numpy as np

from fracheat.solver.analysis.smoothness import smoothness
from fracheat.solver.model.domain import Span
from fracheat.solver.model.grid import VALUE
from fracheat.solver.problem.problem import Problem, domain_of, grid_of, wall_field
from fracheat.solver.support.arrays import Floats

_SETTLING = 0.1  # of T: so long after a jump of the data, the error is not counted
_SAMPLES = 4096  # of a wall's value, in time
_SWITCH = 0.1  # of the range of that value: a larger change from one sample to the next is a jump
_SLOW = 0.78  # if halving h leaves more than this of the step between neighbours, it leaves as much of the error
_NEAR = 1 / 32  # of an axis. It must not shrink with h, or the error beside it would not fall
_MOST = 0.5  # of the run or of the window: no more is ever left out


def unsettled_times(problem: Problem) -> tuple[Span, ...]:
    """The intervals that follow a jump in u₀, or of a wall's value in time."""
    first = [0.0] * (smoothness(problem).a == 0)
    starts = sorted({*first, *_switches(problem)})
    starts = starts if len(starts) * _SETTLING <= _MOST else first
    return tuple((start, start + _SETTLING * problem.T) for start in starts)


def is_settled(t: Floats, unsettled: tuple[Span, ...]) -> np.ndarray:
    """For each of these rising times, whether it lies outside the intervals. The last always does."""
    return reduce(np.logical_and, ((t < low) | (t >= high) for low, high in unsettled), t > 0) | (t == t[-1])


@np.errstate(all="ignore")
def _switches(problem: Problem) -> list[float]:
    grid, found = grid_of(problem), []
    t = problem.T * np.arange(1, _SAMPLES + 1) / _SAMPLES
    for side in domain_of(problem).sides(VALUE):
        if "t" in (wall := wall_field(problem, side)).depends_on:
            points = [x[(np.s_[:: x.size // 16 + 1],) * grid.dim] for x in side.points(grid)]
            values = wall.unchecked(*points, t.reshape(-1, *[1] * grid.dim)).reshape(len(t), -1)
            found += t[:-1][np.abs(np.diff(values, axis=0)).max(axis=1) > _SWITCH * np.ptp(values)].tolist()
    return found


def steps_between(u: Floats, stride: int = 1) -> Floats:
    """For every so many points, the largest difference between neighbours within that many of it."""
    largest = np.zeros(u.shape)
    for axis in range(u.ndim):
        steps, own = np.abs(np.diff(np.moveaxis(u, axis, 0), axis=0)), np.moveaxis(largest, axis, 0)
        for beside in (own[:-1], own[1:]):
            np.maximum(beside, steps, out=beside)
    return _widened(largest, [stride - 1] * u.ndim)[(np.s_[::stride],) * u.ndim]


def steep_places(own: Floats, finer: Floats, factor: int, error: float, cells: tuple[int, ...]) -> np.ndarray:
    """Which points lie near a place where a grid `factor` times as fine has about as large a step in u.

    `own` and `finer` are from `steps_between`. A step counts if it could cause a good part of the `error`. The grid has
    so many `cells` along each axis.
    """
    is_steep = (finer > _SLOW ** math.log2(factor) * _widened(own, [1] * own.ndim)) & (finer > error / 4)
    near = _widened(is_steep, [max(round(_NEAR * count), 2) for count in cells])
    return near & (near.mean() <= _MOST)


def _widened(values: np.ndarray, reaches: list[int]) -> np.ndarray:
    """The largest value within so many points along each axis."""
    for axis, reach in enumerate(reaches):
        padded = np.pad(values, [(reach, reach) if own == axis else (0, 0) for own in range(values.ndim)])
        values = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis).max(axis=-1)
    return values
