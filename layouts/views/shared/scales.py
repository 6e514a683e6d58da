"""The spans of u that a movie's scales hold for the whole run."""

import numpy as np

_LATER = 1 / 4  # of the run
_DWARFED = 0.45  # of the whole span
_NARROW = 0.15  # of the points


def later_span(t: np.ndarray, u: np.ndarray) -> tuple[float, float]:
    later = u[t >= _LATER * t[-1]]
    return float(later.min()), float(later.max())


def starts_with_a_spike(t: np.ndarray, u: np.ndarray) -> bool:
    """One so tall that a scale that held it would flatten most frames, and so narrow that little is lost without it."""
    low, high = later_span(t, u)
    return (
        0 < high - low < _DWARFED * float(np.ptp(u))
        and float(np.mean((u[0] < 2 * low - high) | (u[0] > high))) < _NARROW
    )
