"""ψ(ξ) = ∫ (1 − cos ξ·z) K(z) dz for a user's density. The cosine is faded out once it averages to nothing.

A few values are integrated one by one. Many come from a table in log |ξ| that is refined until it is smooth.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import erfc, j0

from fracheat.solver.operators.levy_measure import LevyMeasure, half_sphere
from fracheat.solver.support.arrays import Floats

_USUAL, FINE = 3e-7, 2e-10  # what a table may miss between its nodes, before its last refinement
_TABLE_PAYS_FROM = 16  # distinct values of |ξ|
_ANGLES = np.pi * (np.arange(128) + 0.5) / 128  # half a turn, since K is even


def levy_symbol(measure: LevyMeasure, xi: Floats, accuracy: float = _USUAL) -> Floats:
    """Return ψ(ξ). `xi` holds the components along its first axis."""
    size = np.linalg.norm(xi, axis=0)
    result = np.zeros(size.shape)
    moving = size > 0
    xi, size = xi[:, moving], size[moving]
    if not measure.isotropic and measure.dim == 3:
        result[moving] = [_at_point(measure, point) for point in xi.T]
    elif size.size:
        distinct, inverse = np.unique(size, return_inverse=True)
        if len(distinct) < _TABLE_PAYS_FROM and accuracy == _USUAL:
            harmonics = np.array([_harmonics(measure, value) for value in distinct])
        else:
            harmonics = _from_table(measure, distinct, accuracy)
        turn = np.exp(2j * np.arctan2(xi[-1], xi[0]))
        series = np.zeros(size.shape, dtype=complex)
        for harmonic in harmonics.T[::-1]:
            series = series * turn + harmonic[inverse]
        result[moving] = np.maximum(series.real, 0)
    return result


def symbol_error(measure: LevyMeasure, lowest: float, highest: float) -> float:
    """Return the largest relative difference from a quadrature on other rays and panels, for |ξ| in that range.

    It is large for a density that oscillates without end, or has edges that are no circles.
    """
    sizes = np.geomspace(lowest, highest, _TABLE_PAYS_FROM)
    xi = np.outer(np.array([0.8, 0.6, 0.0][: measure.dim]) / (0.8 if measure.dim == 1 else 1), sizes)
    picked = slice(None, None, 5)
    usual = levy_symbol(measure, xi if measure.dim < 3 else xi[:, picked])[picked if measure.dim < 3 else slice(None)]
    cuts = measure.unit * 2 ** np.arange(-8, 24, 0.1373)
    if measure.isotropic:
        other = np.array([_harmonics(measure, size, cuts)[0] for size in sizes[picked]])
    else:
        rays, end = (100, 120) if measure.dim == 2 else (20, 40)
        other = np.array([_at_point(measure, point, rays, end, cuts) for point in xi.T[picked]])
    return float(np.max(np.abs(usual - other) / np.maximum(np.maximum(usual, other), 1e-300)))


def _fading(phase: Floats, end: float, one_minus_cos: Floats) -> Floats:
    faded = erfc((0.55 - phase / end) * 10) / 2 * (phase > end / 20)
    return one_minus_cos * (1 - faded) + faded


def _harmonics(measure: LevyMeasure, size: float, cuts: ArrayLike = ()) -> np.ndarray:
    """Return the cₘ in ψ = Re Σ cₘ·exp(2imφ), on the circle |ξ| = size. An isotropic density has c₀ alone."""
    if measure.isotropic:
        direction, area = half_sphere(measure.dim, 1)
        r, masses = measure.along(direction[:1], np.r_[np.arange(3, 603, 3) / size, cuts])
        a, dim = size * r, measure.dim
        mean_cosine = np.cos(a) if dim == 1 else j0(a) if dim == 2 else np.sin(a) / a
        one_minus_cos = np.where(a < 1e-2, a**2 / (2 * dim) * (1 - a**2 / (4 * dim + 8)), 1 - mean_cosine)
        return area.sum() * masses @ _fading(a, 600, one_minus_cos)
    r, masses = measure.along(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), np.arange(4, 124, 4) / size)
    waves = _fading(size * r, 120, 2 * np.sin(np.outer(np.cos(_ANGLES - _ANGLES[0]), size * r) / 2) ** 2)
    # The integral over the angle is a circular convolution.
    spectrum = (np.fft.rfft(masses, axis=0) * np.fft.rfft(waves, axis=0)).sum(axis=1)[:-1]
    m = np.arange(len(spectrum))
    return spectrum * np.exp(-2j * m * _ANGLES[0]) * np.where(m, 2, 1) * 2 * np.pi / len(_ANGLES) ** 2


def _at_point(measure: LevyMeasure, xi: Floats, rays: int = 24, end: int = 40, cuts: ArrayLike = ()) -> float:
    size = float(np.linalg.norm(xi))
    directions, weights = half_sphere(measure.dim, rays)
    r, masses = measure.along(directions, np.r_[np.arange(4, end + 4, 4) / size, cuts])
    return float(weights @ (masses * _fading(size * r, end, 2 * np.sin(np.outer(directions @ xi, r) / 2) ** 2)).sum(1))


def _from_table(measure: LevyMeasure, sizes: Floats, accuracy: float) -> np.ndarray:
    table = _table(measure, accuracy)
    wanted = np.log(sizes * measure.unit)
    inside = np.clip(wanted, table.t[0], table.t[-1])
    values = table(inside)
    log_mean = values[:, 0].real + table(inside, 1)[:, 0].real * (wanted - inside)
    values[:, 0] = 1
    return values * np.exp(log_mean)[:, None]


@lru_cache(maxsize=64)  # a solve goes round all its terms many times, so each of 16 must fit, at both accuracies
def _table(measure: LevyMeasure, accuracy: float) -> "scipy.interpolate.BSpline":
    """Return a spline of log c₀, and of the other harmonics over c₀, against log |ξ| in the measure's unit."""

    def row(log_size: float) -> np.ndarray:
        harmonics = _harmonics(measure, np.exp(log_size) / measure.unit)
        mean = max(harmonics[0].real, 1e-300)
        return np.r_[np.log(mean), harmonics[1:] / mean]

    nodes, values = _refine(row, np.arange(-18.0, 12.5), accuracy, most=1200 if measure.isotropic else 300)
    used = np.flatnonzero(np.r_[1, np.abs(values[:, 1:]).max(axis=0) > 1e-10]).max() + 1
    return scipy.interpolate.make_interp_spline(nodes, values[:, :used], k=5)


def _refine(row: Callable[[float], np.ndarray], nodes: Floats, accuracy: float, most: int) -> tuple[Floats, np.ndarray]:
    values = np.array([row(node) for node in nodes])
    rough = np.ones(len(nodes) - 1, dtype=bool)
    while rough.any() and len(nodes) < most:
        # Low frequencies first, and to a tighter tolerance: they carry the solution.
        middles = ((nodes[:-1] + nodes[1:]) / 2)[rough][: most // 8]
        fresh = np.array([row(node) for node in middles])
        misfit = np.abs(scipy.interpolate.make_interp_spline(nodes, values, k=5)(middles) - fresh).max(axis=1)
        failed = middles[misfit > accuracy * (1 + (np.exp(middles) / 10) ** 4)]
        waiting = nodes[:-1][rough][len(middles) :]
        order = np.argsort(np.r_[nodes, middles])
        nodes, values = np.r_[nodes, middles][order], np.r_[values, fresh][order]
        rough = np.isin(nodes[:-1], np.r_[failed, waiting]) | np.isin(nodes[1:], failed)
    return nodes, values
