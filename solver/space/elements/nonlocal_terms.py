"""The terms of L that are not local.

A term acts through its symbol on the modes of each axis. Those are flat at the ends, which mirrors jumps at a sealed
wall, and at a cut far beyond an open side. Past a value wall the axis goes on, and holds the wall's values.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.modes import NEUMANN, ModalTransform, axis_modes
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tensor_product import Matrix, along_axes, along_space


def symbol_parts(terms: Sequence[Term], waves: Sequence[Floats]) -> dict[tuple[int, ...], Floats]:
    """Return the parts of the symbol ψ = parts[()] + Σ ξᵢξⱼ·parts[i, j], each of which is even along every axis."""
    dim = len(waves)
    sums: dict[tuple[int, ...], Floats] = {(): np.zeros(np.broadcast_shapes(*map(np.shape, waves)))}
    for term in terms:
        if is_even(term, dim):
            sums[()] = sums[()] + term.weight * term.fine_symbol(*waves)
            continue
        lifted = [np.maximum(wave, 1e-3 * wave[wave > 0].min()) for wave in waves]  # the odd parts divide by them
        for signs in itertools.product([1], *[(1, -1)] * (dim - 1)):
            share = term.weight * term.fine_symbol(*map(np.multiply, signs, lifted)) / 2 ** (dim - 1)
            sums[()] = sums[()] + share * (sum(waves) > 0)
            for i, j in itertools.combinations(range(dim), 2):
                sums[i, j] = sums.get((i, j), 0.0) + share * signs[i] * signs[j] / (lifted[i] * lifted[j])
    return sums


def is_even(term: Term, dim: int) -> bool:
    """Return whether the term is its own mirror image along every axis."""
    return dim == 1 or all(term.is_own_mirror_image(axis, dim) for axis in range(dim))


class NonlocalDiffusion:
    """The sum of the terms with long jumps. Below, a prime marks the place where a jump lands, and w is its rate."""

    def __init__(self, terms: Sequence[Term], space: ElementSpace) -> None:
        self._space, axes = space, space.wide_axes
        densities = [term for term in terms if not isinstance(term, Jump)]
        used = {n for term in densities for n in term.axes(len(axes))}
        modes = [axis_modes(axis, NEUMANN) if n in used else None for n, axis in enumerate(axes)]
        self.transform = ModalTransform(modes)
        self.parts = symbol_parts(densities, self.transform.waves) if densities else {}
        self._shifts = [
            (term.weight, [_shift(axis, own, sign * z) for axis, own, z in zip(axes, space.axes, term.z, strict=True)])
            for term in terms
            if isinstance(term, Jump)
            for sign in (1, -1)
        ]
        self._own = (slice(None), *space.own_part)

    def __call__(self, phi: Floats, exterior: Floats | None, inner: Floats | None) -> Floats:
        """Return Σ w·D̄·(φ′ − φ).

        D̄ is the mean of `inner` over both ends of a jump, or its value at the start if the jump crosses a wall.
        `exterior` has φ on the wide axes, but for the own part.
        """
        wide = self._widened(phi, exterior)
        if inner is None:
            return self._apply(wide)
        image = inner * self._apply(wide) + self._weighted(inner, phi, wide) / 2
        if self._space.has_exterior:
            return image - inner * self._weighted(np.ones((1, *self._space.shape)), phi, wide) / 2
        return image - inner * self._apply(wide) / 2

    def _weighted(self, factor: Floats, phi: Floats, wide: Floats) -> Floats:
        """Return Σ w·factor′·(φ′ − φ), over the jumps that stay inside."""
        factor = self._widened(factor, None)
        return self._apply(factor * wide) - phi * self._apply(factor)

    def _widened(self, values: Floats, exterior: Floats | None) -> Floats:
        """Return the values on the wide axes, with `exterior` or 0 past the walls."""
        if not self._space.has_exterior:
            return values
        wide = np.empty((len(values), *(axis.size for axis in self._space.wide_axes)))
        wide[:], wide[self._own] = 0 if exterior is None else exterior, values
        return wide

    def _apply(self, wide: Floats) -> Floats:
        """Return Σ w·(φ′ − φ) on the own nodes, from φ on the wide axes."""
        image: Floats = np.zeros(())
        axes = self._space.wide_axes
        if self.parts:
            amplitudes = -self.parts[()] * self.transform.forward(wide)
            for i, j in filter(None, self.parts):
                mixed = along_space(i, axes[i].derivative, along_space(j, axes[j].derivative, wide))
                amplitudes += self.parts[i, j] * self.transform.forward(mixed)
            image = self.transform.back(amplitudes)[self._own]
        for weight, matrices in self._shifts:
            image = image + weight * (along_axes(matrices, wide) - wide[self._own])
        return image


def _shift(wide: Axis, own: Axis, by: float) -> Matrix:
    """Return the matrix that interpolates to where the own nodes land, round the period or mirrored at the ends."""
    low, length = wide.edges[0], wide.edges[-1] - wide.edges[0]
    landed = own.x + by
    if wide.is_periodic:
        folded = low + (landed - low) % length
    else:
        folded = low + length - np.abs((landed - low) % (2 * length) - length)
    landed = np.where((landed < low) | (landed > wide.edges[-1]), folded, landed)
    # Within a gap, even rounding would mix the two sides.
    edges = np.array(wide.edges)
    nearest = edges[np.rint(np.interp(landed, edges, np.arange(len(edges)))).astype(int)]
    return wide.interpolation(np.where(np.abs(landed - nearest) < 4e-15 * (np.abs(own.x) + abs(by)), nearest, landed))
