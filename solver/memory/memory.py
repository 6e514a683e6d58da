"""The derivative in time, as the numerical methods read it. With F the whole right-hand side,

g(p)·(û − u₀/p) = F̂,  where the symbol g is pᵅ for Caputo's derivative.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rgamma

from fracheat.solver.memory.exponential_sum import ExponentialSum, joined
from fracheat.solver.memory.relaxation import inverted
from fracheat.solver.memory.term import ElementaryTerm
from fracheat.solver.support import special
from fracheat.solver.support.arrays import Floats

_SERIES_BELOW, _SERIES_TERMS = 0.05, 10  # for smaller λtᵅ, 1 − E_α would cancel, and its series reaches rounding
_LOG_RATES = np.linspace(-300, 300, 6001)  # the range of log p in which `growth_rate` looks
_SCALES = np.geomspace(1e-12, 1, 25)  # shares of a time, at which `highest_order` looks


class Monomial(NamedTuple):
    """The symbol weight·pᵅ."""

    weight: float
    alpha: float


@dataclass(frozen=True)
class Memory:
    """A sum of terms with positive weights. Equal memories are equal values, so one may be the key of a cache."""

    terms: tuple[ElementaryTerm, ...] = ()

    @cached_property
    def monomial(self) -> Monomial | None:
        """The symbol, if it is a multiple of one power of p."""
        if all(term.is_power and term.order == self.order for term in self.terms):
            return Monomial(sum(term.weight for term in self.terms), self.order)
        return None

    @property
    def power(self) -> float | None:
        """α if the symbol is just pᵅ, and otherwise None."""
        return self.order if self.monomial and self.monomial.weight == 1 else None

    @cached_property
    def order(self) -> float:
        """The leading order, which governs the earliest times. It is 0 for exchange alone, under which u jumps."""
        return float(max(term.order for term in self.terms))

    @property
    def is_classical(self) -> bool:
        """Whether it is a multiple of ∂ₜ, and so has no history."""
        return self.monomial is not None and self.order == 1

    @property
    def is_wave(self) -> bool:
        return self.order > 1

    def symbol(self, p: ArrayLike) -> np.ndarray:
        """Return g(p), for real or complex p off the negative axis."""
        return np.asarray(sum(term.weight * term.symbol(np.asarray(p)) for term in self.terms))

    def kernel(self, t: Floats) -> Floats:
        """Return k(t) at t > 0, the weight that a change of u has so much later. The part of ∂ₜ has none."""
        return np.asarray(sum(term.weight * term.kernel(t) for term in self.terms))

    def integral(self, t: Floats) -> Floats:
        """Return the derivative of u = t, which is ∫₀ᵗ k plus the weight of ∂ₜ."""
        return np.asarray(sum(term.weight * term.integral(t) for term in self.terms))

    def exponential_sum(self, shortest: float, longest: float) -> ExponentialSum:
        """Return a short sum for the kernel between these times. Its error is about 1e-10 of the mean of k up to t."""
        sums = ((term.weight, term.exponential_sum(shortest, longest)) for term in self.terms)
        return joined(sums, shortest, longest)

    def effective_time(self, t: ArrayLike) -> Any:
        """Return 1/g(1/t) at t > 0, which is tᵅ for one order. It stands for the time in estimates such as √(D·t)."""
        if self.monomial:
            return np.asarray(t, dtype=float) ** self.order / self.monomial.weight
        return 1 / self.symbol(1 / np.asarray(t, dtype=float))

    def order_at(self, t: ArrayLike) -> Any:
        """Return the power of t that `effective_time` follows around t. It is α for one order."""
        if self.monomial:
            return self.order + np.zeros(np.shape(t))
        return np.log(self.effective_time(np.multiply(t, 1.01)) / self.effective_time(t)).clip(0) / math.log(1.01)

    def highest_order(self, end: float) -> float:
        """Return the highest `order_at` any time up to `end`."""
        return self.order if self.monomial else float(self.order_at(end * _SCALES).max())

    def growth_rate(self, gain: float) -> float:
        """Return roughly the p with g(p) = gain: where F = gain·u, u grows like exp(pt). It may be infinite."""
        if not gain > 0:
            return 0.0
        with np.errstate(over="ignore"):
            if self.monomial:
                return float(np.float64(gain / self.monomial.weight) ** (1 / self.order))
            return float(np.exp(np.interp(gain, self.symbol(np.exp(_LOG_RATES)), _LOG_RATES, right=np.inf)))

    def relaxation(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        """Return y(t) where F = −rate·y and y(0) = 1. For one order it is E_α(−rate·tᵅ). Rates and times broadcast."""
        if self.monomial:
            return special.relaxation(self.order, np.asarray(rate * self.effective_time(t)))
        return inverted(self.symbol, np.asarray(rate, dtype=float), np.asarray(t, dtype=float), False)

    def response(self, rate: ArrayLike, t: ArrayLike) -> Floats:
        """Return y(t) where F = 1 − rate·y and y(0) = 0. That is (1 − relaxation)/rate, without its cancellation."""
        if not self.monomial:
            return inverted(self.symbol, np.asarray(rate, dtype=float), np.asarray(t, dtype=float), True)
        time = self.effective_time(t)
        x = np.asarray(rate * time)
        shares, is_slow = np.empty(x.shape), x < _SERIES_BELOW
        np.divide(1 - self.relaxation(rate, t), np.maximum(x, _SERIES_BELOW), out=shares)
        series = rgamma(1 + self.order * np.arange(1, _SERIES_TERMS + 1))
        shares[is_slow] = np.polynomial.polynomial.polyval(-x[is_slow], series)
        return np.asarray(shares * time)

    def to_plain(self) -> float | list[dict[str, Any]]:
        """Return α, or else the terms' tables, with numbers in place of formulas."""
        if self.power:
            return self.power
        tables = ((term, term.to_dict()) for term in self.terms)
        return [own | {name: float(getattr(term, name)) for name in own if name != "kind"} for term, own in tables]
