"""Whether a model would do if the values were off by a factor or by a constant, as with a wrong calibration."""

import math
from collections.abc import Callable

import numpy as np

from fracheat.solver.fitting.objective import Objective, Trial

_MOST_STEPS = 4


def recalibration(objective: Objective, start: Trial, would_do: Callable[[float], bool]) -> str:
    """Such as "times 0.5" or "plus 0.1", if the cost then would do. Otherwise empty."""
    for is_factor in (True, False):
        if (found := _corrected(objective, start, is_factor, would_do)) is not None:
            return f"times {found:.3g}" if is_factor else f"{'plus' if found > 0 else 'minus'} {abs(found):.3g}"
    return ""


def _corrected(objective: Objective, at: Trial, is_factor: bool, would_do: Callable[[float], bool]) -> float | None:
    """Gauss and Newton's steps, for as long as they promise enough. So a hopeless case costs hardly a solve."""
    target, found, least = objective.target, None, math.inf
    for steps in range(_MOST_STEPS + 1):
        column = target.roots * (at.predicted / target.size if is_factor else 1)
        residuals = target.residuals(at.predicted)
        amount = -float(column @ residuals) / max(float(column @ column), 1e-300)
        residuals = residuals + amount * column
        if (cost := float(residuals @ residuals)) < least and would_do(cost):
            found, least = 1 + amount if is_factor else amount * target.size, cost
        if steps == _MOST_STEPS or not len(at.theta):
            break
        matrix = np.c_[objective.jacobian(at) * (1 + amount * is_factor), column]
        matrix /= (norms := np.maximum(np.linalg.norm(matrix, axis=0), 1e-300))
        step = np.linalg.lstsq(matrix, -residuals, 2e-3)[0]
        promised = float(np.sum((residuals + matrix @ step) ** 2))
        if not would_do(promised / 2) or cost - promised < 0.1 * cost / len(residuals):
            break
        move = (step / norms)[:-1]
        moved = objective.trials([np.clip(at.theta + move / max(np.abs(move).max(), 1), *objective.bounds)])[0]
        if moved is None:
            break
        at = moved
    return found
