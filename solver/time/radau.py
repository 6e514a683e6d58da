"""The derivative in time of a piecewise polynomial, at the right Radau points of an interval.

Each piece is a Legendre series in σ, which runs from 0 to 1 over its interval.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import eval_jacobi, eval_legendre, gammaln, roots_jacobi

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats

MAX_DEGREE = 14  # beyond it, a rule's eigenvectors lose half of the digits
_FAR_FROM, _FAR_NODES = 0.1, 24  # from so many of its lengths past an interval, one Gauss rule follows the kernel
_PIECES, _PIECE_NODES = 28, 14  # nearer, the rule is graded by 4 towards the end, down to rounding at most
_CONVOLUTION_NODES = 20  # on the longest piece of an interval's own convolution, where the polynomial needs some too


class RadauRule(NamedTuple):
    """Collocation on an interval. The matrices act on U at the nodes, less U at the start."""

    nodes: Floats
    series: Floats  # to Legendre coefficients
    derivative: Floats  # to ∂ₜᵅU at the nodes, without the history term
    shifts: np.ndarray  # the derivative's eigenvalues; one of each conjugate pair
    to_modes: np.ndarray
    from_modes: np.ndarray  # of which the real part is to be taken


@cache
def radau_basis(degree: int) -> tuple[Floats, Floats, Floats]:
    """Return the nodes, and the matrices from values there to the Legendre coefficients of U and of its slope."""
    nodes = np.r_[roots_jacobi(degree - 1, 1, 0)[0], 1]
    series = np.linalg.inv(legendre.legvander(np.r_[-1, nodes], degree))[:, 1:]
    return (nodes + 1) / 2, series, 2 * legendre.legder(series)


@lru_cache(maxsize=128)
def radau_rule(alpha: float, degree: int) -> RadauRule:
    """Return the rule of that degree on an interval of length 1, for the Caputo derivative of order α."""
    nodes, _, slopes = radau_basis(degree)
    k, at = np.arange(degree), nodes[:, None]
    # The fractional integral of a Legendre polynomial is a power times a Jacobi polynomial.
    integrals = np.exp(gammaln(k + 1) - gammaln(k + 2 - alpha)) * eval_jacobi(k, alpha - 1, 1 - alpha, 2 * at - 1)
    return _diagonalised(at ** (1 - alpha) * integrals @ slopes)


@lru_cache(maxsize=32)
def wave_rule(order_of_rate: float, degree: int) -> RadauRule:
    """Return the rule for the derivative of that order, up to 1, of the first derivative, which starts from 0."""
    return _diagonalised(radau_rule(order_of_rate, degree).derivative @ radau_rule(1.0, degree).derivative)


def scaled_rule(memory: Memory, degree: int, length: float) -> tuple[RadauRule, float]:
    """Return the rule for an interval of that length, and the factor that its derivative and its shifts still need."""
    if memory.monomial:
        return radau_rule(memory.order, degree), memory.monomial.weight * length**-memory.order
    # With q the slope, ∫ k(d)·q(t − d) dd is q(t) times the kernel's integral, and a rest that is hardly singular.
    distances, at_nodes, changes = _convolution_rule(degree)
    whole = memory.integral(length * radau_basis(degree)[0])[:, None] / length * at_nodes
    return _diagonalised(whole + np.einsum("id,idk->ik", memory.kernel(length * distances), changes)), 1.0


@cache
def _convolution_rule(degree: int) -> tuple[Floats, Floats, Floats]:
    """Return distances d before each node σ, the matrix from U to q(σ), and that to weight·(q(σ − d) − q(σ)).

    The pieces are graded by 4 towards d = 0. Each counts a quarter of the last, so it needs one point fewer.
    """
    nodes, _, slopes = radau_basis(degree)
    pieces = [(4.0**-depth, legendre.leggauss(max(_CONVOLUTION_NODES - depth, 3))) for depth in range(_PIECES - 4)]
    distances = np.outer(nodes, np.concatenate([end * (5 + 3 * x) / 8 for end, (x, _) in pieces]))
    weights = np.outer(nodes, np.concatenate([end * 3 * w / 8 for end, (_, w) in pieces]))
    at_nodes, before = (legendre.legvander(2 * x - 1, degree - 1) @ slopes for x in (nodes, nodes[:, None] - distances))
    return distances, at_nodes, weights[..., None] * (before - at_nodes[:, None])


def _diagonalised(derivative: Floats) -> RadauRule:
    nodes, series, _ = radau_basis(len(derivative))
    shifts, vectors = np.linalg.eig(derivative)
    kept = shifts.imag >= 0
    doubled = vectors * np.where(shifts.imag > 0, 2, 1)
    return RadauRule(
        nodes, series, derivative, shifts[kept] + 0j, np.linalg.inv(vectors)[kept] + 0j, doubled[:, kept] + 0j
    )


def history_weights(memory: Memory, gaps: Floats, lengths: Floats) -> Floats:
    """Return what each Legendre term of each past interval adds to ∂ₜᵅU, indexed [time, interval, term].

    `gaps[time, interval]` has passed since that interval ended, and is least for the first time.
    """
    distances, slopes = _graded_rule(1, _FAR_NODES)
    weights = memory.kernel(gaps[..., None] + lengths[:, None] * distances) @ slopes
    nearness = gaps[0] / lengths
    if len(near := np.flatnonzero(nearness < _FAR_FROM)):
        distances, slopes = _graded_rule(min(math.ceil(-math.log(nearness.min(), 4)) + 1, _PIECES), _PIECE_NODES)
        weights[:, near] = memory.kernel(gaps[:, near, None] + lengths[near, None] * distances) @ slopes
    return weights


@cache
def _graded_rule(pieces: int, count: int) -> tuple[Floats, Floats]:
    """Return the nodes, as distances from the interval's end, and their weights times each term's slope there."""
    (nodes, weights), cuts = legendre.leggauss(count), np.r_[0, 4.0 ** np.arange(1 - pieces, 1)]
    widths = np.diff(cuts)[:, None]
    distances = (cuts[:-1, None] + widths * (nodes + 1) / 2).ravel()
    values = eval_legendre(np.arange(MAX_DEGREE), 1 - 2 * distances[:, None])
    return distances, (widths * weights).reshape(-1, 1) * values @ legendre.legder(np.eye(MAX_DEGREE + 1))
