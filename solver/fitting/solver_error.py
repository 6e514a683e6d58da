"""Bring the solver's own error at the data's points far below the misfit, and below the smallest stated error."""

import math
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.residuals import lack_of_fit
from fracheat.solver.fitting.resolution import Resolution
from fracheat.solver.fitting.search import Minimum, descend
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.arrays import Floats

_MOST_REFINEMENTS = 4
_OF_MISFIT = 0.05  # the error that is allowed; less if there are so many points that they could resolve this
_LEAST_ALLOWED = 1e-8  # of the data's size, for data without noise
_STEPS = 4  # a finer resolution is worth having only if the search can afford so many steps with it


class SolverError(NamedTuple):
    """The estimated error of the solves at the data's points."""

    at_points: Floats
    share: float  # of the data's size, as a weighted root mean square
    rms: float  # a plain one
    unresolved: int  # the rows whose stated error is less than the solver's, which has taken its place


def refined_minimum(objective: Objective, stated: WeightedData, found: Minimum) -> tuple[Minimum, SolverError]:
    """Return the minimum at the resolution that the data need, or at the best affordable, and the error that is left.

    `stated` has the data's own errors. The objective's target has none that its resolution cannot resolve.
    """
    errors = _errors(objective, found.best)
    for _ in range(_MOST_REFINEMENTS):
        finer = _needed(objective, stated, found.best, errors)
        if finer == objective.resolution or objective.budget.is_spent:
            break
        if (start := _switched(objective, found.best, finer, stated.with_least_sigma(finer.least_sigma))) is None:
            break
        found = descend(objective, start)
        errors = _errors(objective, found.best)
    total = errors.sum(axis=0)
    if stated.data.sigma is not None:
        found = _reweighted(objective, stated, found, total / stated.sizes)
    target, rms = objective.target, stated.size * math.sqrt(np.mean((total / stated.size) ** 2))
    unresolved = int(np.sum((target.row_weights < stated.row_weights) & (stated.data.t > 0)))
    return found, SolverError(total, target.weighted_rms(total), rms, unresolved)


def _errors(objective: Objective, at: Trial) -> Floats:
    """Return the error at each point, in a row for each refinement. One that cannot be solved counts as u itself."""
    refinements = objective.resolution.refinements(equation_of(objective.problem).domain)
    pairs = zip(objective.predictions([(at.theta, finer) for finer, _ in refinements]), refinements, strict=True)
    return np.abs([(at.predicted if one is None else one - at.predicted) * factor for one, (_, factor) in pairs])


def _needed(objective: Objective, stated: WeightedData, best: Trial, errors: Floats) -> Resolution:
    """Return the resolution that resolves the smallest stated error, and should bring `errors` within the allowed."""
    resolution = objective.resolution
    if (resolving := resolution.resolving(stated.least_sigma)) != resolution:
        return resolving
    is_mesh = resolution.tolerance is None
    target = stated if is_mesh else objective.target  # only these errors show what a mesh resolves
    share = min(_OF_MISFIT, 0.5 / math.sqrt(len(target.means)))
    allowed = max(share * math.sqrt(best.cost / target.solved_weight), min(_LEAST_ALLOWED, share * stated.least_sigma))
    excesses = [target.weighted_rms(error) / allowed for error in errors]
    # A finer mesh is dear, and cannot mend a model that misses the data by far more than the solver errs.
    if sum(excesses) <= 1 or (is_mesh and lack_of_fit(objective.target, best, errors.sum(axis=0))):
        return resolution
    # The last solve was a refinement, which costs about twice as much as a solve on the present mesh.
    return resolution.improved(excesses, objective.problem.dim, 2 * objective.budget.left / _work_to_settle(objective))


def _work_to_settle(objective: Objective) -> float:
    solves = (len({one.number for one in objective.unknowns}) + 1) * len(objective.target.series_points)
    return _STEPS * solves * objective.budget.work_per_solve


def _switched(objective: Objective, best: Trial, resolution: Resolution, target: WeightedData) -> Trial | None:
    """Return `best` at another resolution. If that cannot be solved or afforded, switch back and return None."""
    before = objective.resolution, objective.target
    objective.use(resolution, target)
    start = objective.trials([best.theta])[0]
    if start and (resolution.tolerance is None or _work_to_settle(objective) < objective.budget.left):
        return start
    objective.use(*before)
    objective.best = best
    return None


def _reweighted(objective: Objective, stated: WeightedData, found: Minimum, errors: Floats) -> Minimum:
    """Return the minimum when no σ is smaller than the solver's error there. `errors` are shares of the size."""
    resolution, best = objective.resolution, found.best
    # Where the model misses all rows by many σ, an error of so many σ does not distort the weights.
    misfit = max(math.sqrt(best.cost / len(errors)), 1)
    least = resolution.noise if resolution.tolerance is None else resolution.least_sigma
    target = stated.with_least_sigma(np.maximum(errors / misfit, least))
    if np.array_equal(target.row_weights, objective.target.row_weights):
        return found
    objective.use(resolution, target)
    objective.best = Trial(best.theta, best.predicted, target.cost(best.predicted))
    objective.budget.left = max(objective.budget.left, _work_to_settle(objective))
    return descend(objective, objective.best)
