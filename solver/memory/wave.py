"""Caputo's derivative of an order in (1, 2], under which a mode oscillates:  pᵅ·(û − u₀/p − v₀/p²) = F̂.

A mode with the rate λ is E_α(−λtᵅ)·u₀ + t·E_{α,2}(−λtᵅ)·v₀.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.memory import Memory, Monomial
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.mittag_leffler import mittag_leffler


@dataclass(frozen=True, kw_only=True)
class Wave(Memory):
    """It has no `terms`, and no kernel of its own: it is the memory `of_rate`, applied to ∂ₜu."""

    alpha: float

    @cached_property
    def monomial(self) -> Monomial:
        return Monomial(1.0, self.alpha)

    @property
    def order(self) -> float:
        return self.alpha

    @property
    def of_rate(self) -> Memory:
        """Caputo's derivative of the order α − 1."""
        return Memory((Caputo(alpha=max(self.alpha - 1, 1e-6)),))

    def symbol(self, p: ArrayLike) -> np.ndarray:
        return np.asarray(p) ** self.alpha

    def relaxation(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        return mittag_leffler(self.alpha, -np.asarray(rate * self.effective_time(t)))

    def rate_response(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        """Return y(t) where F = −rate·y, y(0) = 0 and ∂ₜy(0) = 1. Rates and times broadcast."""
        return np.asarray(t) * mittag_leffler(self.alpha, -np.asarray(rate * self.effective_time(t)), 2)
