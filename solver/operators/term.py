"""What every term of a Lévy operator provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.operators.weights import Counts, Spacing, Stencil, Weights, torus_angles
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.frozen_table import FrozenTable


class Setting(NamedTuple):
    """The lengths and parameters of a term's problem. A term scales by these, so nothing depends on the unit."""

    step: float = 0.125
    half_width: float = 4.0
    parameters: Mapping[str, float] = FrozenTable()


@dataclass(frozen=True, kw_only=True)
class Term(WeightedTerm, ABC):
    """A symmetric Lévy operator.

    A term with finitely many weights defines `stencil`. Any other overrides `weights`, `ring_weights`,
    `torus_symbol` and `tail`. A step, a radius or a number of points is one for all axes, or one for each.
    """

    setting: Setting = field(default=Setting(), compare=False, repr=False)

    def placed_in(self, setting: Setting) -> Self:
        term = copy.copy(self)
        object.__setattr__(term, "setting", setting)
        return term

    def check_dimension(self, dim: int) -> None:
        """Raise ProblemError if the term makes no sense in this dimension."""
        return

    def axes(self, dim: int) -> tuple[int, ...]:
        """Return the axes along which it may jump."""
        return tuple(range(dim))

    @property
    def is_local(self) -> bool:
        """Whether it is a differential operator."""
        return False

    @property
    def is_function_of_laplacian(self) -> bool:
        """Whether it is one function of the whole Δ in any dimension, and so has a form in a cylinder or a sphere."""
        return False

    def fault_at_spectral_walls(self, dim: int) -> str:
        """Return why the term has no spectral form, or "" if it is a sum of Bernstein functions of Δ along its axes."""
        if self.is_local:
            is_even = all(self.is_own_mirror_image(axis, dim) for axis in range(dim))
            return "" if is_even else "is slanted, so it is no function of Δ"
        return "is given by its jumps, not as a function of Δ, and their mirror images could make a weight negative"

    def is_own_mirror_image(self, axis: int, dim: int) -> bool:
        """Return whether reversing this axis leaves the term as it is."""
        xi = np.random.default_rng(0).normal(size=(dim, 8)) / self.setting.half_width
        there, mirrored = self.symbol(*xi), self.symbol(*(-k if n == axis else k for n, k in enumerate(xi)))
        return bool(np.allclose(there, mirrored, rtol=0, atol=1e-9 * there.max()))

    @abstractmethod
    def order(self, dim: int) -> float:
        """Return the infimum of the r for which Σ min(|kh|ʳ, 1)·w_k stays bounded as h → 0."""

    @abstractmethod
    def symbol(self, *xi: Floats) -> Floats:
        """Return ψ(ξ) ≥ 0, where L exp(iξ·x) = −ψ(ξ) exp(iξ·x). This is the symbol of L, not of L_h."""

    def fine_symbol(self, *xi: Floats) -> Floats:
        """Return `symbol` to more digits, at more cost, where it is found by quadrature."""
        return self.symbol(*xi)

    def fine_symbol_error(self, dim: int) -> float:
        """Return the estimated relative error of `fine_symbol`."""
        return 0.0

    def symbol_error(self, dim: int) -> float:
        """Return the estimated relative error of `symbol`, which is 0 for a closed form."""
        return 0.0

    @abstractmethod
    def latex(self, dim: int) -> str:
        """Return L u in LaTeX. A leading minus is the sign of the whole."""

    def definition(self, dim: int) -> str:
        """Return in LaTeX the definition of any symbol that `latex` uses."""
        return ""

    def stencil(self, h: Spacing, dim: int) -> Stencil | None:
        """Return the weights of L_h if they are finitely many, and otherwise None."""
        return None

    def weights(self, h: Spacing, dim: int, radius: Counts) -> Weights:
        """Return the weights with |kᵢ| ≤ radius."""
        return self._own_stencil(h, dim).within(radius)

    def ring_weights(self, h: Spacing, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        """Return the weights where some axes, but not all, are periodic. `rings` has their points, and 0 elsewhere."""
        return self._own_stencil(h, len(radii)).on_rings(rings).within(radii)

    def torus_symbol(self, h: Spacing, dim: int, points: Counts) -> Floats:
        """Return the eigenvalues of −L_h on a torus, laid out as by a real FFT."""
        stencil, angles = self._own_stencil(h, dim), torus_angles(points, dim)
        result = np.zeros(np.broadcast_shapes(*map(np.shape, angles)))
        for offset, weight in zip(stencil.offsets % np.array(points), stencil.weights, strict=True):
            result += 2 * weight * np.sin(sum(k * angle for k, angle in zip(offset, angles, strict=True)) / 2) ** 2
        return result

    def tail(self, *z: Floats) -> Floats:
        """Return the Lévy density at a long jump z, which has one component for each of `axes`."""
        raise NotImplementedError(f"{self.kind} has no long jumps")

    def _own_stencil(self, h: Spacing, dim: int) -> Stencil:
        if (stencil := self.stencil(h, dim)) is None:
            raise NotImplementedError(f"{self.kind} has no stencil, so it has to define its own weights")
        return stencil


def neighbour_weights(terms: Sequence[Term], spacing: Sequence[float]) -> Floats:
    """Return the weight that the terms together give to a nearest neighbour, along each axis."""
    total = np.zeros(dim := len(spacing))
    for term in terms:
        block = term.weights(spacing, dim, 2)
        for axis in np.flatnonzero(block.reach):
            total[axis] += term.weight * block.values[tuple(block.reach + np.eye(dim, dtype=int)[axis])]
    return total


def squared_norm(components: tuple[Floats, ...] | list[Floats]) -> Floats:
    return np.asarray(sum(np.square(component, dtype=float) for component in components))
