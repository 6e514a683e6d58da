"""Which of a grid's points a picture shows."""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.model.grid import Grid, Line
from fracheat.solver.solution.aliasing import VISIBLE
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.frames import neighbours

_SHOWN_POINTS = {1: 641, 2: 129}  # along each axis, by dimension
_MORE_POINTS = 0.15  # of those, the most that narrow features may add, so that noise does not swell a picture
_ROUNDS = 6  # of adding points. Each adds at most one to a gap, and looks at the changed gaps again


def shown_points(u: Floats, grid: Grid) -> list[Integers]:
    """Return the indices along each axis at which the page shows these frames: even ones, and narrow features."""
    counts = points_per_axis(grid.shape, _SHOWN_POINTS[grid.dim])
    return with_features(u, list(map(_even_points, grid.lines, counts)))


def _even_points(line: Line, most: int) -> Integers:
    """Return every few points, with the walls among them, or the centre of a centred box."""
    stride = math.ceil(line.points / most)
    if line.span is None:
        return np.arange(line.points // 2 % stride, line.points, stride)
    stride = next((even for even in range(stride, 2 * stride) if line.steps % even == 0), stride)
    return np.union1d(np.arange(0, line.points, stride), np.arange(line.steps, line.points))


def points_per_axis(shape: Sequence[int], most: int) -> list[int]:
    """Return how many points each axis may show: `most`, and for a long axis what a short one does not need."""
    used = [min(count, most) for count in shape]
    return [min(own * most ** len(shape) // math.prod(used), 5 * most) for own in used]


def with_features(u: Floats, even: Sequence[Integers]) -> list[Integers]:
    """Return the `even` points, and some more where straight lines between them miss u the most.

    u has time first, and then an axis for each of `even`.
    """
    visible = VISIBLE * float(np.ptp(u))
    return [_along(np.moveaxis(u, axis, 0), points, visible) for axis, points in enumerate(even, 1)]


def _along(u: Floats, points: Integers, visible: float) -> Integers:
    """Return the points along the first axis of u, with more where a line between two misses it by `visible`."""
    most = len(points) + math.ceil(_MORE_POINTS * len(points))
    everywhere, missed = np.arange(len(u)), np.zeros(len(u))
    stale = np.setdiff1d(everywhere, points)
    for _ in range(_ROUNDS):
        if len(points) >= most or not len(stale):
            break
        before, after, part = neighbours(points.astype(float), stale.astype(float))
        for some in np.array_split(np.arange(len(stale)), math.ceil(len(stale) * u[0].size / 2**18)):
            weight = part[some].reshape(-1, *[1] * (u.ndim - 1))
            gaps = u[stale[some]] - (1 - weight) * u[points[before[some]]] - weight * u[points[after[some]]]
            missed[stale[some]] = np.abs(gaps).reshape(len(some), u[0].size).max(axis=1, initial=0)
        worst_first = np.argsort(-missed, kind="stable")[: np.count_nonzero(missed > visible)]
        _, firsts = np.unique(np.searchsorted(points, worst_first), return_index=True)  # one in each gap
        added = worst_first[np.sort(firsts)][: most - len(points)]
        changed = np.isin(np.searchsorted(points, everywhere), np.searchsorted(points, added))
        points, missed[added] = np.union1d(points, added), 0
        stale = np.setdiff1d(everywhere[changed], points)
    return points
