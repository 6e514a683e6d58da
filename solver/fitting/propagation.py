"""The 95% interval of a function of the fitted values, which is taken to be linear in them over their own intervals."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fracheat.solver.fitting.numbers import is_order
from fracheat.solver.fitting.summary import Uncertainty
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError

Band = tuple[Any, Any, Any]  # the value, and the low and the high end
_QUANTILE = 1.96
_STEP = 0.5  # standard deviations, along each principal axis
_SHORTER = (1, 0.1, 0.01)  # of that, where it passes a bound on both sides
_PROBE, _UNCHANGED = 0.01, 1e-6  # relative: of an undetermined number, and of a function that does not depend on it


def band_of(function: Callable[[Mapping[str, float]], Floats], known: Uncertainty, is_positive: bool) -> Band:
    """Return the function's value and interval. One that `is_positive` may be off by a factor either way."""
    value = function(known.values)
    if np.isinf(value).all():
        return value[()], value[()], value[()]
    is_log = is_positive and bool(np.all(value > 0))

    def change(move: Floats) -> Floats | None:
        """Return that for this move of the free numbers. None past a bound, or where there is no solution."""
        moved = {}
        for (name, start), step, (low, high) in zip(known.values.items(), move, known.bounds, strict=True):
            is_scale = low >= 0 and start > 0 and not is_order(name)
            moved[name] = start * math.exp(min(step / start, 50)) if is_scale else start + step
            if not low <= moved[name] <= high:
                return None
        try:
            with np.errstate(divide="ignore"):
                return np.asarray(np.log(function(moved) / value) if is_log else function(moved) - value)
        except (ProblemError, ConvergenceError):
            return None

    def slope(axis: Floats) -> Floats | float:
        for step in (_STEP * share for share in _SHORTER):
            if sides := [side * own for side in (1, -1) if (own := change(side * step * axis)) is not None]:
                return np.nan_to_num(np.mean(sides, axis=0), nan=np.inf, posinf=np.inf, neginf=np.inf) / step
        return math.inf

    covariance, variance = np.array(known.covariance), np.zeros(value.shape)
    is_open, size = np.isinf(covariance.diagonal()), 1 if is_log else np.abs(value).max(initial=0)
    for j in np.flatnonzero(is_open):  # the data do not fix it, so nothing is known of what depends on it
        axis = np.eye(len(is_open))[j] * _PROBE * (abs(list(known.values.values())[j]) or 1)
        variance = np.where(np.abs(slope(axis)) > _UNCHANGED * size, np.inf, variance)
    covariance = np.where(is_open | is_open[:, None], 0, covariance)
    deviations = np.sqrt(covariance.diagonal()) + 1e-300
    sizes, axes = np.linalg.eigh(covariance / deviations / deviations[:, None])
    for axis in (np.sqrt(sizes.clip(0)) * axes * deviations[:, None]).T[sizes > 1e-14]:
        variance = variance + slope(axis) ** 2
    half_width = _QUANTILE * np.sqrt(variance)
    with np.errstate(over="ignore"):
        low, high = (value * np.exp(side * half_width) if is_log else value + side * half_width for side in (-1, 1))
    return value[()], low[()], high[()]
