"""A derivative in time by its symbol g, for times up to 1, and the inverse Laplace transforms that it takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from known_answers.draws import short

_NEGLIGIBLE = 40  # the exponent of a factor that is lost in rounding


def gauss(edges, count):
    """The nodes and weights of Gauss's rule on each panel between the edges, which may be complex."""
    (nodes, weights), widths = leggauss(round(count)), np.diff(edges)[:, None]
    return (np.asarray(edges)[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def contour(height, fineness, start=2):
    """For t = 1, up the line Re p = start past that height and then to the left: f = Im Σ weight·F(node)."""
    up = start + 2j * np.arange(math.ceil(height / 2) + start + 1)
    nodes, weights = gauss(np.r_[up, up[-1] - 4 * np.arange(1, 11)], 12 * fineness)
    return nodes, weights * np.exp(nodes) / np.pi


@dataclass(frozen=True)
class Derivative:
    name: str
    symbol: Callable
    keys: Callable  # from the unit of time T to the keys of a Problem, whose symbol is g(p·T)/T^alpha
    alpha: float = 0  # of a wave
    classical: float = 0  # the weight of ∂ₜ in a memory

    def modes(self, rates, t, numerator, fineness, frequency=0):
        """The inverse of numerator(p, g)/(g + rate) at one time. The numerator has no poles above that frequency."""
        if self.alpha:
            damping = max(-math.cos(math.pi / self.alpha), 1e-9)
            highest = min(np.abs(rates).max() ** (1 / self.alpha), 1.3 * _NEGLIGIBLE / t / damping)
        else:  # Im g is at least that of its term ∂ₜ
            highest = np.abs(rates.imag).max() / (self.classical or 1)
        p, weights = contour(max(highest, frequency) * t, fineness)
        g = self.symbol(p / t)
        weights = weights / t * numerator(p / t, g)
        upper = np.array([weights @ (1 / (g + rate)) for rate in rates])
        if np.isrealobj(rates):
            return upper.imag
        return (upper - np.array([weights @ (1 / (g + rate)) for rate in rates.conj()]).conj()) / 2j

    def arrival(self, distances, t, roots, power, fineness):
        """The inverse of exp(−distance·√g)/(√g^roots·p^power), at one time."""
        if t <= 0:
            return 0 * distances
        if self.alpha == 2:
            return (t > distances) * np.abs(t - distances) ** (roots + power - 1) / math.gamma(roots + power)
        if self.alpha:
            return _wright(self.alpha / 2, distances, t, power + roots * self.alpha / 2, fineness)
        (p, weights), found = contour(0, fineness, max(math.ceil(power), 2)), 0 * distances
        root, near = np.sqrt(self.symbol(p / t)), distances * math.sqrt(self.symbol(1 / t).real) < _NEGLIGIBLE
        found[near] = (np.exp(-np.outer(distances[near], root)) @ (weights / t / root**roots / (p / t) ** power)).imag
        return found


def _wright(nu, distances, t, power, fineness):
    """The inverse of exp(−distance·p^ν)/p^power, on the path of steepest descent, kept clear of p = 0."""
    a, found = distances / t**nu, 0 * distances
    saddles = np.exp(np.minimum(np.log(np.maximum(nu * a, 1e-300)) / (1 - nu), 100))
    near = saddles * (1 / nu - 1) < _NEGLIGIBLE
    angles, weights = gauss(np.linspace(0, np.pi, 17), 14 * fineness)
    logs = np.log(np.sin(nu * angles) / nu / np.sin(angles)) / (1 - nu)
    angles, weights, logs = (own[logs < 30] for own in (angles, weights, logs))
    path, slopes = np.exp(logs + 1j * angles), 1j + (nu / np.tan(nu * angles) - 1 / np.tan(angles)) / (1 - nu)
    r = np.maximum(saddles[near], power)
    exponents = np.outer(r, path) - np.outer(a[near] * r**nu, path**nu)
    found[near] = (np.exp(exponents) @ (weights * slopes * path ** (1 - power))).imag * r ** (1 - power)
    return found * t ** (power - 1) / np.pi


def wave(alpha):
    return Derivative(f"α = {alpha}", lambda p: p**alpha, lambda _: {"alpha": alpha}, alpha)


def memory(draw):
    """One to three terms, each of which counts at the time 1, with rates from 1e-8 to 1e8."""
    kinds = draw.choices(list(_TERMS), [2, 3, 4, 2], k=draw.randint(1, 3))
    kinds = ["tempered"] if kinds == ["caputo"] else kinds
    terms = [_TERMS[kind](draw) for kind in kinds]
    weights = [short(draw.scale(0.1, 3) / abs(symbol(1 + 1e-9j))) for _, symbol, _ in terms]
    classical = draw.scale(0.3, 1) * draw.chance(0.5)
    if classical:
        terms, weights = [*terms, _caputo(draw, 1)], [*weights, classical]
    weighted = list(zip(weights, terms, strict=True))
    return Derivative(
        " + ".join(name for name, _, _ in terms),
        lambda p: sum(weight * symbol(p + 0j) for weight, (_, symbol, _) in weighted),
        lambda T: {"memory": [table(weight, T) for weight, (_, _, table) in weighted]},
        classical=classical,
    )


def _rate(draw):
    return draw.scale(1e-8, 1e8) if draw.chance(0.5) else draw.scale(0.3, 300)


def _caputo(draw, alpha=None):
    alpha = alpha or round(draw.uniform(0.05, 0.99), 2)
    return (
        f"caputo {alpha}",
        lambda p: p**alpha,
        lambda w, T: {"kind": "caputo", "alpha": alpha, "weight": w * T**alpha},
    )


def _tempered(draw):
    alpha, rate = round(draw.uniform(0.05, 0.99), 2), _rate(draw)
    return (
        f"caputo {alpha} tempered {rate:.1g}",
        lambda p: rate**alpha * special.expm1(alpha * special.log1p(p / rate)),
        lambda w, T: {"kind": "caputo", "alpha": alpha, "tempering": rate / T, "weight": w * T**alpha},
    )


def _exchange(draw):
    rate = _rate(draw)
    return (
        f"exchange {rate:.1g}",
        lambda p: rate * p / (p + rate),
        lambda w, T: {"kind": "exchange", "rate": rate / T, "weight": w * T},
    )


def _distributed(draw):
    low, high = draw.choice([0, draw.number(0, 0.4)]), draw.choice([1, draw.number(0.45, 1)])
    return (
        f"distributed {low:.2g} to {high:.2g}",
        lambda p: p**low * special.expm1((high - low) * np.log(p + 1e-30j)) / np.log(p + 1e-30j),
        lambda w, T: {"kind": "distributed", "density": f"{T}^a*({low} <= a <= {high})", "weight": w},
    )


_TERMS = {"caputo": _caputo, "tempered": _tempered, "exchange": _exchange, "distributed": _distributed}
