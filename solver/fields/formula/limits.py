"""The limit of a formula at a point where it is 0/0, as sin(x)/x is at 0.

No step is right for every unit of length. So the point is approached as closely as rounding allows.
"""

from collections.abc import Callable

import numpy as np

from fracheat.solver.fields.formula.evaluation import Rounded
from fracheat.solver.support.arrays import Floats

_STEPS = 16.0 ** np.arange(-40, 21)
_RUNGS = 16.0 ** np.arange(6)  # multiples of the shortest step that rounding allows
_DIRECTIONS = np.array([[1.0, 0.618, 0.377], [-0.414, 1.0, -0.732]])


def limits(near: Callable[[Floats], Rounded], count: int, dim: int) -> Floats:
    """Return the limit at each of `count` points, or NaN. `near` takes shifts from them, indexed [axis, ..., point]."""
    directions = _DIRECTIONS[: min(dim, 2), :dim].T

    def sample(shifts: Floats) -> tuple[Floats, Floats]:
        values, errors, _ = np.broadcast_arrays(*near(shifts), np.empty((*shifts.shape[1:-1], count)))
        return values, errors

    values, errors = sample(np.multiply.outer(directions[:, 0], _STEPS[:, None]))
    closest = _STEPS[np.argmax(np.isfinite(values) & (errors <= 1e-3 * np.abs(values) + 1e-150), axis=0)]
    # Indexed [direction and side, rung, one step or two, point].
    steps = np.multiply.outer(np.outer(_RUNGS, [1, 2]), closest)
    values, errors = sample(np.multiply.outer(np.hstack([directions, -directions]), steps))
    with np.errstate(all="ignore"):
        spread, rounding = np.ptp(values, axis=(0, 2)), errors.max(axis=(0, 2))
        closes_in = spread[0] <= 0.5 * np.fmax(spread[2], spread[3]) + 4 * rounding[0]
        one, two = np.moveaxis(values.mean(axis=0), 1, 0)
        estimates = (4 * one - two) / 3
        uncertainty = rounding + np.abs(one - two) ** 2 / (np.abs(one) + spread + 1e-300)
        # A long step may find a plateau that has nothing to do with the point.
        uncertainty[~(np.abs(estimates - estimates[0]) <= spread[0] + 4 * rounding[0]) | np.isnan(uncertainty)] = np.inf
    return np.where(closes_in, estimates[uncertainty.argmin(axis=0), np.arange(count)], np.nan)
