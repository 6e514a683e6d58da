"""The inflow from the values on spectral walls.

A term is −ψ(A)(u − H), where A is −Δ_h with the value 0 on those walls, and H extends their values harmonically.
Since A·H = b, the walls' part of the five-point rule, the inflow ψ(A)·H is (ψ(A)/A)·b. For a Bernstein function ψ, that
matrix has no negative entry, and ψ(A) has no positive one off its diagonal. So the scheme is monotone.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.domain import Side
from fracheat.solver.operators.term import squared_norm
from fracheat.solver.operators.weights import lattice_waves
from fracheat.solver.space.lattice.lattice_operator import AnyConvolution, LatticeOperator, joint_stencil
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.support.arrays import Floats

_ON_THE_WALL = 1e-10  # of the axis: an odd image is 0 there, which rounding must not turn into ±1


class SpectralWalls:
    """The inflows are those of `phi(U, t)` on the walls, as flat arrays."""

    def __init__(
        self, operator: LatticeOperator, boundary: LatticeBoundary, phi: Callable[[Floats, float], Floats]
    ) -> None:
        self._operator, self._boundary, self._grid, self._phi = operator, boundary, boundary.grid, phi
        self._sides = boundary.spectral_sides
        self._responses: dict[Side, Floats] = {}  # to the value 1 on one side

    def by_stencil(self, t: float) -> Floats:
        """Return the inflow of the local terms, which read each wall from the points beside it."""
        stencil, inflow = joint_stencil(self._operator.stencil_terms, self._grid), np.zeros(self._grid.shape)
        for side in self._sides:
            inflow[_beside(side)] += stencil.weights[stencil.offsets[:, side.axis] > 0].sum() * self._values(side, t)
        return inflow.ravel()

    def by_long_jumps(self, t: float) -> Floats:
        """Return the inflow of the other terms, where none of their jumps leaves the box."""
        inflow, varying = np.zeros(self._grid.size), {}
        for side in self._sides:
            if not self._boundary.exterior[side].depends_on <= {"t", AXES[side.axis]}:
                varying[side] = self._values(side, t)
            elif value := self._values(side, t).flat[0]:
                if side not in self._responses:
                    self._responses[side] = self._response({side: np.ones(())})
                inflow += value * self._responses[side]
        return inflow + self._response(varying) if varying else inflow

    def linear_extension(self, t: float) -> Callable[[list[Floats]], Floats]:
        """Return H as a function of places, for values that are constant along one axis's walls, or all alike."""
        first, last = self._sides[0], self._sides[-1]
        low, high = (self._values(side, t).flat[0] for side in (first, last))
        x = self._grid.axes[first.axis]
        slope = (high - low) / (x[-1] - x[0]) if first.axis == last.axis else 0.0
        return lambda places: low + slope * (places[first.axis] - x[0])

    def folded(self, places: list[Floats]) -> tuple[list[Floats], Floats]:
        """Return the places mirrored back through the spectral walls, and the sign that their images have."""
        places, sign = [*places], np.ones(())
        for axis, line in enumerate(self._grid.lines):
            if any(line.spectral):
                start, end = line.x[[0, -1]] if line.spectral[0] else line.x[[-1, 0]]
                depth = (places[axis] - start) / (end - start)
                sign, depth = sign * np.sign(depth), np.abs(depth)
                if all(line.reflects):
                    (turns, depth), far = np.divmod(depth, 2), -1.0 if all(line.spectral) else 1.0
                    sign = sign * (-far) ** turns * np.where(depth > 1, far, 1.0)
                    depth = 1 - np.abs(1 - depth)
                    sign = sign * ((depth < 1 - _ON_THE_WALL) | (far > 0))
                sign = sign * (depth > _ON_THE_WALL)
                places[axis] = start + depth * (end - start)
        return places, sign

    def _values(self, side: Side, t: float) -> Floats:
        return self._phi(self._boundary.on_side(side, t), t)

    def _response(self, values: dict[Side, Floats]) -> Floats:
        """Return the sum over the terms of (ψ(A)/A)·b, with A and b along each term's own axes."""
        (convolve, symbols), grid = self._quotients, self._grid
        total, image = np.zeros(grid.size), np.empty(grid.size)
        for axes, symbol in symbols.items():
            b = np.zeros(grid.shape)
            for side in (side for side in values if side.axis in axes):
                b[_beside(side)] += values[side] / grid.spacing[side.axis] ** 2
            convolve(symbol, b.ravel(), image)
            total += image
        return total

    @cached_property
    def _quotients(self) -> tuple[AnyConvolution, dict[tuple[int, ...], Floats]]:
        """The convolution, and ψ(λ)/λ summed over the terms that have the same axes."""
        grid, torus = self._grid, self._operator.circulant()[0]
        convolve, waves = self._operator.convolution(torus), lattice_waves(grid.spacing, grid.dim, torus)
        symbols: dict[tuple[int, ...], Floats] = {}
        for term in self._operator.long_terms:
            axes, psi = term.axes(grid.dim), term.weight * term.torus_symbol(grid.spacing, grid.dim, torus)
            if any(side.axis in axes for side in self._sides):
                squares = squared_norm([waves[axis] for axis in axes])
                quotient = convolve.arranged(psi / np.where(squares > 0, squares, np.inf))
                symbols[axes] = symbols.get(axes, 0.0) + quotient
        return convolve, symbols


def _beside(side: Side) -> tuple[slice, ...]:
    """Return the index of the layer of points next to a side."""
    return (*[slice(None)] * side.axis, slice(-2, -1) if side.end else slice(1, 2))
