"""What every term of a Lévy operator provides."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fracheat.solver.fields.keys import Key, check_values, declared, keys_of
from fracheat.solver.fields.validation import number_in
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.operators.weights import Stencil, Weights, torus_angles


class Lengths(NamedTuple):
    """Those of the problem. A term measures by them, so that nothing depends on the unit of length."""

    step: float = 0.125
    half_width: float = 4.0


def _check_weight(key: str, value: Any) -> float:
    return number_in(key, value, 0, 1e30)


@dataclass(frozen=True, kw_only=True)
class Term(ABC):
    """A symmetric Lévy operator. Its methods leave `weight` out: whoever sums the terms applies it.

    A term with finitely many weights defines `stencil`. Any other overrides `weights`, `torus_symbol` and `tail`.
    """

    kind: ClassVar[str]
    title: ClassVar[str]

    weight: float = declared(Key(_check_weight, "number", "weight", "Multiplies this term", ("1", "1")), default=1.0)

    lengths: Lengths = field(default=Lengths(), compare=False, repr=False)

    def __post_init__(self) -> None:
        check_values(self)

    def to_dict(self) -> dict[str, Any]:
        given = [name for name, key in keys_of(type(self)).items() if getattr(self, name) != key.default]
        return {"kind": self.kind, **{name: _as_lists(getattr(self, name)) for name in given}}

    def measured_by(self, lengths: Lengths) -> Self:
        term = copy.copy(self)
        object.__setattr__(term, "lengths", lengths)
        return term

    def check_dimension(self, dim: int) -> None:
        """Raise ProblemError if the term makes no sense in this dimension."""
        return

    def axes(self, dim: int) -> tuple[int, ...]:
        """The axes along which it may jump."""
        return tuple(range(dim))

    @abstractmethod
    def order(self, dim: int) -> float:
        """The infimum of the r for which Σ min(|kh|ʳ, 1)·w_k stays bounded as h → 0."""

    @abstractmethod
    def symbol(self, *xi: Floats) -> Floats:
        """ψ(ξ) ≥ 0, where L exp(iξ·x) = −ψ(ξ) exp(iξ·x). This is the symbol of L, not of L_h."""

    def symbol_doubt(self, dim: int) -> float:
        """The relative error of `symbol`, where it is no closed form."""
        return 0.0

    @abstractmethod
    def latex(self, dim: int) -> str:
        """L u. A leading minus is the sign of the whole."""

    def definition(self, dim: int) -> str:
        """In LaTeX, whatever `latex` leaves as a symbol."""
        return ""

    def stencil(self, h: float, dim: int) -> Stencil | None:
        return None

    def weights(self, h: float, dim: int, radius: int) -> Weights:
        """The weights with |kᵢ| ≤ radius."""
        stencil = self.stencil(h, dim)
        assert stencil is not None
        return stencil.within(radius)

    def torus_symbol(self, h: float, dim: int, points: int) -> Floats:
        """The eigenvalues of −L_h on a torus, laid out as by a real FFT."""
        stencil = self.stencil(h, dim)
        assert stencil is not None
        angles = torus_angles(points, dim)
        result = np.zeros(np.broadcast_shapes(*map(np.shape, angles)))
        for offset, weight in zip(stencil.offsets % points, stencil.weights, strict=True):
            result += 2 * weight * np.sin(sum(k * angle for k, angle in zip(offset, angles, strict=True)) / 2) ** 2
        return result

    def tail(self, *z: Floats) -> Floats:
        """The Lévy density at a long jump z, which has one component for each of `axes`."""
        raise NotImplementedError(f"{self.kind} has no long jumps")


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


def squared_norm(components: tuple[Floats, ...] | list[Floats]) -> Floats:
    return np.asarray(sum(np.square(component, dtype=float) for component in components))
