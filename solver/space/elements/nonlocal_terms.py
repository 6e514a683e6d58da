"""The terms of L that are not local.

A term acts through its symbol on the modes of each axis. Those are flat at the ends, which mirrors jumps at a sealed
wall, and at a cut far beyond an open side. Past a value wall the axis goes on, and holds the wall's values. At a
spectral wall the modes vanish, and the symbol acts on u less the harmonic extension of the walls' values.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from fracheat.solver.model.shapes import harmonic
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.term import Term, squared_norm
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.modes import ModalTransform, axis_modes
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats, on_axis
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
        robin = [[np.inf if (n, end) in space.spectral_walls else 0.0 for end in (0, 1)] for n in range(len(axes))]
        self.modes = [axis_modes(axis, tuple(robin[n])) if n in used else None for n, axis in enumerate(axes)]
        self.transform = ModalTransform(self.modes)
        self._walls = {(n, end): self._wall_response(densities, n, end) for n, end in space.spectral_walls if n in used}
        self.parts = symbol_parts(densities, self.transform.waves) if densities else {}
        self._shifts = [
            (term.weight, [_shift(axis, own, sign * z) for axis, own, z in zip(axes, space.axes, term.z, strict=True)])
            for term in terms
            if isinstance(term, Jump)
            for sign in (1, -1)
        ]
        self._own = (slice(None), *space.own_part)

    def _wall_response(self, terms: Sequence[Term], n: int, end: int) -> tuple[ModalTransform, Floats]:
        """Return the transform along a spectral wall, and the factor from its amplitudes to those of ψ·H.

        On a line, H is harmonic. A wave along the wall leaves the share ξₙ²/|ξ|² of each of that line's amplitudes.
        """
        across, waves, modes = self._space.wide_axes[n], self.transform.waves, self.modes[n]
        assert modes is not None
        has_opposite = (n, 1 - end) in self._space.spectral_walls
        x = across.x
        line = harmonic(across.radial_power, x, x[end - 1], x[-end]) if has_opposite else np.ones(len(x))
        factor: Floats = np.zeros(())
        for term in (term for term in terms if n in term.axes(len(waves))):
            share = waves[n] ** 2 / squared_norm([waves[axis] for axis in term.axes(len(waves))])
            factor = factor + term.weight * term.fine_symbol(*waves) * share
        along = ModalTransform([None if axis == n else own for axis, own in enumerate(self.modes)])
        return along, factor * on_axis(modes.analysis @ line, n, len(waves))

    def __call__(self, phi: Floats, exterior: Floats | None, inner: Floats | None) -> Floats:
        """Return Σ w·D̄·(φ′ − φ).

        D̄ is the mean of `inner` over both ends of a jump, or its value at the start if the jump ends at a wall.
        `exterior` has φ on the wide axes, but for the own part.
        """
        wide = self._widened(phi, exterior)
        if inner is None:
            return self._apply(wide)
        image = inner * self._apply(wide) + self._weighted(inner, phi, wide) / 2
        if self._space.has_exterior or self._walls:
            return image - inner * self._weighted(np.ones((1, *self._space.shape)), phi, wide) / 2
        return image - inner * self._apply(wide) / 2

    def _weighted(self, factor: Floats, phi: Floats, wide: Floats) -> Floats:
        """Return Σ w·factor′·(φ′ − φ), over the jumps that stay inside."""
        factor = self._widened(factor, None)
        if self._walls:
            factor = factor.copy()
            for n, end in self._walls:
                np.moveaxis(factor, n + 1, 0)[-end] = 0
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
            for (n, end), (along, factor) in self._walls.items():
                amplitudes += factor * along.forward(self._on_wall(wide, n, end))
            image = self.transform.back(amplitudes)[self._own]
        for weight, matrices in self._shifts:
            image = image + weight * (along_axes(matrices, wide) - wide[self._own])
        return image

    def _on_wall(self, wide: Floats, n: int, end: int) -> Floats:
        """Return φ on a spectral wall. If that goes on past a restricted one, its value is the same all along it."""
        values = wide.take([-end], n + 1)
        if not self._space.has_exterior:
            return values
        middle = [0 if axis == n else (own.start + own.stop) // 2 for axis, own in enumerate(self._space.own_part)]
        return np.broadcast_to(values[:, *(slice(index, index + 1) for index in middle)], values.shape)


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
