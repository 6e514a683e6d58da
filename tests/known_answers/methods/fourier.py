"""Constant coefficients and smooth data: integrals and series over real wave numbers.

`rate` is D·ψ(ξ) + i·v·ξ. The data are u₀, or with a `signal` in time, the shape of a source that starts from u₀ = 0.
"""

import numpy as np
from scipy import special

from known_answers.methods.formulas import evaluate
from known_answers.methods.inversion import relaxation, response


def half_line(top, width, order, halvings):
    """Gauss panels on (0, top), which shrink towards the symbol's corner at 0."""
    edges = np.r_[0, width * 0.5 ** np.arange(halvings, 0, -1), np.arange(width, top + width, width)]
    nodes, weights = special.roots_legendre(round(order))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def on_line(alpha, rate, formula, transform, top, signal=None):
    def answer(places, t, fineness):
        xi, weights = half_line(top * fineness, 0.5, 12 * fineness, 160)  # a front's loss is like ξ^(2s − 1)
        kept, lost = response(alpha, rate(xi), t, fineness, signal)
        waves = (weights * transform(xi))[:, None] * np.exp(1j * np.outer(xi, places[0]))
        return np.outer(kept, evaluate(formula, places)) - (lost @ waves).real / np.pi

    return answer


def on_plane(alpha, rate, transform, top):
    def answer(places, t, fineness):
        xi, weights = half_line(top * fineness, 1.5, 8 * fineness, round(12 * fineness))
        eta, both = np.r_[-xi, xi], np.r_[weights, weights]
        grid = np.meshgrid(xi, eta, indexing="ij")
        modes = relaxation(alpha, rate(*grid).ravel(), t, fineness).reshape(-1, *grid[0].shape) * transform(*grid)
        along_x = weights[:, None] * np.exp(1j * np.outer(xi, places[0]))
        along_y = both[:, None] * np.exp(1j * np.outer(eta, places[1]))
        return (modes @ along_y * along_x).sum(axis=1).real / (2 * np.pi**2)

    return answer


def radial(alpha, rate, transform, top, centre):
    """In 2D or 3D. A smooth cut at `top` sums the slow tail of a disc, at points many times 1/top from its edge."""

    def answer(places, t, fineness):
        xi, weights = half_line(top * fineness, 2, 12 * fineness, 40)
        phase = np.outer(xi, np.sqrt(sum((x - middle) ** 2 for x, middle in zip(places, centre, strict=True))))
        if len(places) == 2:
            waves = xi[:, None] * special.j0(phase) / (2 * np.pi)
        else:
            waves = xi[:, None] ** 2 * np.sinc(phase / np.pi) / (2 * np.pi**2)
        cut = special.erfc(12 * (xi / (top * fineness) - 0.5)) / 2
        return relaxation(alpha, rate(xi), t, fineness) * (weights * cut * transform(xi)) @ waves

    return answer


def on_torus(alpha, rate, formula, periods, modes, signal=None):
    def answer(places, t, fineness):
        count = round(modes * fineness)
        grid = np.meshgrid(*(np.arange(count) * period / count for period in periods), indexing="ij")
        sizes = np.fft.fftn(evaluate(formula, grid), norm="forward")
        counts = np.abs(sizes) > 1e-16 * np.abs(sizes).max()
        axes = (2 * np.pi * np.fft.fftfreq(count, period / count) for period in periods)
        xi = [axis[counts] for axis in np.meshgrid(*axes, indexing="ij")]
        waves = np.exp(1j * sum(np.outer(k, x) for k, x in zip(xi, places, strict=True)))
        return (relaxation(alpha, rate(*xi), t, fineness, signal) * sizes[counts] @ waves).real

    return answer


def bells_on_circle(alpha, rate, centres, heights, width, period, signal=None):
    """The data are Σ height·exp(−((x − centre)/width)²), repeated with the period."""

    def answer(places, t, fineness):
        xi = 2 * np.pi / period * np.arange(round(2 * fineness * period / width) + 2)
        bell = np.sqrt(np.pi) * width / period * np.exp(-((xi * width / 2) ** 2)) * np.where(xi > 0, 2, 1)
        sizes = bell * (np.asarray(heights) @ np.exp(-1j * np.outer(centres, xi)))
        return (relaxation(alpha, rate(xi), t, fineness, signal) * sizes @ np.exp(1j * np.outer(xi, places[0]))).real

    return answer
