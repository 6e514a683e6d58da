"""The Caputo kernel as a sum of exponentials: t^(−α) ≈ Σ wⱼ·exp(−λⱼt) on [shortest, 1], to 1e-10 relative.

The trapezoidal rule in log λ is applied to t^(−α) = ∫ exp(−λt) λ^(α−1) dλ / Γ(α). Its endless run of small rates
is then replaced by the Gauss rule of that discrete measure.
"""

import math

import numpy as np

from fracheat.solver.support.arrays import Floats

NEGLIGIBLE_FROM = 26.0  # exp(−λt) no longer counts once λt passes this
_STEP = 0.37  # in log λ; the rule's error is about exp(−π²/step)
_SLOW_BELOW = 6.0  # for smaller λ, exp(−λt) is so smooth on [0, 1] that a short Gauss rule does
_SLOW_TERMS = 8


def exponential_sum(alpha: float, shortest: float) -> tuple[Floats, Floats]:
    """Return the rates in rising order, and their weights."""
    last = max(math.ceil(math.log(NEGLIGIBLE_FROM / shortest / _SLOW_BELOW) / _STEP), 0)
    rates = _SLOW_BELOW * np.exp(_STEP * np.arange(-90, last + 1))
    weights = _STEP * rates**alpha / math.gamma(alpha)
    weights[0] /= -math.expm1(-alpha * _STEP)  # with all the rates below, which are as good as 0
    slow_rates, slow_weights = _gauss_rule(rates[:91], weights[:91])
    return np.concatenate([slow_rates, rates[91:]]), np.concatenate([slow_weights, weights[91:]])


def _gauss_rule(nodes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    polynomials = np.polynomial.chebyshev.chebvander(2 * nodes / nodes[-1] - 1, _SLOW_TERMS - 1)
    orthonormal, _ = np.linalg.qr(np.sqrt(weights)[:, None] * polynomials)
    gauss_nodes, vectors = np.linalg.eigh((orthonormal.T * nodes) @ orthonormal)
    return np.maximum(gauss_nodes, 1e-30), weights.sum() * vectors[0] ** 2
