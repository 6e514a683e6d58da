"""The waves that are too short for a lattice on the whole line, at the few grid points that feel them.

Short waves act only nearby. So each finer band needs only a small lattice around the point, a quarter as wide as the
last. That leads down to the rounding of x itself.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import rfft

from fracheat.solver.exact.evolution import Evolution, times_to_compare
from fracheat.solver.exact.fourier.bands import BAND_END, RATIO, low_pass, window
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.initial_data import InitialData
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

SHORTEST_KEPT = 256  # a lattice of rough data keeps what `low_pass` keeps of a period of this many of its points
_POINTS, _LEVELS, _MOST_BANDS = 1024, 20, 2000
_MARGIN = 30  # bands are added until the error is so far below the tolerance, since it is only estimated
_MODES = np.arange(BAND_END)
_BAND = 2 * (low_pass(_MODES / RATIO) - low_pass(_MODES))
_WINDOW = window(_POINTS)


def short_waves(
    problem: CauchyProblem, data: InitialData, spacing: float, smoothed: Floats, tolerance: float
) -> Evolution:
    """Return the part of u that comes from what the `smoothed` data of a lattice lack.

    Raise ProblemError if no number of bands brings that within `tolerance` at the first time level.
    """
    rest, bands = data.local_means - smoothed, []
    period, first = SHORTEST_KEPT * spacing, times_to_compare(problem.equation)[:1]

    def lasting(t: Floats) -> Floats:
        """Return the share that is left of the very shortest waves."""
        return problem.share_left(1e6 / problem.grid.h, t) if problem.has_bounded_rate else np.zeros(len(t))

    if problem.grid.dim > 1:
        wavenumber = 4 / spacing
    else:
        wavenumber, count = 200 / period, 0
        for level in range(0 if problem.has_discrete_jumps else _LEVELS):
            error = np.abs(rest) * abs(problem.share_left(wavenumber / 4, first) - lasting(first))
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
        u = np.multiply.outer(problem.share_left(wavenumber, t), rest) + np.multiply.outer(lasting(t), on_jumps)
        for points, coefficients, rates in bands:
            u[:, points] += problem.equation.memory.relaxation(rates, t[:, None]) @ coefficients.T
        return u

    return at


@lru_cache(maxsize=2 * _MOST_BANDS)
def _band(data: InitialData, point: int, period: float) -> Floats:
    """Return the coefficients of the cosines of one band around a grid point. The sines vanish there."""
    values = data.panels.onto_lattice(data.at, _POINTS, period / _POINTS, float(data.grid.x[point]))
    return rfft((values - values[0]) * _WINDOW, norm="forward").real[:BAND_END] * _BAND
