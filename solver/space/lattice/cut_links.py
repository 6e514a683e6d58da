"""The links that a region's boundary cuts, and the loss that puts the boundary in its true place between the points.

A point at θ steps from the boundary has u ≈ θˢ/Γ(1 + s) on the scale at which the lattice alone gives it 1. So for a
term of order 2s it gets the extra loss (Γ(1 + s)/θˢ − 1)·h⁻²ˢ·(u − g), where g is the value on the boundary. For the
Laplacian, that is the symmetric scheme of Gibou, Fedkiw, Cheng and Kang (2002), of order 2. Only the diagonal changes,
so L_h stays symmetric and monotone.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.model.grid import Grid
from fracheat.solver.model.region import Region
from fracheat.solver.operators.term import Term
from fracheat.solver.support.arrays import Floats, Integers, open_mesh

_NEAREST = 1e-3  # of a link: a nearer boundary counts as so far, which bounds the loss
_LEAST_ORDER = 0.05  # below it, u keeps its size right up to the boundary, and the loss would vanish
_Part = tuple[Integers, Floats, Floats]  # of a loss: the points, their weights, and the places whose values they get


class CutLinks(NamedTuple):
    """The jumps by one offset that lead from an unknown out of the region. Places are indexed [axis, link]."""

    points: Integers  # the flat indices of their starts
    shares: Floats  # of the way, at which they meet the boundary
    crossings: Floats
    ends: Floats


def unknowns_of(region: Region, grid: Grid) -> np.ndarray:
    """Return, in the grid's shape, which points lie in the region and on no wall of the box."""
    return np.pad(region.inside(grid)[(slice(1, -1),) * grid.dim], 1)


def cut_links(region: Region, grid: Grid, offset: Integers) -> CutLinks:
    landed = [line.at(np.arange(line.points) + k) for line, k in zip(grid.lines, offset, strict=True)]
    index = np.nonzero(unknowns_of(region, grid) & ~region.holds(*open_mesh(landed)))
    starts, ends = ([x[own] for x, own in zip(axes, index, strict=True)] for axes in (grid.axes, landed))
    shares, crossings = region.crossing(starts, ends)
    points = np.ravel_multi_index(index, grid.shape)
    return CutLinks(points, np.maximum(shares, _NEAREST), np.array(crossings), np.array(ends))


class BoundaryLoss:
    """What some terms of L_h gain from the boundary's true place: `inflow` − `rates`·u, at the flat `points`."""

    def __init__(self, terms: Sequence[Term], region: Region, grid: Grid) -> None:
        self._size = grid.size
        parts: list[_Part] = [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((grid.dim, 0)))]
        for term in terms:
            parts += _local_parts(term, region, grid) if term.is_local else _nonlocal_parts(term, region, grid)
        self._starts, self._weights, self._places = (np.concatenate(own, axis=-1) for own in zip(*parts, strict=True))
        self.points, owners = np.unique(self._starts, return_inverse=True)
        self.rates = np.maximum(np.bincount(owners, self._weights), 0.0)

    def inflow(self, outside: Callable[[list[Floats]], Floats]) -> Floats:
        """Return the gain at every point of the grid, given the values at places outside the region."""
        return np.bincount(self._starts, self._weights * outside(list(self._places)), self._size).astype(float)


def _local_parts(term: Term, region: Region, grid: Grid) -> Iterator[_Part]:
    """Yield the parts of the loss. Each cut link gives way to a shorter one, which ends on the boundary."""
    stencil = term.stencil(grid.spacing, grid.dim)
    assert stencil is not None
    for offset, weight in zip(stencil.offsets, term.weight * stencil.weights, strict=True):
        cut = cut_links(region, grid, offset)
        yield cut.points, weight / cut.shares, cut.crossings
        yield cut.points, np.full(len(cut.points), -weight), cut.ends


def _nonlocal_parts(term: Term, region: Region, grid: Grid) -> Iterator[_Part]:
    """Yield the parts of the loss. Those along a point's cut links combine as (Σ loss^(1/s))ˢ, like Δˢ."""
    if (order := term.order(grid.dim)) < _LEAST_ORDER:
        return
    s, units = min(order / 2, 1.0), np.eye(grid.dim, dtype=np.int64)
    scales = term.weight * term.symbol(*(units / np.array(grid.spacing)))
    if not (largest := scales.max()) > 0:
        return
    links, total = [], np.zeros(grid.size)
    for axis in term.axes(grid.dim):
        for cut in (cut_links(region, grid, sign * units[axis]) for sign in (-1, 1)):
            power = (scales[axis] / largest * np.maximum(math.gamma(1 + s) / cut.shares**s - 1, 0)) ** (1 / s)
            links.append((cut, power))
            total[cut.points] += power
    for cut, power in links:
        whole = np.maximum(total[cut.points], 1e-300)
        yield cut.points, largest * whole**s * (power / whole), cut.crossings
