"""Values on a grid at some times, and between them: linear in time, and of third order in space."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers

ROUNDING = 1e-12  # times that differ by this share are the same
_VALUES_AT_ONCE = 2**18


def nearest(nodes: Floats, wanted: Floats) -> Integers:
    """Return the index of the nearest of the rising nodes to each wanted value."""
    return np.searchsorted((nodes[1:] + nodes[:-1]) / 2, wanted)


def neighbours(times: Floats, t: Floats) -> tuple[Integers, Integers, Floats]:
    """Return the indices of the rising times before and after each t, and the later one's weight in between.

    Where t is one of the times, both indices are its own.
    """
    near = nearest(times, t)
    is_on = np.abs(times[near] - t) <= ROUNDING * np.abs(t)
    before = np.where(is_on, near, np.maximum(near - (times[near] > t), 0))
    after = np.where(is_on, near, np.minimum(near + (times[near] < t), len(times) - 1))
    gap = times[after] - times[before]
    return before, after, np.divide(t - times[before], gap, out=np.zeros(len(t)), where=gap > 0)


@dataclass(frozen=True)
class Frames:
    """The values `u[n, i, ...]` at the times `t` and on the tensor grid of `axes`. By default there are none yet."""

    axes: Sequence[Floats]
    periods: Sequence[float]  # 0 for an axis with ends
    t: Floats = field(default_factory=lambda: np.zeros(0))  # in any order
    u: Floats = field(default_factory=lambda: np.zeros(0))

    def has(self, t: Floats) -> np.ndarray:
        """Return, for each of these times, whether it is that of a frame."""
        own = np.unique(self.t)
        return np.abs(own[nearest(own, t)] - t) <= ROUNDING * np.abs(t)

    def has_points(self, places: Sequence[Floats]) -> bool:
        """Return whether all these places are points of the grid."""
        pairs = zip(self.axes, places, strict=True)
        return all(np.all(np.abs(x[nearest(x, at)] - at) <= 1e-15 * np.abs(x).max()) for x, at in pairs)

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        """Return u at these points, given as flat arrays. The caller sees to it that frames lie near each t."""
        times, rows = np.unique(self.t, return_index=True)
        values, dim = np.empty(len(t)), len(self.axes)
        for start in range(0, len(t), count := _VALUES_AT_ONCE // 4**dim):
            part = slice(start, start + count)
            stencils = list(map(_stencil, self.axes, self.periods, (x[part] for x in places)))
            index = [
                np.expand_dims(own, tuple(n + 1 for n in range(dim) if n != axis))
                for axis, (own, _) in enumerate(stencils)
            ]
            (before, after, share), column = neighbours(times, t[part]), (-1, *[1] * dim)
            block, later = (self.u[rows[frame].reshape(column), *index] for frame in (before, after))
            block = block + share.reshape(column) * (later - block)
            for _, offsets in stencils:
                block = _limited(block, offsets)
            values[part] = block
        return values


def _stencil(x: Floats, period: float, wanted: Floats) -> tuple[Integers, Floats]:
    """Return the indices of the four points around each place, and their offsets from it. Short lines have two."""
    cell = np.searchsorted(x, wanted, side="right")[:, None] - 1
    if period:
        turns, indices = np.divmod(cell + np.arange(-1, 3), len(x))
        return indices, x[indices] + turns * period - wanted[:, None]
    width = 4 if len(x) >= 4 else 2
    indices = np.clip(cell + 1 - width // 2, 0, len(x) - width) + np.arange(width)
    return indices, x[indices] - wanted[:, None]


def _limited(values: Floats, offsets: Floats) -> Floats:
    """Return the interpolant along axis 1 at offset 0: the chord, plus the minmod of two second differences.

    The minmod vanishes at a jump, so nothing overshoots there.
    """
    offsets = (offsets / np.ptp(offsets, axis=1, keepdims=True)).reshape(*offsets.shape, *[1] * (values.ndim - 2))
    cell = np.sum(offsets[:, 1:-1] <= 0, axis=1, keepdims=True)
    (low, high), (left, right) = (
        [np.take_along_axis(each, cell + n, axis=1)[:, 0] for n in (0, 1)] for each in (offsets, values)
    )
    share = low / (low - high)
    chord = (1 - share) * left + share * right
    if values.shape[1] < 4:
        return chord
    bends = np.diff(np.diff(values, axis=1) / np.diff(offsets, axis=1), axis=1) / (offsets[:, 2:] - offsets[:, :-2])
    return chord + low * high * np.clip(0, bends.min(axis=1), bends.max(axis=1))
