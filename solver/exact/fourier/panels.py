"""Data on a line, cut into panels on each of which they are a polynomial. So they can be integrated, however rough."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from fracheat.solver.fields.field import Field
from fracheat.solver.support.arrays import EPS, Floats

Curve = Callable[[Floats], Floats]

_PROBES = np.cos(np.pi * np.arange(17) / 16)  # both ends are among them, so no jump falls between two panels
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_PROBES, 16)).T
_NODES, _WEIGHTS = legendre.leggauss(10)
_STENCIL = np.arange(-5, 7)  # the lattice points that share the mass of the cell [0, 1]
_LAGRANGE = np.linalg.inv(polynomial.polyvander(_STENCIL - 0.5, len(_STENCIL) - 1))
_MOST_NEAR, _MOST_IN_A_SHELL = 2**16, 2**10  # halvings
_ACCURACY = 1e-10  # of each polynomial, as a share of the data: far below the error of the solution
_LOOSE, _STAYS = 10, 0.9  # a bound so far above the range seen, of which that share stays on pieces, shows a spike


@dataclass(frozen=True)
class Panels:
    """Panels between `edges`, valid within `reach` of the origin. Each of `cuts` halved one, or is a table's point."""

    edges: Floats
    cuts: Floats
    widths: Floats  # of the panels that were cut
    reach: float

    def narrowest(self, inner: float, outer: float) -> float:
        """Return the shortest length on which the data vary, between two distances from the origin."""
        distance = np.abs(self.cuts)
        return float(self.widths[(distance >= inner) & (distance <= outer)].min(initial=np.inf))

    def quadrature(self, cells: Floats, origin: float = 0.0) -> tuple[Floats, Floats]:
        """Return Gauss nodes and weights, a row for each piece that panels and cells share, counted from `origin`."""
        first, last = np.searchsorted(self.edges, origin + cells[[0, -1]])
        edges = np.union1d(cells, np.clip(self.edges[first:last] - origin, cells[0], cells[-1]))
        half = np.diff(edges)[:, None] / 2
        return edges[:-1, None] + half * (1 + _NODES), half * _WEIGHTS

    def onto_lattice(self, data: Curve, count: int, spacing: float, origin: float = 0.0) -> Floats:
        """Return values on a periodic lattice, in the order of an FFT, that have the long waves of the data themselves.

        Each bit of mass is shared among the nearest points, so that its first twelve moments are kept.
        """
        cells = (np.arange(count + 1) - count // 2) * spacing
        nodes, weights = self.quadrature(cells, origin)
        cell = np.clip(np.searchsorted(cells, nodes[:, len(_NODES) // 2]) - 1, 0, count - 1)
        offsets = (nodes - cells[cell, None]) / spacing - 0.5
        mass, moments = data(origin + nodes) * (weights / spacing), []
        for _ in _STENCIL:
            moments.append(np.bincount(cell, mass @ np.ones(len(_NODES)), count))
            mass *= offsets
        shares = _LAGRANGE.T @ np.array(moments)
        return np.sum([np.roll(share, k - count // 2) for k, share in zip(_STENCIL, shares, strict=True)], axis=0)


def bisect(
    field: Field, level: float, noise: Curve, size: float, edges: Floats, shells: Floats, features: Floats, h: float
) -> Panels:
    """Return the panels from halving those between `edges`, until the field less `level` is a polynomial on each.

    It must be one to a small share of `size`, at a panel's Chebyshev points and at the `features` in it. `noise` bounds
    its rounding. `shells` are rising distances from 0, and the reach ends before the first that needs too many panels.
    """

    @np.errstate(invalid="ignore", over="ignore")
    def spans(left: Floats, right: Floats) -> Floats:
        """Return a bound on the field's range between these ends, or 0 where none is known."""
        low, high = (0.0, 0.0) if field.formula is None else field.bounds((left, 0.0), (right, 0.0))
        return np.broadcast_to(high - low, left.shape)

    left, right = edges[:-1], edges[1:]
    features = features[(features > edges[0]) & (features < edges[-1])]
    seen = field(features, 0.0) - level
    allowance = np.r_[_MOST_NEAR, np.full(len(shells), _MOST_IN_A_SHELL)]
    cuts, widths, reach = [np.zeros(0)], [np.zeros(0)], float(edges[-1])
    while len(left):
        middle, width = (left + right) / 2, right - left
        probes = middle[:, None] + width[:, None] / 2 * _PROBES
        values = field(probes, 0.0) - level
        series, variation = values @ _TO_SERIES, np.ptp(values, axis=1)
        error = np.abs(series[:, -3:]).max(axis=1)
        panel = np.maximum(np.searchsorted(left, features, "right") - 1, 0)
        inside = (left[panel] <= features) & (features <= right[panel])
        features, seen, panel = features[inside], seen[inside], panel[inside]
        fitted = chebyshev.chebval(2 * (features - middle[panel]) / width[panel], series[panel].T, tensor=False)

        # A narrow panel weighs little, so it may be less exact. Rounding blurs the values, and the places too.
        blur = np.minimum(EPS * np.abs(middle) / width, 1e-4) * variation + EPS * np.abs(values).max(axis=1)
        tolerance = _ACCURACY * np.maximum(size, variation) * np.clip(h / width, 1, 1e5) + 8 * blur + 1e-300
        tolerance[width <= 4 * EPS * np.maximum(np.abs(middle), 1e-2 * h)] = np.inf
        suspect = error > tolerance
        tolerance[suspect] += np.median(noise(probes[suspect]), axis=1)
        fails, misfit = error > tolerance, np.abs(fitted - seen) - 30 * tolerance[panel]
        missed = (misfit > 0) & ~fails[panel]
        fails[panel[missed][misfit[missed] > 4 * noise(features[missed])]] = True
        shell = np.searchsorted(shells, np.abs(middle))
        # A bound that is merely loose tightens on shorter pieces. One that stays tells of a spike between the probes.
        span = spans(left, right)
        loose = np.flatnonzero((span > _LOOSE * variation + 1e3 * tolerance) & (span < np.inf) & (shell == 0) & ~fails)
        pieces = np.linspace(left[loose], right[loose], 17)
        fails[loose] = spans(pieces[:-1], pieces[1:]).max(axis=0) > _STAYS * span[loose]
        allowance -= np.bincount(shell[fails], minlength=len(allowance))
        if np.any(allowance < 0):
            reach = float(np.r_[0, shells][np.argmax(allowance < 0)])
        fails &= np.abs(middle) < reach
        cuts.append(middle[fails])
        widths.append(width[fails])
        left, right = np.c_[left, middle][fails].ravel(), np.c_[middle, right][fails].ravel()
    return Panels(np.union1d(edges, np.concatenate(cuts)), np.concatenate(cuts), np.concatenate(widths), reach)
