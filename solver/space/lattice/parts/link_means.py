"""Means of D along the links of a local operator. Layers conduct in series, so the mean over place is harmonic."""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.space.lattice.neighbours import Neighbours
from fracheat.solver.space.state_function import StateFunction
from fracheat.solver.support.arrays import Floats, Integers

_GAUSS = 0.5 + np.array([-1, 1]) / 12**0.5
_PIECES = 64  # of a rough link
_ROUGH = 0.02  # a departure from a cubic, as a share of the mean, at which Gauss's rule is no longer trusted


class HarmonicMeans:
    """The harmonic means of a field along one jump from every point."""

    def __init__(self, field: Field, grid: Grid, links: Neighbours, offset: Integers) -> None:
        self._field, self._grid, self._offset, self._cut = field, grid, offset, links.cut_points(offset)
        self._at_nodes = [field.in_time(*links.places(offset, share)) for share in _GAUSS]

    @np.errstate(divide="ignore", over="ignore")
    def __call__(self, t: float, at_starts: Floats, at_ends: Floats) -> Floats:
        one, two = (at(np.array(t)).ravel() for at in self._at_nodes)
        means = 2 / (1 / one + 1 / two)
        # A jump between the samples shows as a departure from the cubic through them.
        bend = np.abs(at_starts + at_ends - one - two) + np.abs(at_ends - at_starts - 3**0.5 * (two - one))
        bend[self._cut] = 0  # those links end on a region's boundary, where there is no sample
        if len(rough := np.flatnonzero(bend > _ROUGH * means)):
            means[rough] = 1 / self._resistance(rough, t)
        return means

    def _resistance(self, points: Integers, t: float) -> Floats:
        """Return the mean of 1/field along these links, by a midpoint rule that is refined where it changes most."""
        starts = np.unravel_index(points, self._grid.shape)
        low, width, total = np.zeros((len(points), 1)), 1.0, np.zeros(len(points))
        for depth in range(3):
            shares = low + width * (np.arange(_PIECES) + 0.5) / _PIECES
            lines = zip(self._grid.lines, starts, self._offset, strict=True)
            places = (line.at(np.clip(line.folded(i[:, None] + k * shares), 0, line.steps)) for line, i, k in lines)
            values = np.minimum(1 / self._field(*places, t), 1e300) * (width / _PIECES)
            if depth < 2:
                worst = np.abs(np.diff(values)).argmax(axis=1)[:, None]
                np.put_along_axis(values, worst + np.arange(2), 0.0, axis=1)
                low, width = low + worst * width / _PIECES, 2 * width / _PIECES
            total += values.sum(axis=1)
        return total


class MixedMeans:
    """The means of a field in place and u along one jump: by Gauss's rule in u, and harmonic in place."""

    def __init__(
        self, field: Field, links: Neighbours, offset: Integers, level: float, data_range: tuple[float, float]
    ) -> None:
        self._at_nodes = [StateFunction(field, links.places(offset, share), level, data_range) for share in _GAUSS]
        self._nodes, self._weights = np.polynomial.legendre.leggauss(4)

    @np.errstate(divide="ignore")
    def __call__(self, t: float, starts: Floats, ends: Floats) -> Floats:
        states = [(starts + ends) / 2 + node * (ends - starts) / 2 for node in self._nodes]
        one, two = (
            sum(weight / 2 * at(t, U) for weight, U in zip(self._weights, states, strict=True)) for at in self._at_nodes
        )
        return 2 / (1 / np.asarray(one) + 1 / np.asarray(two))
