"""The first time at which a function passes through zero."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.support.arrays import Floats

_ZOOM = 257  # times within a bracket
_NARROW = 1e-4  # of the time: across such a bracket a chord misses the root by about the square of this
_EARLIER = 1e-4  # a bracket that starts at 0 is searched down to this share of its end at once
_MOST_ZOOMS = 8


def first_crossing(f: Callable[[Floats], Floats], t: Floats) -> float | None:
    """Return the first root that these rising times from 0 bracket, or None. Each call of f may cost a solve."""
    values = f(t)
    if values[0] == 0:
        return 0.0
    side = np.sign(values[int(np.isnan(values[0]))])
    if not len(reached := np.flatnonzero(values * side <= 0)):
        return None
    (low, high), (before, after) = t[reached[0] - 1 : reached[0] + 1], values[reached[0] - 1 : reached[0] + 1]
    for _ in range(_MOST_ZOOMS):
        if high - low <= _NARROW * high:
            break
        within = np.linspace(low, high, _ZOOM)[1:-1] if low else high * np.geomspace(_EARLIER, 1, _ZOOM)[:-1]
        t, values = np.r_[low, within, high], np.r_[before, f(within), after]
        first = np.flatnonzero(values * side <= 0)[0]
        (low, high), (before, after) = t[first - 1 : first + 1], values[first - 1 : first + 1]
    return float(low + (high - low) * before / (before - after)) if low else 0.0
