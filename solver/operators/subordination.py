"""The weights of μˢ − (μ − Δ₁)ˢ on the unit lattice, from the lattice heat kernel p_k(t) = Π e⁻²ᵗ I_{kᵢ}(2t):

    w_k = s/Γ(1−s) ∫ p_k(t) e^(−μt) t^(−1−s) dt.

The trapezoidal rule in log t converges geometrically. Its two infinite ends are geometric series.
"""

import math

import numpy as np
from scipy.special import i0e, ive

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.compilation import kernel
from fracheat.solver.operators.weights import Weights

_STEP = 0.25


def subordinated_weights(s: float, mu: float, dim: int, radius: int) -> Weights:
    first = math.log(1e-13 / max(mu, 1))
    last = math.log(50 / mu) if mu > 1e-200 else 62.0
    t = np.exp(np.arange(first, last + _STEP, _STEP))
    scale = _STEP * s / math.gamma(1 - s)
    measure = scale * t**-s * np.exp(-mu * t)
    before_first = scale * t[0] ** (1 - s) / math.expm1((1 - s) * _STEP)  # there, p_k = t for a nearest neighbour
    after_last = measure[-1] / math.expm1(s * _STEP)  # there, p_0 = 0

    heat = _heat_kernel(t, radius)
    if dim == 3:
        orthant = np.stack([(heat.T * (measure * column)) @ heat for column in heat.T])
    else:
        orthant = measure @ heat if dim == 1 else (heat.T * measure) @ heat
    orthant[(0,) * dim] = 0
    for neighbour in np.eye(dim, dtype=int):
        orthant[tuple(neighbour)] += before_first

    short = np.minimum(t, 1e-3)
    log_stay = np.where(t < 1e-3, -2 * short + short**2 - short**4 / 4, np.log(heat[:, 0]))
    total = measure @ -np.expm1(dim * log_stay) + 2 * dim * before_first + after_last
    mirror = np.abs(np.arange(-radius, radius + 1))
    return Weights(orthant[np.ix_(*[mirror] * dim)], float(total))


def _heat_kernel(t: Floats, radius: int) -> Floats:
    """e⁻²ᵗ I_k(2t), indexed [t, k]."""
    z = 2 * t
    with np.errstate(all="ignore"):
        ratio = ive(radius + 1, z) / ive(radius, z)
    # SciPy underflows for small z, where the recurrence forgets its start, and fails for huge z, where this is exact.
    asymptotic = z / (radius + 0.5 + np.hypot(radius + 0.5, z))
    table = np.empty((len(t), radius + 1))
    _fill_by_ratios(table, z, i0e(z), np.where(ratio > 0, ratio, asymptotic))
    return table


@kernel
def _fill_by_ratios(table: Floats, z: Floats, first: Floats, last_ratio: Floats) -> None:
    for row in range(len(z)):
        ratio = last_ratio[row]
        for k in range(table.shape[1] - 1, 0, -1):
            ratio = 1 / (2 * k / z[row] + ratio)
            table[row, k] = ratio
        value = table[row, 0] = first[row]
        for k in range(1, table.shape[1]):
            value = value * table[row, k] if value > 1e-90 else 0.0  # products of these must not go subnormal
            table[row, k] = value
