"""Special functions of anomalous diffusion that SciPy lacks, or is too slow at."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import scipy  # loads `interpolate` on first use, which spares the web process a quarter of a second
from numpy.typing import ArrayLike
from scipy.special import gamma, hyp2f1, j0, j1, k0, k1, y0, y1

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.progress import stop_if_cancelled

_LOG_STEP = 0.04
_PIECE = 8192  # values: the slowest function takes about 50 ms over so many
_QUICK_BESSEL = {"jv": (j0, j1), "yv": (y0, y1), "kv": (k0, k1)}  # of the orders 0 and 1, ten times as fast


def in_pieces(function: Callable[..., ArrayLike], *arguments: ArrayLike) -> Floats:
    """Return an elementwise function of arguments that broadcast. It can be cancelled between pieces."""
    arrays = np.broadcast_arrays(*arguments)
    flat, result = [np.array(array, dtype=float).ravel() for array in arrays], np.empty(arrays[0].size)
    for start in range(0, len(result), _PIECE):
        stop_if_cancelled()
        result[start : start + _PIECE] = function(*(array[start : start + _PIECE] for array in flat))
    return result.reshape(arrays[0].shape)


def bessel(name: str, order: ArrayLike, x: ArrayLike) -> Floats:
    """Return the Bessel function that SciPy calls so. It is NaN where the value is not real."""
    if name in _QUICK_BESSEL and np.ndim(order) == 0 and order in (0, 1):
        return np.asarray(_QUICK_BESSEL[name][bool(order)](x))
    return in_pieces(getattr(scipy.special, name), order, x)


def hypergeometric(a: float, b: float, c: float, z: ArrayLike) -> Floats:
    """Return Gauss's ₂F₁(a, b; c; z). It is NaN on its branch cut z > 1, which a polynomial does not have."""
    values = in_pieces(partial(hyp2f1, a, b, c), z)
    is_polynomial = any(top <= 0 and top % 1 == 0 for top in (a, b))
    return values if is_polynomial else np.where(np.greater(z, 1), np.nan, values)


def relaxation(alpha: float, x: Floats) -> Floats:
    """E_α(−x) for x ≥ 0 and α ≤ 1, from a table: good to 1e-12, and thousands of times faster."""
    if alpha == 1:
        return np.exp(-x)
    result = np.empty(x.shape)
    _look_up(_relaxation_table(alpha), x.ravel(), result.reshape(-1))
    return result


def talbot_rule(count: int = 13) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes z and weights w with f(1) ≈ Re Σ w·f̂(z), for a transform that is analytic off the negative axis.

    The contour is that of Trefethen, Weideman and Schmelzer (2006). Thirteen nodes reach rounding.
    """
    angle = (np.arange(count) + 0.5) * np.pi / count
    z = 2 * count * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    tangent = 0.5017 * (1 / np.tan(0.6407 * angle) - 0.6407 * angle / np.sin(0.6407 * angle) ** 2) + 0.2645j
    return z, -2j * np.exp(z) * tangent


@lru_cache(maxsize=16)
def _relaxation_table(alpha: float) -> Floats:
    """Quintic pieces of E_α(−x)/w, which is smooth in w = 1/(1 + x) on all of [0, 1].

    E_α(−x) has the transform z^(α−1)/(z^α + x). So each node of Talbot's rule adds a multiple of 1/(1 + w·(z^α − 1)),
    whose Taylor series is geometric.
    """
    (z, weights), pieces = talbot_rule(), 512
    inverse = 1 / (1 + np.linspace(0, 1, pieces + 1) * (z[:, None] ** alpha - 1))
    terms = [inverse * (weights * z ** (alpha - 1))[:, None]]
    for _ in range(5):
        terms.append(terms[-1] * inverse * ((1 - z[:, None] ** alpha) / pieces))
    table = np.column_stack([term.real.sum(axis=0) for term in terms])
    return table / table[-1, 0]  # so that E_α(0) is exactly 1


@kernel
def _look_up(table: Floats, x: Floats, out: Floats) -> None:
    for i in range(len(x)):
        w = 1 / (1 + x[i])
        position = w * (len(table) - 1)
        piece = int(position) if 0 <= w <= 1 else 0
        c, f = table[piece], position - piece
        out[i] = w * (c[0] + f * (c[1] + f * (c[2] + f * (c[3] + f * (c[4] + f * c[5])))))


def stable_density(s: float, x: ArrayLike) -> Floats:
    """G(x, 1), the 1D Green's function at α = 1, whose Fourier transform is exp(−|ξ|²ˢ); NaN outside 0.005 ≤ s ≤ 1."""
    x = np.abs(np.asarray(x, dtype=float))
    if s == 1:
        return np.exp(-(x**2) / 4) / math.sqrt(4 * math.pi)
    if not 0.005 <= s < 1:
        return np.full(x.shape, np.nan)
    table = _log_stable_table(s)
    log_x = np.log(np.maximum(x, math.exp(table.x[0])))
    past_the_table = np.maximum(log_x - table.x[-1], 0)
    density = np.exp(table(log_x - past_the_table) - (1 + 2 * s) * past_the_table)
    return np.where(x == 0, gamma(1 + 1 / (2 * s)) / math.pi, density)


@lru_cache(maxsize=16)
def _log_stable_table(s: float) -> "scipy.interpolate.PPoly":
    """log G against log x, from G = Re ∫ exp(iξx − ξ²ˢ) dξ/π along a ray on which both factors decay.

    With ξ and x on the same logarithmic lattice, the trapezoidal rule is a correlation.
    """
    angle = math.pi / 4 / max(1, 2 * s)
    log_xi = _LOG_STEP * np.arange(-1800, 1300)
    xi, power = np.exp(log_xi + 1j * angle), np.exp(2 * s * (log_xi + 1j * angle))

    def integrate(factor: np.ndarray, first: int, last: int) -> Floats:
        waves = np.exp(1j * np.exp(_LOG_STEP * np.arange(-1800 + first, 1299 + last) + 1j * angle))
        return np.convolve(waves, (factor * xi)[::-1], "valid").real * _LOG_STEP / math.pi

    # Re ∫ exp(iξx) dξ = 0, so 1 can be taken off the other factor: that avoids cancellation in the tail.
    density = np.concatenate([integrate(np.exp(-power), -1100, 0), integrate(np.expm1(-power), 0, 900)])
    log_x = _LOG_STEP * np.arange(-1100, 900)
    return scipy.interpolate.PPoly.from_spline(
        scipy.interpolate.make_interp_spline(log_x, np.log(np.maximum(density, 1e-300)), k=5)
    )
