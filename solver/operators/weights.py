"""The discrete operator L_h u(x) = Σ w_k·(u(x + kh) − u(x)), with w_k = w_{−k} ≥ 0, in two forms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers

Spacing = float | Sequence[float]  # one for all axes, or one for each
Counts = int | Sequence[int]


def per_axis(value: Spacing, dim: int) -> np.ndarray:
    return np.broadcast_to(value, dim)


@dataclass(frozen=True)
class Weights:
    """The w_k in a block that is centred on k = 0, where it holds 0, and their sum over the whole infinite lattice."""

    values: Floats
    total: float

    @property
    def reach(self) -> tuple[int, ...]:
        return tuple(side // 2 for side in self.values.shape)

    @classmethod
    def from_rings(cls, values: Floats, total: float, rings: Sequence[int]) -> Self:
        """Return the weights of a block that has k = 0 at index 0 along each ring. A whole turn is no jump."""
        for axis, ring in enumerate(rings):
            if ring and values.shape[axis] > 1:
                k = np.arange(-(ring // 2), ring // 2 + 1)
                shares = np.where(2 * np.abs(k) == ring, 0.5, 1.0)
                values = np.moveaxis(np.moveaxis(values, axis, -1)[..., k] * shares, -1, axis)
        values, centre = values.copy(), tuple(side // 2 for side in values.shape)
        total, values[centre] = total - float(values[centre]), 0
        return cls(values, total)

    def within(self, radius: Counts) -> "Weights":
        radii = per_axis(radius, self.values.ndim)
        block = tuple(slice(max(r - own, 0), r + own + 1) for r, own in zip(self.reach, radii, strict=True))
        return Weights(self.values[block], self.total)

    def wrapped(self, shape: Sequence[int]) -> Floats:
        """Return the block folded onto a torus, with k = 0 at index 0."""
        indices = np.ix_(*(np.arange(-r, r + 1) % side for r, side in zip(self.reach, shape, strict=True)))
        flat = np.ravel_multi_index(indices, shape).ravel()
        return np.bincount(flat, self.values.ravel(), int(np.prod(shape))).reshape(shape).astype(float)


def weighted_sum(parts: Iterable[tuple[float, Weights]], dim: int) -> Weights:
    parts = list(parts)
    reach = [max((part.reach[axis] for _, part in parts), default=0) for axis in range(dim)]
    values = np.zeros([2 * r + 1 for r in reach])
    for factor, part in parts:
        block = tuple(slice(r - own, r + own + 1) for r, own in zip(reach, part.reach, strict=True))
        values[block] += factor * part.values
    return Weights(values, sum(factor * part.total for factor, part in parts))


@dataclass(frozen=True)
class Stencil:
    """Finitely many weights: `weights[i]` belongs to the lattice vector `offsets[i]`."""

    offsets: Integers
    weights: Floats

    @classmethod
    def symmetric(cls, offsets: np.ndarray, weights: Floats) -> Self:
        """Return the stencil with each weight at its offset and at the opposite one."""
        keep = (weights > 0) & offsets.any(axis=1)
        offsets, weights = offsets[keep].astype(np.int64), weights[keep]
        return cls(np.concatenate([offsets, -offsets]), np.concatenate([weights, weights]))

    def on_rings(self, rings: Sequence[int]) -> "Stencil":
        """Return the stencil with each offset taken the short way round."""
        sizes = np.array(rings)
        offsets = np.where(sizes > 0, (self.offsets + sizes // 2) % np.maximum(sizes, 1) - sizes // 2, self.offsets)
        return Stencil(offsets[offsets.any(axis=1)], self.weights[offsets.any(axis=1)])

    def within(self, radius: Counts) -> Weights:
        near = np.all(np.abs(self.offsets) <= np.array(radius), axis=1)
        reach = np.abs(self.offsets[near]).max(axis=0, initial=0)
        values = np.zeros(2 * reach + 1)
        np.add.at(values, tuple((self.offsets[near] + reach).T), self.weights[near])
        return Weights(values, float(self.weights.sum()))


def second_differences(h: Spacing, dim: int, axes: Sequence[int]) -> Stencil:
    """Return Δ_h along the given axes."""
    return Stencil.symmetric(np.eye(dim)[list(axes)], per_axis(h, dim)[list(axes)] ** -2.0)


def torus_angles(points: Counts, dim: int) -> tuple[Floats, ...]:
    """Return the angles θ = ξh of a real FFT, shaped to broadcast."""
    *others, last = per_axis(points, dim)
    axes = [*map(np.fft.fftfreq, others), np.fft.rfftfreq(last)]
    return tuple(2 * np.pi * axis for axis in np.meshgrid(*axes, indexing="ij", sparse=True))


def lattice_waves(h: Spacing, dim: int, points: Counts) -> list[Floats]:
    """Return the ξ at which Δ has the eigenvalues of Δ_h on a torus."""
    angles = torus_angles(points, dim)
    return [2 / step * np.sin(angle / 2) for step, angle in zip(per_axis(h, dim), angles, strict=True)]
