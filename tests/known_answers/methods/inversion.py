"""The Laplace transform in time, inverted by the trapezoidal rule on a hyperbola."""

import math

import numpy as np


def contour(t, fineness, opening=np.pi / 2, span=1):
    """Nodes above the real axis, and weights: f(t) = 2·Re Σ weight·F(node).

    F must be analytic and moderate for |arg p| < π/2 + opening. The nodes serve all times from t/span to t,
    if each weight is multiplied by exp(node·(time − t)).
    """
    exponent, size, tilt = 32 * fineness, 2 * fineness, opening / 2
    step = 2 * np.pi * 0.75 * tilt / exponent
    angle = 1j * np.arange(step / 2, np.arccosh((1 + span * exponent / size) / np.sin(tilt)) + step, step) - tilt
    nodes = size / t * (1 + np.sin(angle))
    return nodes, step * size / t * np.cos(angle) * np.exp(nodes * t) / (2 * np.pi)


def response(alpha, rates, t, fineness, signal=None):
    """y = kept[time] − lost[time, rate] solves ∂ₜᵅy = −rate·y from 1, or from 0 with a signal as its source.

    Apart, the loss keeps its digits at small rates, where the transforms of steps and kinks are large.
    """
    onsets = [(0, 1, 0)] if signal is None else [(start, size, alpha + power) for start, size, power in signal.onsets]
    kept, lost = np.zeros(len(t)), np.zeros((len(t), len(rates)), rates.dtype)
    for n, now in enumerate(t):
        for start, size, power in onsets:
            if now > start:
                kept[n] += size * (now - start) ** power / math.gamma(1 + power)
                lost[n] += size * _loss(alpha, rates, now - start, power, fineness)
    return kept, lost


def _loss(alpha, rates, t, power, fineness):
    if alpha == 1 and power == 0:
        return -np.expm1(-rates * t)
    is_real = np.isrealobj(rates)
    turn = 0 if is_real else np.abs(np.angle(rates)).max()
    nodes, weights = contour(t, fineness, min((np.pi - turn) / alpha - np.pi / 2, np.pi / 2))
    total = np.zeros(len(rates), complex)
    for root, weight in zip(nodes**alpha, weights / nodes ** (1 + power), strict=True):
        total += weight / (root + rates)
        if not is_real:
            total += weight.conjugate() / (root.conjugate() + rates)
    return rates * (2 * total.real if is_real else total)


def relaxation(alpha, rates, t, fineness, signal=None):
    """y[time, rate] itself."""
    if alpha == 1 and signal is None:  # keeps its digits however far it has decayed
        return np.exp(-np.outer(t, rates))
    kept, lost = response(alpha, rates, t, fineness, signal)
    return kept[:, None] - lost
