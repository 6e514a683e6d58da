"""The weights of m²ˢ − (m² − Δ_h)ˢ, from the lattice heat kernel. In units of the first axis's step, with μ = (mh)²:

    w_k = s/Γ(1−s) ∫ p_k(t) e^(−μt) t^(−1−s) dt,   p_k(t) = Π e^(−2rᵢt) I_{kᵢ}(2rᵢt),   rᵢ = (h/hᵢ)².

The trapezoidal rule in log t converges geometrically. Its two infinite ends are geometric series.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, ive

from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import exponent
from fracheat.solver.operators.term import Term
from fracheat.solver.operators.weights import (
    Counts,
    Spacing,
    Stencil,
    Weights,
    lattice_waves,
    per_axis,
    second_differences,
)
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel

_STEP = 0.25  # in log t; the rule's error is then that of rounding


@dataclass(frozen=True, kw_only=True)
class SubordinatedLaplacian(Term):
    """A term m²ˢ − (m² − Δ)ˢ, discretised as the same function of the discrete Laplacian."""

    s: float = declared(
        Key(exponent, "exponent", "s", "The order in space. The lower s, the longer the jumps", ("0.75", "0.75"))
    )

    @property
    def _mass(self) -> float:
        return 0

    @property
    def is_local(self) -> bool:
        return self.s == 1

    @property
    def is_function_of_laplacian(self) -> bool:
        return True

    def fault_at_spectral_walls(self, dim: int) -> str:
        return ""

    def order(self, dim: int) -> float:
        return 2 * self.s

    def stencil(self, h: Spacing, dim: int) -> Stencil | None:
        return second_differences(h, dim, self.axes(dim)) if self.is_local else None

    def weights(self, h: Spacing, dim: int, radius: Counts) -> Weights:
        return super().weights(h, dim, radius) if self.is_local else _subordinated(self.s, self._mass, h, dim, radius)

    def ring_weights(self, h: Spacing, radii: Sequence[int], rings: Sequence[int]) -> Weights:
        if self.is_local:
            return super().ring_weights(h, radii, rings)
        return _subordinated(self.s, self._mass, h, len(radii), radii, rings)

    def torus_symbol(self, h: Spacing, dim: int, points: Counts) -> Floats:
        return self.symbol(*lattice_waves(h, dim, points))


def _subordinated(s: float, m: float, h: Spacing, dim: int, radius: Counts, rings: Sequence[int] = ()) -> Weights:
    """Return the weights within the radius. An axis with a number in `rings` is a ring of so many points."""
    steps, rings = per_axis(h, dim), rings or (0,) * dim
    radii = np.where(rings, np.array(rings) // 2, per_axis(radius, dim))
    mu, rates = (m * steps[0]) ** 2, (steps[0] / steps) ** 2
    first = math.log(1e-13 / max(mu, *rates))
    last = math.log(50 / mu) if mu > 1e-200 else 62.0
    t = np.exp(np.arange(first, last + _STEP, _STEP))
    scale = _STEP * s / math.gamma(1 - s)
    measure = scale * t**-s * np.exp(-mu * t)
    before_first = scale * t[0] ** (1 - s) / math.expm1((1 - s) * _STEP)  # there, p_k = r·t for a nearest neighbour
    after_last = measure[-1] / math.expm1(s * _STEP)  # there, p_0 = 0

    along = list(zip(rates, radii, rings, strict=True))
    kernels = {axis: _kernel(axis[0] * t, *axis[1:]) for axis in set(along)}
    heat, log_stays = zip(*(kernels[axis] for axis in along), strict=True)
    if dim == 3:
        orthant = np.stack([(heat[1].T * (measure * column)) @ heat[2] for column in heat[0].T])
    else:
        orthant = measure @ heat[0] if dim == 1 else (heat[0].T * measure) @ heat[1]
    orthant[(0,) * dim] = 0
    for neighbour, rate in zip(np.eye(dim, dtype=int), rates, strict=True):
        orthant[tuple(neighbour)] += before_first * rate

    total = measure @ -np.expm1(sum(log_stays)) + 2 * rates.sum() * before_first + after_last
    mirrors = [np.abs(np.arange(-radius, radius + 1)) for radius in radii]
    unit = steps[0] ** (-2 * s)
    return Weights(orthant[np.ix_(*mirrors)] * unit, float(total * unit))


def _kernel(t: Floats, radius: int, ring: int) -> tuple[Floats, Floats]:
    """Return one axis's p_k(t) for k up to the radius, indexed [t, k], and log p_0 without cancellation."""
    if not ring:
        heat, short = _heat_kernel(t, radius), np.minimum(t, 1e-3)
        return heat, np.where(t < 1e-3, -2 * short + short**2 - short**4 / 4, np.log(heat[:, 0]))
    rates = 4 * np.sin(np.pi * np.fft.rfftfreq(ring)) ** 2
    heat = np.fft.irfft(np.expm1(-np.outer(t, rates)), ring)[:, : radius + 1]
    log_stay = np.log1p(heat[:, 0])
    heat[:, 0] += 1
    heat[:, -1] /= 2 - ring % 2  # both ways round lead to the opposite point
    return np.maximum(heat, 0), log_stay


def _heat_kernel(t: Floats, radius: int) -> Floats:
    """Return e⁻²ᵗ I_k(2t), indexed [t, k]."""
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
