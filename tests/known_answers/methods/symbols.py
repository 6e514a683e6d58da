"""Operators, each with the symbol ψ of its negative, which takes a wave number for each axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Operator:
    terms: list
    symbol: Callable

    def __add__(self, other):
        return Operator(self.terms + other.terms, lambda *xi: self.symbol(*xi) + other.symbol(*xi))

    def __rmul__(self, weight):
        return Operator([term | {"weight": weight} for term in self.terms], lambda *xi: weight * self.symbol(*xi))


def _square(xi):
    return sum(component**2 for component in xi)


def _dot(vector, xi):
    return sum(a * b for a, b in zip(vector, xi, strict=True))


def laplacian():
    return Operator([{"kind": "laplacian"}], lambda *xi: _square(xi))


def fractional(s, axis=None):
    if axis is None:
        return Operator([{"kind": "fractional", "s": s}], lambda *xi: _square(xi) ** s)
    return Operator([{"kind": "fractional", "s": s, "axis": axis}], lambda *xi: (xi["xyz".index(axis)] ** 2) ** s)


def relativistic(s, m):
    term = {"kind": "relativistic", "s": s, "m": m}
    return Operator([term], lambda *xi: m ** (2 * s) * special.expm1(s * special.log1p(_square(xi) / m**2)))


def local(*sigma):
    return Operator([{"kind": "local", "sigma": list(sigma)}], lambda *xi: sum(_dot(row, xi) ** 2 for row in sigma))


def jump(*z):
    return Operator([{"kind": "jump", "z": list(z)}], lambda *xi: 4 * np.sin(_dot(z, xi) / 2) ** 2)


def tempered(s):
    """On the line, for s ≠ ½."""

    def symbol(xi):
        # Re (1 + iξ)²ˢ − 1, without its cancellation at small ξ
        turn = 2 * s * np.arctan(xi)
        excess = special.expm1(s * special.log1p(xi**2)) * np.cos(turn) - 2 * np.sin(turn / 2) ** 2
        return -0.6 * special.gamma(-2 * s) * excess

    return Operator([{"kind": "levy", "density": f"0.3*exp(-r)/r^{1 + 2 * s:.12g}"}], symbol)


def compact_kernel():
    """On the line."""
    term = {"kind": "levy", "density": "8*max(1 - r^2, 0)"}
    return Operator([term], lambda xi: 32 / 3 * (1 - special.hyp0f1(2.5, -(xi**2) / 4)))


def bell_kernel(dim):
    term = {"kind": "levy", "density": "3*exp(-r^2)"}
    return Operator([term], lambda *xi: -3 * np.pi ** (dim / 2) * np.expm1(-_square(xi) / 4))
