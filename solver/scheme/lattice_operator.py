"""L_h on the grid, matrix-free: L_h u = apply(u) + inflow, where the inflow comes from a frozen exterior."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.fft import next_fast_len, rfftn

from fracheat.solver.arrays import Floats
from fracheat.solver.grid import Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import Stencil, Weights, weighted_sum
from fracheat.solver.scheme.convolution import Convolution
from fracheat.solver.scheme.exterior import frozen_term

FieldOfSpace = Callable[..., Floats]


class LatticeOperator:
    """`outside` gives u beyond the box; without it u is zero there, or wraps on a periodic grid."""

    def __init__(self, terms: Sequence[Term], grid: Grid, outside: FieldOfSpace | None = None) -> None:
        self.grid = grid
        self.axes = sorted({axis for term in terms for axis in term.axes(grid.dim)})
        self.stencil = _joint_stencil(terms, grid)
        self.inflow = np.zeros(grid.size)
        if grid.periodic:
            torus = grid.shape
            symbol: Floats = np.zeros((*torus[:-1], grid.points // 2 + 1))
            for term in terms:
                symbol += term.weight * term.torus_symbol(grid.h, grid.dim, grid.points)
        else:
            self._weights = weighted_sum(((term.weight, self._take_in(term, outside)) for term in terms), grid.dim)
            torus = tuple(next_fast_len(grid.points + reach, real=True) for reach in self._weights.reach)
            symbol = self._symbol_on(torus)
        self._minus_symbol = -symbol.ravel()
        self._convolve = Convolution(grid.shape, torus)
        self.diagonal = self._measure_diagonal()

    def apply(self, values: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(self.grid.size) if out is None else out
        self._convolve(self._minus_symbol, values, out)
        return out

    def circulant(self) -> tuple[tuple[int, ...], Floats]:
        """The shape of a torus about as large as the grid, and the flat symbol of −L_h wrapped onto it."""
        if self.grid.periodic:
            return self.grid.shape, -self._minus_symbol
        torus = (next_fast_len(self.grid.points + 1, real=True),) * self.grid.dim
        return torus, np.maximum(self._symbol_on(torus).ravel(), 0)

    def _take_in(self, term: Term, outside: FieldOfSpace | None) -> Weights:
        if outside is None:
            return term.weights(self.grid.h, self.grid.dim, self.grid.points - 1)
        weights, inflow = frozen_term(term, self.grid, outside)
        self.inflow += term.weight * inflow.ravel()
        return weights

    def _symbol_on(self, torus: tuple[int, ...]) -> Floats:
        return self._weights.total - rfftn(self._weights.wrapped(torus)).real

    def _measure_diagonal(self) -> float:
        """The diagonal entry of −L_h."""
        if not self.grid.periodic:
            return self._weights.total
        return max(-float(self.apply(np.eye(1, self.grid.size)[0])[0]), 0.0)


def _joint_stencil(terms: Sequence[Term], grid: Grid) -> Stencil | None:
    offsets = [np.zeros((0, grid.dim), dtype=np.int64)]
    weights: list[Floats] = [np.zeros(0)]
    for term in terms:
        stencil = term.stencil(grid.h, grid.dim)
        if stencil is None:
            return None
        offsets.append(stencil.offsets)
        weights.append(term.weight * stencil.weights)
    return Stencil(np.concatenate(offsets), np.concatenate(weights))
