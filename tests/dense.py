"""The scheme as the paper writes it: a dense matrix, an LU each step, and the whole history sum.

It shares nothing with the solver. The tests compare with it, and the benchmarks time it.
"""

import math

import numpy as np
from scipy.linalg import circulant, lu_factor, lu_solve, toeplitz
from scipy.special import gamma, gammaln, rgamma


def fractional_weights(s, h, count):
    """w_1 … w_count from the paper's closed form, and the sum over all k ≠ 0."""
    k = np.arange(1, count + 1)
    if s == 1:
        return (k == 1) / h**2, 2 / h**2
    constant = 4**s * gamma(0.5 + s) * abs(rgamma(-s)) / math.sqrt(math.pi) / h ** (2 * s)
    weights = constant * np.exp(gammaln(k - s) - gammaln(k + 1 + s))
    return weights, constant * gamma(1 - s) / (s * gamma(1 + s))


def fractional_matrix(s, h, points, periodic=False):
    if periodic:
        eigenvalues = (2 / h * np.sin(np.pi * np.arange(points) / points)) ** (2 * s)
        return -circulant(np.fft.ifft(eigenvalues).real)
    weights, total = fractional_weights(s, h, points - 1)
    return toeplitz(np.r_[-total, weights])


def inflow_from_two_levels(s, h, points, left, right):
    """From an exterior that is one constant on the left and another on the right."""
    weights, total = fractional_weights(s, h, points - 1)
    beyond = total / 2 - np.r_[0, np.cumsum(weights)]
    return left * beyond + right * beyond[::-1]


def march(alpha, t, matrix, diffusivity, initial, source=lambda t: 0, inflow=0):
    u = np.zeros((len(t), len(initial)))
    u[0] = initial
    increments = np.zeros_like(u)
    tau = np.diff(t)
    for n in range(1, len(t)):
        gap = t[n] - t[1:n]
        earlier = gap ** (1 - alpha) * np.expm1((1 - alpha) * np.log1p(tau[: n - 1] / gap)) / tau[: n - 1]
        c = math.gamma(2 - alpha) * tau[n - 1] ** alpha
        a = c * diffusivity(t[n]) * np.ones(len(initial))
        right = u[n - 1] - tau[n - 1] ** alpha * earlier @ increments[1:n] + c * source(t[n]) + a * inflow
        system = -a[:, None] * matrix
        system.flat[:: len(a) + 1] += 1
        # The transpose is in LAPACK's order already, so nothing is copied.
        u[n] = lu_solve(lu_factor(system.T, overwrite_a=True, check_finite=False), right, trans=1)
        increments[n] = u[n] - u[n - 1]
    return u
