"""Bring the solver's own error at the data's points far below the misfit, and below the smallest stated error."""

import math
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.adequacy import lack_of_fit
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.search import Found, descend
from fracheat.solver.fitting.target import Target
from fracheat.solver.support.arrays import Floats

_MOST_REFINEMENTS = 4
_OF_MISFIT = 0.05  # the error that is allowed; less if there are so many points that they could resolve this
_LEAST_ALLOWED = 1e-8  # of the data's size, for data without noise
_STEPS = 4  # a finer accuracy is worth having only if the search can afford so many steps with it


class SolverError(NamedTuple):
    at_points: Floats
    share: float  # of the data's size, as a weighted root mean square
    rms: float  # a plain one
    unresolved: int  # the rows whose stated error is less than the solver's, which has taken its place


def refined(objective: Objective, stated: Target, found: Found) -> tuple[Found, SolverError]:
    """The minimum at the accuracy that the data need, or at the best that can be had, and the error that is left.

    `stated` has the data's own errors. The objective's target has none that its accuracy cannot resolve.
    """
    errors = objective.solver_errors(found.best)
    for _ in range(_MOST_REFINEMENTS):
        better = _needed(objective, stated, found.best, errors)
        if better == objective.accuracy or objective.budget.is_spent:
            break
        if (start := _switched(objective, found.best, better, stated.with_least_error(better.resolution))) is None:
            break
        found = descend(objective, start)
        errors = objective.solver_errors(found.best)
    total = errors.sum(axis=0)
    if stated.data.sigma is not None:
        found = _reweighted(objective, stated, found, total / stated.size)
    target, rms = objective.target, stated.size * math.sqrt(np.mean((total / stated.size) ** 2))
    unresolved = int(np.sum((target.row_weights < stated.row_weights) & (stated.data.t > 0)))
    return found, SolverError(total, target.weighted_rms(total), rms, unresolved)


def _needed(objective: Objective, stated: Target, best: Trial, errors: Floats) -> Accuracy:
    """The accuracy that follows the smallest stated error, and that should bring `errors` within what is allowed."""
    target, accuracy, budget = objective.target, objective.accuracy, objective.budget
    if (following := accuracy.following(stated.least_error)) != accuracy:
        return following
    target = stated if accuracy.tolerance is None else target  # only these errors show what a mesh resolves
    share = min(_OF_MISFIT, 0.5 / math.sqrt(len(target.means)))
    allowed = max(share * math.sqrt(best.cost / target.solved_weight), min(_LEAST_ALLOWED, share * stated.least_error))
    excesses = [target.weighted_rms(error) / allowed for error in errors]
    # A finer mesh is dear, and cannot mend a model that misses the data by far more than the solver errs.
    if sum(excesses) <= 1 or (accuracy.tolerance is None and lack_of_fit(objective.target, best, errors.sum(axis=0))):
        return accuracy
    # The last solve was a probe, which costs about twice as much as a solve on the present mesh.
    return accuracy.improved(excesses, objective.problem.dim, 2 * budget.left / _work_to_settle(objective))


def _work_to_settle(objective: Objective) -> float:
    return _STEPS * (len(objective.unknowns) + 1) * objective.budget.work_per_solve


def _switched(objective: Objective, best: Trial, accuracy: Accuracy, target: Target) -> Trial | None:
    """`best` at another accuracy. None, with the objective as it was, if that cannot be solved or afforded."""
    before = objective.accuracy, objective.target
    objective.use(accuracy, target)
    start = objective.trials([best.theta])[0]
    if start and (accuracy.tolerance is None or _work_to_settle(objective) < objective.budget.left):
        return start
    objective.use(*before)
    objective.best = best
    return None


def _reweighted(objective: Objective, stated: Target, found: Found, errors: Floats) -> Found:
    """The minimum when no row is held to a smaller error than the solver has there. `errors` are shares of the size."""
    accuracy, theta = objective.accuracy, found.best.theta
    # Where the model misses all rows by many σ, an error of so many σ does not distort the weights.
    misfit = max(math.sqrt(found.best.cost / len(errors)), 1)
    least = accuracy.noise if accuracy.tolerance is None else accuracy.resolution
    target = stated.with_least_error(np.maximum(errors / misfit, least))
    if np.array_equal(target.row_weights, objective.target.row_weights):
        return found
    objective.use(accuracy, target)
    objective.best = Trial(theta, found.best.predicted, target.cost(found.best.predicted))
    objective.budget.left = max(objective.budget.left, _work_to_settle(objective))
    return descend(objective, objective.best)
