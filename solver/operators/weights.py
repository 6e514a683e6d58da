"""The discrete operator L_h u(x) = Σ w_k·(u(x + kh) − u(x)), with w_k = w_{−k} ≥ 0, in two forms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fracheat.solver.ground.arrays import Floats, Integers


@dataclass(frozen=True)
class Weights:
    """w_k on a block of odd sides centred on k = 0, where it is 0, and the sum over the whole infinite lattice."""

    values: Floats
    total: float

    @property
    def reach(self) -> tuple[int, ...]:
        return tuple(side // 2 for side in self.values.shape)

    def within(self, radius: int) -> "Weights":
        block = tuple(slice(max(r - radius, 0), r + radius + 1) for r in self.reach)
        return Weights(self.values[block], self.total)

    def wrapped(self, shape: Sequence[int]) -> Floats:
        """The block folded onto a torus, with k = 0 at index 0."""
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
        """Each weight at its offset and at the opposite one."""
        keep = (weights > 0) & offsets.any(axis=1)
        offsets, weights = offsets[keep].astype(np.int64), weights[keep]
        return cls(np.concatenate([offsets, -offsets]), np.concatenate([weights, weights]))

    def within(self, radius: int) -> Weights:
        near = np.abs(self.offsets).max(axis=1) <= radius
        reach = np.abs(self.offsets[near]).max(axis=0, initial=0)
        values = np.zeros(2 * reach + 1)
        np.add.at(values, tuple((self.offsets[near] + reach).T), self.weights[near])
        return Weights(values, float(self.weights.sum()))


def second_differences(h: float, dim: int, axes: Sequence[int]) -> Stencil:
    """Δ_h along the given axes."""
    return Stencil.symmetric(np.eye(dim)[list(axes)], np.full(len(axes), h**-2))


def torus_angles(points: int, dim: int) -> tuple[Floats, ...]:
    """The angles θ = ξh of a real FFT on `points`^dim, shaped to broadcast."""
    axes = [np.fft.fftfreq(points)] * (dim - 1) + [np.fft.rfftfreq(points)]
    return tuple(2 * np.pi * axis for axis in np.meshgrid(*axes, indexing="ij", sparse=True))
