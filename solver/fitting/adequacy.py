"""Whether a fitted model describes its data at all."""

import math

from fracheat.solver.fitting.objective import Trial
from fracheat.solver.fitting.pattern import FEWEST_PAIRS, pattern_of
from fracheat.solver.fitting.target import Target

_NO_BETTER = 0.9  # of a constant's cost
_LARGE = 0.02  # of a constant's cost: the misfit is then a seventh of the data's standard deviation
_SYSTEMATIC = 0.7  # neighbouring residuals with this correlation are mostly a curve, and little of them is noise
_MANY_ERRORS = 3  # the misfit, in stated errors or in the replicates' standard errors


def explains_little(target: Target, best: Trial) -> bool:
    return best.cost > target.flat_cost / 2 > 0


def lack_of_fit(target: Target, best: Trial, solver_error: float) -> str:
    """Why the model does not describe the data, as a clause; or empty. `solver_error` is a weighted share."""
    if best.cost <= _MANY_ERRORS**2 * target.solved_weight * solver_error**2:
        return ""
    points, pattern = len(target.means), pattern_of(target.points, target.residuals(best.predicted))
    if explains_little(target, best) and (pattern.is_marked or best.cost > _NO_BETTER * target.flat_cost):
        return "it explains less than half of their variation"
    repeats = len(target.data.t) - points
    if repeats and best.cost / points < _MANY_ERRORS**2 * target.scatter / repeats:
        return ""
    # Residuals without a pattern show only that the stated errors are too small.
    errors = math.sqrt(best.cost / points)
    if target.data.sigma is not None and errors > _MANY_ERRORS and (pattern.is_marked or points <= FEWEST_PAIRS):
        return f"the residuals are {errors:,.0f} times as large as the stated errors"
    if pattern.correlation > _SYSTEMATIC and best.cost > _LARGE * target.flat_cost > 0:
        share = math.sqrt(best.cost / target.flat_cost)
        return f"it misses them by a smooth curve, {share:.0%} as large as their variation"
    return ""
