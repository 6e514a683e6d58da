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
            torus, weights = _embedding(self._weights, grid.points)
            symbol = _symbol_on(torus, weights)
        self._torus_symbol = symbol if grid.periodic else None
        self._convolve = Convolution(grid.shape, torus)
        self._minus_symbol = self._convolve.arranged(-symbol)
        self.diagonal = self._measure_diagonal()

    def apply(self, values: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(self.grid.size) if out is None else out
        self._convolve(self._minus_symbol, values, out)
        return out

    def circulant(self) -> tuple[tuple[int, ...], Floats]:
        """The shape of a torus about as large as the grid, and the symbol of −L_h wrapped onto it."""
        if self._torus_symbol is not None:
            return self.grid.shape, self._torus_symbol
        torus = (next_fast_len(self.grid.points + 1, real=True),) * self.grid.dim
        return torus, np.maximum(_symbol_on(torus, self._weights), 0)

    def _take_in(self, term: Term, outside: FieldOfSpace | None) -> Weights:
        if outside is None:
            return term.weights(self.grid.h, self.grid.dim, self.grid.points - 1)
        weights, inflow = frozen_term(term, self.grid, outside)
        self.inflow += term.weight * inflow.ravel()
        return weights

    def _measure_diagonal(self) -> float:
        """The diagonal entry of −L_h."""
        if not self.grid.periodic:
            return self._weights.total
        return max(-float(self.apply(np.eye(1, self.grid.size)[0])[0]), 0.0)


def _symbol_on(torus: tuple[int, ...], weights: Weights) -> Floats:
    return weights.total - rfftn(weights.wrapped(torus)).real


def _embedding(weights: Weights, points: int) -> tuple[tuple[int, ...], Weights]:
    """A torus on which no jump wraps round into the box, and the weights to fold onto it.

    The two longest jumps along an axis may share a place if they weigh the same. That makes the side of the torus
    a power of two where the grid has 2ᵏ + 1 points.
    """
    torus, values = [], weights.values.copy()
    for axis, reach in enumerate(weights.reach):
        layers = np.moveaxis(values, axis, 0)
        may_share = reach == points - 1 > 0 and np.array_equal(layers[0], layers[-1])
        torus.append(next_fast_len(points + reach - may_share, real=True))
        if may_share and torus[-1] == 2 * reach:
            layers[0] = 0
    return tuple(torus), Weights(values, weights.total)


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
