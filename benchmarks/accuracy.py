"""How far a run of the benchmark problem is from the dense solve, at sizes where that solve would take hours.

The difference solves the scheme, with the run's residual in the dense equations as its source. By the comparison
principle it is at most the solution of the same L1 recursion without space, driven by the largest residuals.
"""

import math

import dense
import numpy as np
from scipy.linalg import matmul_toeplitz, solve_triangular, toeplitz

import fracheat


def diffusivity(x: np.ndarray, t: float | np.ndarray) -> np.ndarray:
    return 1 / (1 + x**2 + t**2)


def gaussian(x: np.ndarray) -> np.ndarray:
    return np.exp(-(x**2) / 0.4) / math.sqrt(0.4 * math.pi)


def distance_bound(solution: fracheat.Solution, alpha: float, s: float) -> float:
    """Relative to max|u|, for a solution with every level."""
    x, t, u = solution.x, solution.t, solution.u
    weights, total = dense.fractional_weights(s, x[1] - x[0], len(x) - 1)
    memory = np.diff(np.arange(len(t)) ** (1 - alpha)) / (math.gamma(2 - alpha) * t[1] ** alpha)
    caputo = np.tril(toeplitz(memory))
    spatial = matmul_toeplitz(np.r_[-total, weights], u[1:].T).T
    residual = caputo @ np.diff(u, axis=0) - diffusivity(x, t[1:, None]) * spatial
    bound = np.cumsum(solve_triangular(caputo, np.abs(residual).max(axis=1), lower=True))
    return float((bound.max() + np.abs(u[0] - gaussian(x)).max()) / np.abs(u).max())
