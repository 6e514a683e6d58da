"""What every term of a memory provides.

A term maps u to b·∂ₜu + ∫ k(t − r)·∂ₜu(r) dr. Its *symbol* g(p) is p times the Laplace transform of b·δ + k. The
*kernel* k is a mixture of decaying exponentials with positive weights, and the maximum principle rests on that.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.memory.exponential_sum import ExponentialSum
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class MemoryTerm(WeightedTerm, ABC):
    """A term as the user states it. It is an `ElementaryTerm`, or else a sum of them."""

    @abstractmethod
    def parts(self, parameters: Mapping[str, float]) -> Sequence["ElementaryTerm"]:
        """Return the elementary terms that add up to this one, weight included. Raise ProblemError if it is invalid."""

    @abstractmethod
    def latex(self, subscript: str = "") -> str:
        """Return the term, applied to u, in LaTeX. The subscript, such as "_2", tells its symbols from a twin's."""

    def definition(self, parameters: Mapping[str, float], subscript: str = "") -> str:
        """Return in LaTeX the definition of any symbol that `latex` uses."""
        return ""

    def parameters_used(self, parameters: Mapping[str, float]) -> set[str]:
        """Return the names of those parameters on which the term depends."""
        return parameters_in(self)


@dataclass(frozen=True, kw_only=True)
class ElementaryTerm(MemoryTerm):
    """A term whose symbol and kernel have closed forms."""

    def parts(self, parameters: Mapping[str, float]) -> Sequence["ElementaryTerm"]:
        return [self]

    @property
    @abstractmethod
    def order(self) -> float:
        """The power of p that the symbol follows as p → ∞. It governs the earliest times."""

    @property
    def is_power(self) -> bool:
        """Whether the symbol is p to that order at every p."""
        return False

    @abstractmethod
    def symbol(self, p: np.ndarray) -> np.ndarray:
        """Return g(p), for real or complex p off the negative axis."""

    @abstractmethod
    def kernel(self, t: Floats) -> Floats:
        """Return k(t), for t > 0."""

    @abstractmethod
    def integral(self, t: Floats) -> Floats:
        """Return b + ∫₀ᵗ k, which is the term applied to u = t."""

    @abstractmethod
    def exponential_sum(self, shortest: float, longest: float) -> ExponentialSum:
        """Return the term as a sum that is good to 1e-10 between these two times. It may have many rates."""
