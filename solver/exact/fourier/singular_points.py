"""The places on a line at which the data jump, kink or are otherwise too sharp for a lattice, and their short waves.

Near such a place x, the data's transform is A(ξ)/ξ·exp(−iξx), where the amplitude A is a smooth function of log ξ.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from scipy.special import erfc

from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.support.arrays import EPS, Floats
from fracheat.solver.support.errors import ProblemError

_LOG_STEP = 0.05  # between the wavenumbers at which an amplitude is found
_LONGEST = 0.03  # the least of those, times the lattice's spacing. The lattice lacks only 1e-8 of that wave
_ORDER, _SHARP = 8, 1e-7  # a difference of this order, above this share of the data, shows short waves of 1e-8
_APART = 12  # cells between two sharp places, below which they count as one
_WIDEST = 1024  # cells on either side that an amplitude is read from
_RADIANS = (100, 80)  # of a wave that it is read from, for every other wavenumber. Both leave 1e-9 of smooth data
_MOST_POINTS = 64


@dataclass(frozen=True)
class SingularPoint:
    x: float
    rounding: float  # of x
    amplitudes: np.ndarray  # at `log_wavenumbers`
    errors: Floats  # of those, beyond rounding


def log_wavenumbers(data: InitialData, spacing: float) -> Floats:
    """Return even values of log ξ, from the waves that a lattice holds in full down to the rounding of x near 0."""
    first, last = math.log(_LONGEST / spacing), -math.log(_rounding(data, 0.0))
    return first + _LOG_STEP * np.arange(2 * math.ceil((last - first) / _LOG_STEP / 2) + 1)


def singular_points(data: InitialData, spacing: float, radius: float) -> list[SingularPoint]:
    """Return those of one period on a ring, and otherwise those within `radius` of 0, or somewhat more.

    Raise ProblemError if they are too many.
    """
    if data.grid.periodic:
        return _within(data, spacing, data.grid.points * data.grid.h / 2)
    return _within(data, spacing, _WIDEST * spacing * 2.0 ** math.ceil(math.log2(radius / _WIDEST / spacing) + 0.1))


@lru_cache(maxsize=8)
def _within(data: InitialData, spacing: float, radius: float) -> list[SingularPoint]:
    count = 2 * (math.ceil(radius / spacing) + _WIDEST + 2 * _APART)
    places = _places(data, spacing, count)
    gaps = np.diff(np.r_[-np.inf, places, np.inf]).clip(max=_WIDEST * spacing)
    # The shift keeps a ring's seam from counting at both ends.
    wanted = np.flatnonzero(np.abs(places + 0.37 * spacing) < radius)
    if len(wanted) > _MOST_POINTS:
        raise ProblemError("initial", "has too many kinks or jumps for an exact solution of a wave")
    return [_point(data, log_wavenumbers(data, spacing), float(places[n]), gaps[n : n + 2]) for n in wanted]


def _rounding(data: InitialData, x: float) -> float:
    return EPS * max(abs(x), 1e-2 * data.grid.h)


def _places(data: InitialData, spacing: float, count: int) -> Floats:
    """Return the sharpest place in each run of sharp cells of a lattice around 0, to the rounding of x."""
    values = np.fft.fftshift(data.panels.onto_lattice(data.at, count, spacing))[_APART:-_APART]
    sharp = np.flatnonzero(np.abs(np.diff(values, _ORDER)) > _SHARP * data.peak + 2**_ORDER * data.noise)
    if not len(sharp):
        return np.zeros(0)
    runs = np.split(sharp, np.flatnonzero(np.diff(sharp) > _APART) + 1)
    low, high = (np.array([run[[0, -1]] for run in runs]).T + _APART + _ORDER // 2 - count // 2) * spacing
    centres, halves = (low + high) / 2, (high - low) / 2 + _ORDER * spacing
    for n in range(len(runs)):  # samples would miss a spike, but the panels have closed in on it
        inside = np.flatnonzero((np.abs(data.panels.cuts - centres[n]) < halves[n]) & (data.panels.widths < spacing))
        if len(inside):
            narrowest = inside[np.argmin(data.panels.widths[inside])]
            centres[n], halves[n] = data.panels.cuts[narrowest], data.panels.widths[narrowest]
    for _ in range(18):  # each round gains a digit
        x = centres[:, None] + halves[:, None] * np.linspace(-1, 1, 65)
        centres, halves = x[np.arange(len(x)), np.abs(np.diff(data.at(x), 4)).argmax(axis=1) + 2], halves * 3 / 32
    return centres


def _point(data: InitialData, logs: Floats, x: float, gaps: Floats) -> SingularPoint:
    """Return the point at x, whose neighbours are `gaps` away.

    Every other amplitude is read from a shorter stretch of the data, and a spline through the rest must predict it.
    That fails if the neighbours are too near, or if there is more than one sharp place at x.
    """
    xi, rounding = np.exp(logs), _rounding(data, x)
    shares = np.resize(_RADIANS, len(xi)) / _RADIANS[0]
    left, right = (
        _one_side(data, x, sign, xi, shares * np.minimum(_RADIANS[0], gap * xi))
        for sign, gap in zip((-1, 1), gaps, strict=True)
    )
    amplitudes = left.conj() + right
    predicted = scipy.interpolate.make_interp_spline(logs[::2], amplitudes[::2], k=7)(logs)
    noise = 100 * (data.peak * rounding * xi + data.noise)
    return SingularPoint(x, rounding, amplitudes, np.maximum(np.abs(predicted - amplitudes) - noise, 0))


def _one_side(data: InitialData, x: float, sign: int, xi: Floats, radians: Floats) -> np.ndarray:
    """Return ξ·∫₀^∞ u₀(x + sign·y)·exp(−iξy) dy, as if u₀ went on smoothly after so many radians.

    A chord of the data is integrated exactly, and what it leaves under a window that falls from 1 to 0.
    """
    edges = np.r_[0, 2.5 ** np.arange(-22, 0), 1:17] / 16
    nodes, weights = np.polynomial.legendre.leggauss(10)
    halves = np.diff(edges)[:, None] / 2
    shares, weights = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
    values = data.at(x + sign * np.maximum(np.outer(radians / xi, np.r_[1 / 3, 2 / 3, shares]), 4 * _rounding(data, x)))
    start, rise = 2 * values[:, 0] - values[:, 1], 3 * (values[:, 1] - values[:, 0])
    rest = values[:, 2:] - start[:, None] - np.outer(rise, shares)
    distinct, rows = np.unique(radians, return_inverse=True)
    waves = np.exp(-1j * np.outer(distinct, shares)) * (weights * erfc((shares - 0.5) * 8.6) / 2)
    return np.asarray(radians * np.einsum("ij,ij->i", rest, waves[rows]) - 1j * start - rise / radians)
