"""Caputo's derivative of an order in (1, 2], under which a mode oscillates:  pᵅ·(û − u₀/p − v₀/p²) = F̂.

A mode with the rate λ is E_α(−λtᵅ)·u₀ + t·E_{α,2}(−λtᵅ)·v₀.
"""

import math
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

    @property
    def damping(self) -> float:
        """A mode with the frequency ω = λ^(1/α) oscillates within the envelope exp(−damping·ωt). It is 0 at α = 2."""
        return math.sin(math.pi / self.alpha - math.pi / 2)

    def symbol(self, p: ArrayLike) -> np.ndarray:
        return np.asarray(p) ** self.alpha

    def relaxation(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        return mittag_leffler(self.alpha, -np.asarray(rate * self.effective_time(t)))

    def rate_response(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        """Return y(t) where F = −rate·y, y(0) = 0 and ∂ₜy(0) = 1. Rates and times broadcast."""
        return np.asarray(t) * mittag_leffler(self.alpha, -np.asarray(rate * self.effective_time(t)), 2)

    def pole(self, rate: ArrayLike) -> np.ndarray:
        """Return the p above the real axis with pᵅ = −rate. A mode oscillates like exp(pt)."""
        beyond = math.pi / self.alpha - math.pi / 2  # so that α = 2 has no damping, not even by rounding
        return np.asarray(np.asarray(rate) ** (1 / self.alpha) * complex(-math.sin(beyond), math.cos(beyond)))

    def oscillation(self, rate: ArrayLike, t: ArrayLike) -> np.ndarray:
        """Return the number whose real part is the poles' share of `relaxation`. The rest of that keeps one sign."""
        return np.asarray(2 / self.alpha * np.exp(self.pole(rate) * t))


@dataclass(frozen=True, kw_only=True)
class AveragedWave(Wave):
    """A wave whose modes are averaged over the times up to t. What it makes of u₀, times t, a wave makes of v₀."""

    def relaxation(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        return mittag_leffler(self.alpha, -np.asarray(rate * self.effective_time(t)), 2)

    def response(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        time = self.effective_time(t)
        return np.asarray(time * mittag_leffler(self.alpha, -np.asarray(rate * time), self.alpha + 2))

    def oscillation(self, rate: ArrayLike, t: ArrayLike) -> np.ndarray:
        exponent = self.pole(rate) * t
        return np.asarray(2 / self.alpha * np.exp(exponent) / np.where(exponent == 0, 1, exponent))
