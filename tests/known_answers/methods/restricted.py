"""The fractional Laplacian between absorbing walls at ±1, by Rayleigh–Ritz.

It maps (1 − x²)ˢ·Pₙ to Γ(n + 2s + 1)/n!·Pₙ, where Pₙ is Jacobi's polynomial of that weight.
"""

import numpy as np
from scipy import special

from known_answers.methods.formulas import evaluate
from known_answers.methods.inversion import relaxation


def _polynomials(s, count, x):
    """[degree, point], scaled so that the operator's energy form is the identity."""
    n = np.arange(1, count + 1)
    links = np.r_[0, np.sqrt(n * (n + 2 * s) / (4 * (n + s) ** 2 - 1))]
    rows = [0 * x, np.full_like(x, special.beta(0.5, 1 + s) ** -0.5)]
    for k in range(count - 1):
        rows.append((x * rows[-1] - links[k] * rows[-2]) / links[k + 1])
    return np.array(rows[1:]) / np.sqrt(special.poch(n, 2 * s))[:, None]


def between_walls(alpha, s, formula, signal=None):
    def answer(places, t, fineness):
        [x], count = places, round(700 * fineness)
        nodes, weights = special.roots_jacobi(count, 2 * s, 2 * s)
        basis = _polynomials(s, count, nodes)
        masses, modes = np.linalg.eigh(basis * weights @ basis.T)
        nodes, weights = special.roots_jacobi(count, s, s)
        sizes = _polynomials(s, count, nodes) @ (weights * evaluate(formula, [nodes])) @ modes / masses
        shapes = modes.T @ _polynomials(s, count, x) * (1 - x**2) ** s
        return relaxation(alpha, 1 / masses, t, fineness, signal) * sizes @ shapes

    return answer
