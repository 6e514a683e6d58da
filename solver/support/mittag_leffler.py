"""The Mittag-Leffler function E_{α,β}(z) = Σ zᵏ/Γ(αk + β), for real z.

It is the inverse Laplace transform of p^(α−β)/(pᵅ − z), at the time 1. That has poles with the modulus |z|^(1/α): one
on the positive axis if z > 0, and two at the angles ±π/α if z < 0 and α > 1. Talbot's contour may miss them. So they
are taken out and inverted exactly, and the contour gets the rest. Where they lie near the origin, the series serves.
"""

import cmath
import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pymittagleffler
from numpy.typing import ArrayLike
from scipy.special import rgamma

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.special import in_pieces, relaxation, talbot_rule

ALPHAS = (0.01, 2)  # the series needs some 20/α terms
BETAS = (-2, 30)  # within these, the error is at most about 1e-9 of the size; it is 1e-13 for β in [0, 6]
_LEAST_ALPHA = 1e-6  # at β = 1, where the library and the table need no series
_TABLE_PAYS_FROM = 2000  # values
_LARGEST = 1e100  # of |z|: nothing is left of a decaying function there, and its square must not overflow
_FAR = 8  # a pole beyond so many times the count of nodes does not disturb the rule
_OVERFLOW = 709.0  # of an exponent


def mittag_leffler(alpha: float, z: ArrayLike, beta: float = 1) -> Floats:
    """Return E_{α,β}(z). It is NaN outside `ALPHAS` and `BETAS`, except that a smaller α > 0 is allowed at β = 1."""
    z = np.asarray(z, dtype=float)
    if beta == 1 and alpha == 1:
        return np.exp(z)
    if beta == 1 and _LEAST_ALPHA <= alpha < 1:
        return _by_library(alpha, z) if z.size <= _TABLE_PAYS_FROM else _with_table(alpha, z)
    if not (ALPHAS[0] <= alpha <= ALPHAS[1] and BETAS[0] <= beta <= BETAS[1]):
        return np.full(z.shape, np.nan)
    if alpha == 2 and beta in (1, 2) and (z <= 0).all():
        return np.asarray(np.cos(np.sqrt(-z)) if beta == 1 else np.sinc(np.sqrt(-z) / np.pi))
    return _by_contour(alpha, beta, z)


def _by_library(alpha: float, z: Floats) -> Floats:
    result, finite = np.full(z.shape, np.nan), np.isfinite(z)
    result[finite] = in_pieces(lambda some: pymittagleffler.mittag_leffler(some, alpha, 1.0).real, z[finite])
    return result


def _with_table(alpha: float, z: Floats) -> Floats:
    result = relaxation(alpha, np.maximum(-z, 0))
    if (others := ~(z <= 0)).any():
        result[others] = _by_contour(alpha, 1, z[others]) if alpha >= ALPHAS[0] else _by_library(alpha, z[others])
    return result


def _by_contour(alpha: float, beta: float, z: Floats) -> Floats:
    return in_pieces(partial(_invert, float(alpha), float(beta), *_rule_for(alpha, beta)), z)


class _Rule(NamedTuple):
    radius: float  # the largest |z| at which the series is used
    series: Floats
    nodes: np.ndarray
    nodes_to_alpha: np.ndarray
    numerators: np.ndarray
    weights: np.ndarray


@lru_cache(maxsize=32)
def _rule_for(alpha: float, beta: float) -> _Rule:
    """Return the series, and the rule whose nodes keep best clear of the poles' rays, near which digits cancel.

    The integrand has a saddle near p = β. So the contour, and with it the count of nodes, grows with β.
    """
    least, modulus = 13 + math.ceil(2 * max(beta - 2, 0)) + (beta < 1), max(1, beta / 2)
    rules = map(talbot_rule, range(least, least + 3))
    p, weights = max(rules, key=lambda rule: np.min((np.angle(rule[0]) - np.pi / alpha) ** 2 / np.abs(rule[1])))
    series = rgamma(beta + alpha * np.arange(math.ceil((19 + abs(beta - 1)) / alpha) + 1))
    return _Rule(modulus**alpha, series, p, p**alpha, p ** (alpha - beta), weights)


@kernel
def _invert(
    alpha: float,
    beta: float,
    radius: float,
    series: Floats,
    p: np.ndarray,
    p_to_alpha: np.ndarray,
    numerators: np.ndarray,
    weights: np.ndarray,
    z: Floats,
) -> Floats:
    out = np.full(len(z), np.nan)
    for i in range(len(z)):
        if math.isnan(z[i]):
            continue
        total, own = 0.0, max(z[i], -_LARGEST)
        if abs(own) <= radius:
            for coefficient in series[::-1]:
                total = coefficient + own * total
            out[i] = total
            continue
        pole, residue, is_near = 0j, 0j, False
        if own > 0 or alpha > 1:
            log_pole = complex(math.log(abs(own)), math.pi * (own < 0)) / alpha
            if own > 0 and log_pole.real > math.log(_OVERFLOW):
                out[i] = np.inf
                continue
            pole = cmath.exp(log_pole)
            residue = cmath.exp((1 - beta) * log_pole) / alpha / (1 + (own > 0))  # a real pole is its own conjugate
            total, is_near = 2 * (residue * cmath.exp(pole)).real, abs(pole) < _FAR * len(p)
        for j in range(len(p)):
            value = numerators[j] / (p_to_alpha[j] - own)
            if is_near:
                value -= residue / (p[j] - pole) + residue.conjugate() / (p[j] - pole.conjugate())
            total += (weights[j] * value).real
        out[i] = total
    return out
