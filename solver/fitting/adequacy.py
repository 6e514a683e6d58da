"""Whether a fitted model describes its data at all."""

import math

import numpy as np

from fracheat.solver.fitting.objective import Trial
from fracheat.solver.fitting.pattern import FEWEST_PAIRS, pattern_of
from fracheat.solver.fitting.target import Target
from fracheat.solver.support.arrays import Floats

_NO_BETTER = 0.9  # of a constant's cost
_LARGE = 0.02  # of a constant's cost: the misfit is then a seventh of the data's standard deviation
_SYSTEMATIC = 0.7  # neighbouring residuals with this correlation are mostly a curve, and little of them is noise
_STATED_ERRORS = {True: 2, False: 3}  # a misfit of so many is no chance, by whether the residuals have a pattern
_STANDARD_ERRORS = 3  # the same, for those of the replicates' mean
_BEYOND_SOLVER = 0.25  # of the cost must be left when the solver's error is taken off each residual


def explains_little(target: Target, best: Trial) -> bool:
    return best.cost > target.flat_cost / 2 > 0


def lack_of_fit(target: Target, best: Trial, solver_errors: Floats) -> str:
    """Why the model does not describe the data, as a clause; or empty. `solver_errors` has one for each point."""
    residuals = target.residuals(best.predicted)
    cost = float(np.sum(np.maximum(np.abs(residuals) - target.roots * solver_errors / target.size, 0) ** 2))
    if cost <= _BEYOND_SOLVER * best.cost:
        return ""
    points, pattern = len(residuals), pattern_of(target.points, residuals)
    if explains_little(target, best) and (pattern.is_marked or cost > _NO_BETTER * target.flat_cost):
        return "it explains less than half of their variation"
    repeats = len(target.data.t) - points
    if repeats and cost / points < _STANDARD_ERRORS**2 * target.scatter / repeats:
        return ""
    # Many residuals without a pattern show only that the stated errors are too small.
    is_tested = target.data.sigma is not None and (pattern.is_marked or points <= FEWEST_PAIRS)
    if is_tested and cost / points > _STATED_ERRORS[pattern.is_marked] ** 2:
        return f"the residuals are {math.sqrt(best.cost / points):,.1f} times as large as the stated errors"
    if pattern.correlation > _SYSTEMATIC and cost > _LARGE * target.flat_cost > 0:
        share = math.sqrt(best.cost / target.flat_cost)
        return f"it misses them by a smooth curve, {share:.0%} as large as their variation"
    return ""
