"""Caputo's derivative of an order in (1, 2], under which a mode oscillates:  pᵅ·(û − u₀/p − v₀/p²) = F̂.

A mode with the rate λ is E_α(−λtᵅ)·u₀ + t·E_{α,2}(−λtᵅ)·v₀. The transforms of these have two poles at the angles ±π/α,
which Talbot's contour misses. So the poles are taken out and inverted exactly, and the contour gets the rest.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rgamma

from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.memory import Memory, Monomial
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.special import talbot_rule

_SERIES_TERMS = 19  # they reach rounding where λtᵅ ≤ 1
_LARGEST = 1e100  # of λtᵅ: nothing is left of such a mode, and its square must not overflow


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
        return _mittag_leffler(self.alpha, 1, np.asarray(rate * self.effective_time(t)))

    def rate_response(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        """Return y(t) where F = −rate·y, y(0) = 0 and ∂ₜy(0) = 1. Rates and times broadcast."""
        return np.asarray(t) * _mittag_leffler(self.alpha, 2, np.asarray(rate * self.effective_time(t)))


def _mittag_leffler(alpha: float, beta: int, x: Floats) -> Floats:
    """Return E_{α,β}(−x) at x ≥ 0, for β = 1 or 2, to about 1e-13."""
    if alpha == 2:
        return np.asarray(np.cos(np.sqrt(x)) if beta == 1 else np.sinc(np.sqrt(x) / np.pi))
    (z, weights), values = _rule_for(alpha), np.empty(x.shape)
    series = rgamma(beta + alpha * np.arange(_SERIES_TERMS))
    _invert(alpha, beta, series, z, z**alpha, z ** (alpha - beta), weights, x.flatten(), values.reshape(-1))
    return values


@lru_cache(maxsize=16)
def _rule_for(alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the rule whose nodes keep best clear of the poles' ray, since taking a pole out cancels near it."""
    rules = map(talbot_rule, (13, 14, 15))
    return max(rules, key=lambda rule: np.min((np.angle(rule[0]) - np.pi / alpha) ** 2 / np.abs(rule[1])))


@kernel
def _invert(
    alpha: float,
    beta: int,
    series: Floats,
    z: np.ndarray,
    z_to_alpha: np.ndarray,
    numerators: np.ndarray,
    weights: np.ndarray,
    x: Floats,
    out: Floats,
) -> None:
    direction = cmath.exp(1j * math.pi / alpha)
    for i in range(len(x)):
        total, own = 0.0, min(x[i], _LARGEST)
        if own <= 1:
            for coefficient in series[::-1]:
                total = coefficient - own * total
        else:
            pole = own ** (1 / alpha) * direction
            residue = (1 / pole if beta == 2 else 1 + 0j) / alpha
            total = 2 * (residue * cmath.exp(pole)).real
            for j in range(len(z)):
                poles = residue / (z[j] - pole) + residue.conjugate() / (z[j] - pole.conjugate())
                total += (weights[j] * (numerators[j] / (z_to_alpha[j] + own) - poles)).real
        out[i] = total
