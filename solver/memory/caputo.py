"""Caputo's derivative, with the symbol (p + λ)ᵅ − λᵅ. With a tempering λ > 0 it turns classical after the time 1/λ.

Its kernel is the mixture  k(t) = sin(πα)/π · ∫₀^∞ exp(−(λ + μ)t)·μᵅ/(λ + μ) dμ,  which is t^(−α)/Γ(1 − α) at λ = 0.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expm1, gammainc, gammaincc, log1p, rgamma

from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import exponent, number, zero_or_scale
from fracheat.solver.memory.exponential_sum import NEGLIGIBLE_FROM, SLOW_BELOW, ExponentialSum
from fracheat.solver.memory.term import ElementaryTerm
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_STEP = 0.37  # of the trapezoidal rule in log μ, whose error is about exp(−π²/step)
_BEYOND = 90  # steps, a factor of 3e14: so far from λ and from the longest time, the mixture is a pure power of μ


def _check_order(key: str, value: Any) -> float:
    if 1 < number(key, value) <= 2:
        cause = f"must lie in (0, 1], not {number(key, value):.10g}: a wave cannot be a term of a memory"
        raise ProblemError(key, cause, remedy="give that alpha alone, in place of `memory`")
    return exponent(key, value)


@dataclass(frozen=True, kw_only=True)
class Caputo(ElementaryTerm):
    kind = "caputo"
    title = "Caputo"

    alpha: float = declared(Key(_check_order, "exponent", "α", "The order; 1 is the ordinary ∂ₜ", ("0.5",) * 2, "α"))
    tempering: float = declared(
        Key(zero_or_scale, "number", "tempering λ", "Traps let go after about the time 1/λ", ("0",) * 2, "λ"), 0.0
    )

    @property
    def order(self) -> float:
        return self.alpha

    @property
    def is_power(self) -> bool:
        return self.alpha == 1 or not self.tempering

    def symbol(self, p: np.ndarray) -> np.ndarray:
        if self.is_power:
            return p**self.alpha
        return np.asarray(self.tempering**self.alpha * expm1(self.alpha * log1p(p / self.tempering)))

    def kernel(self, t: Floats) -> Floats:
        alpha, rate = self.alpha, self.tempering
        power = t**-alpha * rgamma(1 - alpha)
        if self.is_power:
            return np.asarray(power)
        return np.maximum(power * np.exp(-rate * t) - rate**alpha * gammaincc(1 - alpha, rate * t), 0)

    def integral(self, t: Floats) -> Floats:
        alpha, rate = self.alpha, self.tempering
        if self.is_power:
            return t ** (1 - alpha) / math.gamma(2 - alpha)
        return np.asarray(t * self.kernel(t) + alpha * rate ** (alpha - 1) * gammainc(1 - alpha, rate * t))

    def exponential_sum(self, shortest: float, longest: float) -> ExponentialSum:
        alpha, rate, unit = self.alpha, self.tempering, SLOW_BELOW / longest
        if alpha == 1:
            return ExponentialSum(1.0, np.zeros(0), np.zeros(0))
        # All terms count their steps from the same unit, so untempered ones share their rates.
        first, last = -_BEYOND, math.ceil(math.log(NEGLIGIBLE_FROM / shortest / unit) / _STEP)
        if rate:
            bend = round(math.log(rate / unit) / _STEP)
            first, last = min(first, bend - _BEYOND), max(last, bend + _BEYOND)
        mu = unit * np.exp(_STEP * np.arange(first, last + 1))
        weights = _STEP * math.sin(math.pi * min(alpha, 1 - alpha)) / math.pi * mu**alpha * (mu / (rate + mu))
        # Beyond both ends the rule is a geometric series: of rates as good as λ, and of rates as good as infinite.
        weights[0] /= -math.expm1(-(alpha + bool(rate)) * _STEP)
        return ExponentialSum(weights[-1] / mu[-1] / math.expm1((1 - alpha) * _STEP), rate + mu, weights)

    def latex(self, subscript: str = "") -> str:
        if self.alpha == 1:
            return r"\partial_t u"
        orders = [self.alpha] if self.is_power else [self.alpha, self.tempering]
        return r"\partial_t^{" + r",\,".join(map(latex_number, orders)) + "} u"

    def definition(self, parameters: Mapping[str, float], subscript: str = "") -> str:
        tempered = r"\partial_t^{\alpha,\lambda}\text{: symbol }{(p + \lambda)}^\alpha - \lambda^\alpha"
        return "" if self.is_power else tempered
