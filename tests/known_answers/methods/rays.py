"""Constant coefficients and rough data: Fourier integrals and series, moved to rays on which their waves decay.

`rate` is D·ψ(ξ), which must be analytic within twice the rays' angle of the positive axis.
"""

import numpy as np
from scipy import special

from known_answers.methods.inversion import contour, response

_ANGLE = np.pi / 8


def _ray(fineness, lowest, highest):
    """The trapezoidal rule in log|ξ|."""
    step = 0.07 / fineness
    nodes = np.exp(np.arange(lowest * fineness, highest * fineness, step) + 1j * _ANGLE)
    return nodes, step * nodes


def on_line(alpha, rate, profile, signal=None):
    def answer(places, t, fineness):
        [x], (xi, weights) = places, _ray(fineness, -150, 36)
        kept, lost = response(alpha, rate(xi), t, fineness, signal)
        waves = np.zeros((len(xi), len(x)), complex)
        for at, height in profile.steps:
            waves += height * np.sign(x - at) * np.exp(1j * np.outer(xi, abs(x - at))) / (1j * xi[:, None])
        for at, change in profile.kinks:  # the changes add up to 0, so each may lose the 1 that makes it diverge
            waves -= change * special.expm1(1j * np.outer(xi, abs(x - at))) / xi[:, None] ** 2
        return np.outer(kept, profile(x)) - (lost * weights @ waves).real / np.pi

    return answer


def cusp_on_line(alpha, rate, at, power):
    """From u₀ = d^power·exp(−d), where d = |x − at|."""

    def answer(places, t, fineness):
        distance, (xi, weights) = abs(places[0] - at), _ray(fineness, -40, 20)
        kept, lost = response(alpha, rate(xi), t, fineness)
        transform = special.gamma(1 + power) * ((1 + 1j * xi) ** (-1 - power) + (1 - 1j * xi) ** (-1 - power))
        loss = lost * weights * transform @ np.exp(1j * np.outer(xi, distance))
        return np.outer(kept, distance**power * np.exp(-distance)) - loss.real / np.pi

    return answer


def spike_on_line(alpha, rate, b, smoothness):
    """With the steady source |x|⁻ᵇ·exp(−|x|), from u₀ = 0. The integrand falls like |ξ| to the power −smoothness."""

    def answer(places, t, fineness):
        xi, weights = _ray(fineness, -32, 30 / smoothness)
        rates, u = rate(xi), []
        transform = special.gamma(1 - b) * ((1 + 1j * xi) ** (b - 1) + (1 - 1j * xi) ** (b - 1))
        waves = (weights * transform)[:, None] * np.exp(1j * np.outer(xi, abs(places[0])))
        for now in t:  # `response` would lose the digits of the short waves, which make the peak
            p, terms = contour(now, fineness, np.pi / 2 - 2 * _ANGLE)
            p, terms = np.r_[p, p.conj()], np.r_[terms, terms.conj()]
            u.append((terms / p @ (1 / np.add.outer(p**alpha, rates)) @ waves).real / np.pi)
        return np.array(u)

    return answer


def on_circle(alpha, rate, profile, period, signal=None):
    """Σ g(k)·exp(ikθ) over k ≥ 1 is the integral of g(z)·exp(izθ)/(exp(2πiz) − 1) round a wedge with its tip at ½."""

    def answer(places, t, fineness):
        [x], (ray, weights) = places, _ray(fineness, -36, 36)
        z = 0.5 + ray
        xi = 2 * np.pi / period * z
        kept, lost = response(alpha, rate(xi), t, fineness, signal)
        waves = np.zeros((len(z), len(x)), complex)
        for order, breaks in ((1, profile.steps), (2, profile.kinks)):
            for at, size in breaks:
                ahead = (x - at) % period
                both = np.exp(1j * np.outer(xi, ahead)) + (-1) ** order * np.exp(1j * np.outer(xi, period - ahead))
                waves += size * both / (1j * xi[:, None]) ** order  # the lower ray is the upper one's mirror image
        loss = lost * weights / (1 - np.exp(2j * np.pi * z)) @ waves
        return np.outer(kept, profile(x)) - 2 * loss.real / period

    return answer
