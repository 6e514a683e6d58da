"""L_h on the grid, matrix-free: L_h u = apply(u) + the inflow from the values outside the box."""

import copy
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from scipy.fft import irfftn, next_fast_len, rfftn

from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import Stencil, Weights, weighted_sum
from fracheat.solver.space.lattice.cut_links import BoundaryLoss
from fracheat.solver.space.lattice.exterior import ExteriorSum
from fracheat.solver.space.lattice.neighbours import Neighbours
from fracheat.solver.space.lattice.sine_convolution import SineConvolution
from fracheat.solver.support.arrays import Floats

FieldOfSpace = Callable[..., Floats]
if TYPE_CHECKING:
    from fracheat.solver.space.lattice.convolution import Convolution

AnyConvolution: TypeAlias = "Convolution | SineConvolution"


class LatticeOperator:
    """u wraps round periodic axes and is mirrored at sealed walls. Beyond other ends, `apply` takes it to be zero.

    At a spectral wall the mirror image is odd, and `apply` takes u to be zero on the wall itself.

    `inflow` is that of the values `outside`. `diagonal` is the diagonal entry of −L_h. With `outside` or
    `reads_outside`, the weights in the box are the very ones that `long_inflow` uses, so that a constant is kept.
    """

    loss: BoundaryLoss | None = None  # beside a region's boundary. `apply` has it, and `diagonal` does not

    def __init__(
        self, terms: Sequence[Term], grid: Grid, outside: FieldOfSpace | None = None, reads_outside: bool = False
    ) -> None:
        self.grid, self._terms, self._reads_outside = grid, terms, reads_outside or outside is not None
        self.axes = sorted({axis for term in terms for axis in term.axes(grid.dim)})
        self.long_terms = [term for term in terms if term.stencil(grid.spacing, grid.dim) is None]
        self.stencil_terms = [term for term in terms if term not in self.long_terms]
        self._joint_stencil = joint_stencil(self.stencil_terms, grid)
        self.stencil = None if self.long_terms else self._joint_stencil
        lines, self._own_part = zip(*(line.unfolded() for line in grid.lines), strict=True)
        self.unfolded = Grid(lines)  # the weights are those of the grid with its mirror images
        self._exterior_sum = cache(partial(ExteriorSum, grid=self.unfolded))  # for each term
        self.inflow = np.zeros(grid.size)
        if self.unfolded.periodic and grid.has_spectral_walls:  # the entry far from the walls
            self.diagonal = float(irfftn(self._periodic_symbol, self.unfolded.shape).flat[0])
            return
        if self.unfolded.periodic:
            self.diagonal = max(-float(self.apply(np.eye(1, grid.size)[0])[0]), 0.0)
            return
        self.weights = weighted_sum(((term.weight, self._weights_of(term)) for term in terms), grid.dim)
        self.diagonal = self.weights.total
        if outside is not None:
            self.inflow = self.stencil_inflow(outside) + self.long_inflow(outside)

    def apply(self, values: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(self.grid.size) if out is None else out
        convolve, minus_symbol = self._transform
        convolve(minus_symbol, values, out)
        if self.loss is not None:
            out[self.loss.points] -= self.loss.rates * values[self.loss.points]
        return out

    def with_loss(self, loss: BoundaryLoss | None) -> "LatticeOperator":
        """Return the operator with a region's boundary in its true place. Both share their convolution."""
        if loss is self.loss:
            return self
        operator = copy.copy(self)
        vars(operator).pop("exit_rate", None)
        operator.loss, operator._transform = loss, self._transform
        return operator

    def loss_rates(self) -> Floats:
        """Return what `loss` adds to the diagonal of −L_h, at every point."""
        rates = np.zeros(self.grid.size)
        if self.loss is not None:
            rates[self.loss.points] = self.loss.rates
        return rates

    def stencil_inflow(self, outside: FieldOfSpace) -> Floats:
        """Return Σ w_k·outside(x + kh) over the jumps that leave the box, for the terms with a stencil."""
        if not self.stencil_terms or not len((exits := self._exits).exit_points):
            return np.zeros(self.grid.size)
        arrivals = self._joint_stencil.weights[exits.exit_jumps] * outside(*exits.exit_places)
        return np.bincount(exits.exit_points, arrivals, self.grid.size).astype(float, copy=False)

    def long_inflow(self, outside: FieldOfSpace, key: str = "initial") -> Floats:
        """Return the same sum for the other terms. `key` names the values, should they grow too fast to be summed."""
        sums = (term.weight * self._exterior_sum(term)(outside, key) for term in self.long_terms)
        return sum(sums, np.zeros(self.unfolded.shape))[self._own_part].ravel()

    @cached_property
    def exit_rate(self) -> Floats:
        """The rate of the jumps from each point that leave the box."""
        return -self.apply(np.ones(self.grid.size))

    def weights_beside_spectral_walls(self) -> Floats:
        """Return the weight of a nearest neighbour along each axis, where the odd images take most of it away."""
        lines, unit = self.grid.lines, np.zeros(self.grid.shape)
        inwards = np.array([-1 if line.spectral[1] else 1 for line in lines])
        point = np.array([1 if line.spectral[0] else line.points // 2 for line in lines])
        point = np.where(inwards < 0, np.array(self.grid.shape) - 2, point)
        unit[tuple(point)] = 1
        neighbours = (point + np.diag(inwards)) % self.grid.shape
        return np.maximum(self.apply(unit.ravel()).reshape(unit.shape)[tuple(neighbours.T)], 0)

    @cached_property
    def _exits(self) -> Neighbours:
        return Neighbours(self.grid, self._joint_stencil.offsets)

    def convolution(self, torus: Sequence[int]) -> AnyConvolution:
        if self.grid.has_spectral_walls:
            return SineConvolution(self.grid, torus)
        from fracheat.solver.space.lattice.convolution import Convolution  # its library is slow to load

        return Convolution(self.grid.shape, torus, [line.mirrors for line in self.grid.lines])

    def circulant(self) -> tuple[tuple[int, ...], Floats]:
        """Return the shape of a torus about as large as the grid, and the symbol of −L_h wrapped onto it."""
        if self.unfolded.periodic:
            return self.unfolded.shape, self._periodic_symbol
        lines = enumerate(self.unfolded.lines)
        torus = tuple(own.points if own.is_periodic else _ring(own.points + 1, self.grid, n) for n, own in lines)
        return torus, np.maximum(_symbol_on(torus, self.weights), 0)

    @cached_property
    def _periodic_symbol(self) -> Floats:
        grid = self.unfolded
        symbols = (term.weight * term.torus_symbol(grid.spacing, grid.dim, grid.shape) for term in self._terms)
        return sum(symbols, np.zeros((*grid.shape[:-1], grid.shape[-1] // 2 + 1)))

    @cached_property
    def _transform(self) -> tuple[AnyConvolution, Floats]:
        """The convolution and its symbol. They are built on first use, since elimination needs neither."""
        if self.unfolded.periodic:
            torus, symbol = self.circulant()
        else:
            torus, weights = _embedding(self.weights, self.unfolded, self.grid)
            symbol = _symbol_on(torus, weights)
        convolve = self.convolution(torus)
        return convolve, convolve.arranged(-symbol)

    def _weights_of(self, term: Term) -> Weights:
        grid, radii = self.unfolded, [points - 1 for points in self.unfolded.shape]
        rings = [line.points * line.is_periodic for line in grid.lines]
        if any(rings):
            return term.ring_weights(grid.spacing, radii, rings)
        if self._reads_outside and term in self.long_terms:
            return self._exterior_sum(term).weights.within(radii)
        return term.weights(grid.spacing, grid.dim, radii)


def _symbol_on(torus: tuple[int, ...], weights: Weights) -> Floats:
    return weights.total - rfftn(weights.wrapped(torus)).real


def _ring(least: int, grid: Grid, axis: int) -> int:
    """Return a length of at least so many points that is quick to transform. Sines and cosines need an even one."""
    if grid.has_spectral_walls and any(grid.lines[axis].reflects):
        return 2 * next_fast_len(-(-least // 2), real=True)
    return next_fast_len(least, real=True)


def _embedding(weights: Weights, unfolded: Grid, grid: Grid) -> tuple[tuple[int, ...], Weights]:
    """Return a torus on which no jump wraps round into the box, and the weights to fold onto it.

    The two longest jumps along an axis may share a place if they weigh the same. That makes the side of the torus
    a power of two where the grid has 2ᵏ + 1 points.
    """
    torus, values = [], weights.values.copy()
    for axis, (reach, points) in enumerate(zip(weights.reach, unfolded.shape, strict=True)):
        if unfolded.lines[axis].is_periodic:
            torus.append(points)
            continue
        layers = np.moveaxis(values, axis, 0)
        may_share = reach == points - 1 > 0 and np.array_equal(layers[0], layers[-1])
        torus.append(_ring(points + reach - may_share, grid, axis))
        if may_share and torus[-1] == 2 * reach:
            layers[0] = 0
    return tuple(torus), Weights(values, weights.total)


def joint_stencil(terms: Sequence[Term], grid: Grid) -> Stencil:
    """Return the weighted stencils of terms that all have one, joined into one."""
    offsets = [np.zeros((0, grid.dim), dtype=np.int64)]
    weights: list[Floats] = [np.zeros(0)]
    for term in terms:
        stencil = term.stencil(grid.spacing, grid.dim)
        assert stencil is not None
        offsets.append(stencil.offsets)
        weights.append(term.weight * stencil.weights)
    return Stencil(np.concatenate(offsets), np.concatenate(weights))
