"""The waves that are too short for a lattice on the whole line, at the few grid points that feel them.

Short waves act only nearby. So each finer band needs only a small lattice around the point, a quarter as wide as the
last. That leads down to the rounding of x itself.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import rfft

from fracheat.solver.exact.bands import BAND_END, RATIO, low_pass, window
from fracheat.solver.exact.flow import Evolution, FreeFlow
from fracheat.solver.exact.survey import Survey
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.special import relaxation

SHORTEST_KEPT = 256  # a lattice of rough data keeps what `low_pass` keeps of a period of this many of its points
_POINTS, _LEVELS, _MOST_BANDS = 1024, 20, 2000
_MODES = np.arange(BAND_END)
_BAND = 2 * (low_pass(_MODES / RATIO) - low_pass(_MODES))
_WINDOW = window(_POINTS)


def short_waves(flow: FreeFlow, survey: Survey, spacing: float, smoothed: Floats, tolerance: float) -> Evolution:
    """What u holds beyond the `smoothed` data of a lattice, less those data themselves."""
    rest, bands = survey.limits - smoothed, []
    period, first = SHORTEST_KEPT * spacing, np.array([flow.first_time])

    def lasting(t: Floats) -> Floats:
        return flow.surviving(1e6 / flow.grid.h, t) if flow.bounded_rate else np.zeros(len(t))

    if flow.grid.dim > 1:
        wavenumber = 4 / spacing
    else:
        wavenumber, count = 200 / period, 0
        for level in range(0 if flow.discrete_jumps else _LEVELS):
            doubt = np.abs(rest) * abs(flow.surviving(wavenumber / 4, first) - lasting(first))
            at_the_end = (level == _LEVELS - 1) | (period / _POINTS < 16 * np.spacing(np.abs(flow.grid.x)))
            points = np.flatnonzero(doubt > np.where(at_the_end, tolerance, tolerance / 30) + survey.noise)
            if not len(points):
                break
            count += len(points)
            if count > _MOST_BANDS or at_the_end[points].any():
                raise ProblemError("initial", "is too rough for an exact solution at the first time level")
            flow.checkpoint()
            coefficients = np.array([_band(survey, int(point), period) for point in points])
            rest[points] -= coefficients.sum(axis=1)
            bands.append((points, coefficients, flow.rate(_MODES * (2 * np.pi / period))))
            period, wavenumber = period / RATIO, wavenumber * RATIO
    convention = survey.on_grid - survey.level - survey.limits

    def at(t: Floats) -> Floats:
        u = np.multiply.outer(flow.surviving(wavenumber, t), rest) + np.multiply.outer(lasting(t), convention)
        for points, coefficients, rates in bands:
            u[:, points] += relaxation(flow.alpha, np.outer(t**flow.alpha, rates)) @ coefficients.T
        return u

    return at


@lru_cache(maxsize=2 * _MOST_BANDS)
def _band(survey: Survey, point: int, period: float) -> Floats:
    """The cosines of one band around a grid point. The sines vanish there."""
    values = survey.panels.onto_lattice(survey.data, _POINTS, period / _POINTS, float(survey.grid.x[point]))
    return rfft((values - values[0]) * _WINDOW, norm="forward").real[:BAND_END] * _BAND
