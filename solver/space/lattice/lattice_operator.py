"""L_h on the grid, matrix-free: L_h u = apply(u) + inflow, where the inflow comes from a frozen exterior."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from scipy.fft import next_fast_len, rfftn

from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import Stencil, Weights, weighted_sum
from fracheat.solver.space.lattice.convolution import Convolution
from fracheat.solver.space.lattice.exterior import LongJumpsIn
from fracheat.solver.space.lattice.neighbours import Neighbours
from fracheat.solver.support.arrays import Floats

FieldOfSpace = Callable[..., Floats]


class LatticeOperator:
    """u wraps round periodic axes and is mirrored at sealed walls. Beyond other ends it is zero, or else `outside`.

    `diagonal` is the diagonal entry of −L_h. With `reads_outside`, it comes from the same weights as `jumps_in`.
    """

    def __init__(
        self, terms: Sequence[Term], grid: Grid, outside: FieldOfSpace | None = None, reads_outside: bool = False
    ) -> None:
        self.grid = grid
        self.axes = sorted({axis for term in terms for axis in term.axes(grid.dim)})
        self.stencil = joint_stencil(terms, grid)
        self.inflow = np.zeros(grid.size)
        self._terms, self._reads_outside = terms, reads_outside or outside is not None
        lines, self.own_part = zip(*(line.unfolded() for line in grid.lines), strict=True)
        self.unfolded = Grid(lines)  # the weights are those of the grid with its mirror images
        self.jumps_in = cache(partial(LongJumpsIn, grid=self.unfolded))  # for each term
        if self.unfolded.periodic:
            self.diagonal = max(-float(self.apply(np.eye(1, grid.size)[0])[0]), 0.0)
        else:
            self.weights = weighted_sum(((term.weight, self._take_in(term, outside)) for term in terms), grid.dim)
            self.diagonal = self.weights.total

    def apply(self, values: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(self.grid.size) if out is None else out
        convolve, minus_symbol = self._transform
        convolve(minus_symbol, values, out)
        return out

    def convolution(self, torus: Sequence[int]) -> Convolution:
        return Convolution(self.grid.shape, torus, [line.mirrors for line in self.grid.lines])

    def circulant(self) -> tuple[tuple[int, ...], Floats]:
        """The shape of a torus about as large as the grid, and the symbol of −L_h wrapped onto it."""
        if self.unfolded.periodic:
            return self.unfolded.shape, self._periodic_symbol
        lines = self.unfolded.lines
        torus = tuple(line.points if line.is_periodic else next_fast_len(line.points + 1, real=True) for line in lines)
        return torus, np.maximum(_symbol_on(torus, self.weights), 0)

    @cached_property
    def _periodic_symbol(self) -> Floats:
        grid = self.unfolded
        symbols = (term.weight * term.torus_symbol(grid.spacing, grid.dim, grid.shape) for term in self._terms)
        return sum(symbols, np.zeros((*grid.shape[:-1], grid.shape[-1] // 2 + 1)))

    @cached_property
    def _transform(self) -> tuple[Convolution, Floats]:
        """Built on first use, since elimination can do without."""
        if self.unfolded.periodic:
            torus, symbol = self.circulant()
        else:
            torus, weights = _embedding(self.weights, self.unfolded)
            symbol = _symbol_on(torus, weights)
        convolve = self.convolution(torus)
        return convolve, convolve.arranged(-symbol)

    def _take_in(self, term: Term, outside: FieldOfSpace | None) -> Weights:
        grid, radii = self.unfolded, [points - 1 for points in self.unfolded.shape]
        rings = [line.points * line.is_periodic for line in grid.lines]
        if any(rings):
            return term.ring_weights(grid.spacing, radii, rings)
        stencil = term.stencil(grid.spacing, grid.dim)
        if outside is not None and stencil is not None:
            exits = Neighbours(grid, stencil.offsets)
            arrivals = stencil.weights[exits.exit_jumps] * outside(*exits.exit_places)
            self.inflow += term.weight * np.bincount(exits.exit_points, arrivals, grid.size)
        elif outside is not None:
            self.inflow += term.weight * self.jumps_in(term)(outside).ravel()
        if self._reads_outside and stencil is None:
            return self.jumps_in(term).weights.within(radii)
        return term.weights(grid.spacing, grid.dim, radii)


def _symbol_on(torus: tuple[int, ...], weights: Weights) -> Floats:
    return weights.total - rfftn(weights.wrapped(torus)).real


def _embedding(weights: Weights, grid: Grid) -> tuple[tuple[int, ...], Weights]:
    """A torus on which no jump wraps round into the box, and the weights to fold onto it.

    The two longest jumps along an axis may share a place if they weigh the same. That makes the side of the torus
    a power of two where the grid has 2ᵏ + 1 points.
    """
    torus, values = [], weights.values.copy()
    for axis, (reach, points) in enumerate(zip(weights.reach, grid.shape, strict=True)):
        if grid.lines[axis].is_periodic:
            torus.append(points)
            continue
        layers = np.moveaxis(values, axis, 0)
        may_share = reach == points - 1 > 0 and np.array_equal(layers[0], layers[-1])
        torus.append(next_fast_len(points + reach - may_share, real=True))
        if may_share and torus[-1] == 2 * reach:
            layers[0] = 0
    return tuple(torus), Weights(values, weights.total)


def joint_stencil(terms: Sequence[Term], grid: Grid) -> Stencil | None:
    offsets = [np.zeros((0, grid.dim), dtype=np.int64)]
    weights: list[Floats] = [np.zeros(0)]
    for term in terms:
        stencil = term.stencil(grid.spacing, grid.dim)
        if stencil is None:
            return None
        offsets.append(stencil.offsets)
        weights.append(term.weight * stencil.weights)
    return Stencil(np.concatenate(offsets), np.concatenate(weights))
