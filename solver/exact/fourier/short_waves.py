"""The waves that are too short for a lattice on the whole line, at the few grid points that feel them.

Short waves act only nearby. So each finer band needs only a small lattice around the point, a quarter as wide as the
last. That leads down to the rounding of x itself. Where short waves travel, that holds only for their part that
does not oscillate, and `wave_packets` has the other.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.fft import rfft

from fracheat.solver.exact.evolution import Evolution, times_to_compare
from fracheat.solver.exact.fourier.bands import BAND_END, RATIO, SHORTEST_KEPT, low_pass, window
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.exact.fourier.wave_packets import wave_packets
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_POINTS, _LEVELS, _MOST_BANDS = 1024, 20, 2000
_MARGIN = 30  # bands are added until the error is so far below the tolerance, since it is only estimated
_LEAST_MODE = 4  # of a period of `SHORTEST_KEPT` points: the lattice lacks under 1e-6 of any longer wave
_MODES = np.arange(BAND_END)
_BAND = 2 * (low_pass(_MODES / RATIO) - low_pass(_MODES))
_WINDOW = window(_POINTS)


def short_waves(
    problem: CauchyProblem, data: InitialData, spacing: float, smoothed: Floats, tolerance: float
) -> Evolution:
    """Return the part of u that comes from what the `smoothed` data of a lattice lack.

    Raise ProblemError if no number of bands brings that within `tolerance` at the first time level.
    """
    memory = problem.equation.memory
    distance = problem.distance_travelled(2 * np.pi * _LEAST_MODE / (SHORTEST_KEPT * spacing))
    if not (distance and isinstance(memory, Wave)):
        return _nearby(problem, memory.relaxation, data, spacing, smoothed, tolerance)

    def staying(rates: Floats, t: Floats) -> Floats:
        return np.asarray(memory.relaxation(rates, t) - memory.oscillation(rates, t).real)

    if problem.grid.dim > 1:  # there, only the agreement of two lattices shows that little has travelled
        return _nearby(problem, staying, data, spacing, smoothed, tolerance)
    packets = wave_packets(problem, memory, data, spacing, distance, tolerance)
    nearby = _nearby(problem, staying, data, spacing, smoothed, tolerance)
    return lambda t: nearby(t) + packets(t)


def _nearby(
    problem: CauchyProblem,
    relaxation: Callable[[Floats, Floats], Floats],
    data: InitialData,
    spacing: float,
    smoothed: Floats,
    tolerance: float,
) -> Evolution:
    """Return `short_waves` for modes that change by this function of their rate and the time, and do not travel."""
    rest, bands, period = data.local_means - smoothed, [], SHORTEST_KEPT * spacing
    # A wave's mode may pass through 0 at any one time and wavenumber, so several are asked.
    is_wave = problem.equation.memory.is_wave
    times, octaves = times_to_compare(problem.equation)[: None if is_wave else 1], np.arange(4 if is_wave else 1) / 2

    def share_left(wavenumber: float, t: Floats) -> Floats:
        """Return the share of a wave that is left at each time, averaged over the directions."""
        return relaxation(problem.rates(np.array([wavenumber])).ravel(), t[:, None]).mean(axis=1)

    def lasting(t: Floats) -> Floats:
        """Return the share that is left of the very shortest waves."""
        return share_left(1e6 / problem.grid.h, t) if problem.has_bounded_rate else np.zeros(len(t))

    if problem.grid.dim > 1:
        wavenumber = 4 / spacing
    else:
        wavenumber, count = 200 / period, 0
        for level in range(0 if problem.has_discrete_jumps else _LEVELS):
            shares = np.array([share_left(k, times) for k in wavenumber / 4 * 2**octaves])
            error = np.abs(rest) * np.abs(shares - lasting(times)).max()
            at_the_end = (level == _LEVELS - 1) | (period / _POINTS < 16 * np.spacing(np.abs(problem.grid.x)))
            points = np.flatnonzero(error > np.where(at_the_end, tolerance, tolerance / _MARGIN) + data.noise)
            if not len(points):
                break
            count += len(points)
            if count > _MOST_BANDS or at_the_end[points].any():
                raise ProblemError("initial", "is too rough for an exact solution at the first time level")
            problem.checkpoint()
            coefficients = np.array([_band(data, int(point), period) for point in points])
            rest[points] -= coefficients.sum(axis=1)
            bands.append((points, coefficients, problem.rate(_MODES * (2 * np.pi / period))))
            period, wavenumber = period / RATIO, wavenumber * RATIO
    # The value right on a jump has no mass, so only an operator with a bounded rate remembers it.
    on_jumps = data.on_grid - data.level - data.local_means

    def at(t: Floats) -> Floats:
        u = np.multiply.outer(share_left(wavenumber, t), rest) + np.multiply.outer(lasting(t), on_jumps)
        for points, coefficients, rates in bands:
            u[:, points] += relaxation(rates, t[:, None]) @ coefficients.T
        return u

    return at


@lru_cache(maxsize=2 * _MOST_BANDS)
def _band(data: InitialData, point: int, period: float) -> Floats:
    """Return the coefficients of the cosines of one band around a grid point. The sines vanish there."""
    values = data.panels.onto_lattice(data.at, _POINTS, period / _POINTS, float(data.grid.x[point]))
    return rfft((values - values[0]) * _WINDOW, norm="forward").real[:BAND_END] * _BAND
