"""Find where a function of one variable breaks, by closing in on its largest fourth difference."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats

NEXT_TO = 1e-3  # widths of the domain: so near to a singular place, the error is stated apart
DATA_ROUNDING = 1e-13  # of a field's size: a smaller difference of its values may be the rounding of its formula
_SHARES = np.linspace(0, 1, 33)
_ZOOM = 8  # a fourth difference spans 4 of the 32 steps, so each round shrinks the span by this factor
_SMOOTH_FROM = 3.4  # an order: fourth differences of a smooth function show 4, and cannot tell more
_ORDER_RESOLUTION = 0.15  # a measured order nearer to 0 than this is that of a jump
_LEAST_FRACTION = 0.1  # a measured order nearer than this to a whole number may be that number


class Break(NamedTuple):
    """A place near which a function is like a smooth one plus |x − place|^order."""

    place: float
    order: float  # 0 for a jump, 1 for a kink, ½ for the cusp of a square root; negative at a pole
    window: tuple[float, float]  # a short span in which it shows clearly


def gap_at(place: float, span: tuple[float, float]) -> float:
    """Return half the width of the gap in which a jump at that place is left to lie: some hundred roundings."""
    return 1e-13 * max(span[1] - span[0], abs(span[0]), abs(span[1]), abs(place))


def coincides(x: Floats | float, place: float, span: tuple[float, float]) -> np.ndarray:
    """Return whether x lies so near that a break there is the one at `place`."""
    return np.less(np.abs(x - place), 4 * gap_at(place, span))


def is_cusp(order: float) -> bool:
    """Return whether a break's order is clearly fractional, so that no polynomial follows it even from one side."""
    return _LEAST_FRACTION < order % 1 < 1 - _LEAST_FRACTION


def find_break(
    function: Callable[[Floats], Floats], low: float, high: float, finest: float, noise: float = 0.0
) -> Break | None:
    """Return the break at which the function bends most, or None if it is smooth there.

    The search ends at spans of the length `finest`. Fourth differences below `noise` are taken for rounding.
    """
    sizes: list[float] = []
    window, start = (low, high), (low, high)
    while high - low > finest:
        x = low + (high - low) * _SHARES
        x[-1] = high
        size, index = roughness(function(x))
        if size <= noise:
            break
        if len(sizes) < 10 and size > 1e3 * noise:  # the span is still far above rounding, and so is the break
            window = low, high
        low, high = float(x[index]), float(x[index + 4])
        sizes.append(size)
        if len(sizes) > 1 and size < sizes[-2] / _ZOOM**_SMOOTH_FROM:
            return None
    if len(sizes) < (3 if high - low > finest else 1):  # too few rounds to measure an order
        return None
    last = sizes[-8:] if high - low <= finest else sizes[-5:]
    order = math.log(last[0] / last[-1], _ZOOM) / max(len(last) - 1, 1)
    if order >= -_ORDER_RESOLUTION:  # no pole. A jump shows down to the finest span
        order = 0.0 if high - low <= finest and order < _ORDER_RESOLUTION else max(order, _ORDER_RESOLUTION)
    place = next((end for end in start if low <= end <= high), None)
    return Break(roundest(low, high) if place is None else place, order, window)


def roughness(values: Floats) -> tuple[float, int]:
    """Return the largest fourth difference, or 0 if rounding would explain it; and the index at which it starts."""
    differences = np.abs(np.diff(values, 4))
    index = int(differences.argmax())
    return float(differences[index]) * bool(differences[index] > DATA_ROUNDING * np.abs(values).max()), index


def roundest(low: float, high: float) -> float:
    """Return the number with the fewest digits in or next to that span.

    Breaks tend to lie at round numbers, and a wanted point or time may lie right on one.
    """
    middle, slack = (low + high) / 2, high - low
    candidates = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, 18)))
    return next(place for place in candidates if abs(place - middle) <= slack)
