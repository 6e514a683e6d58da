"""Warnings about a fit: what its owner should know before quoting it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fracheat.solver.fitting.data_diagnostics import is_real_misfit
from fracheat.solver.fitting.disagreement import disagreements
from fracheat.solver.fitting.intervals import ConfidenceIntervals
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.numbers import in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import reason_of
from fracheat.solver.fitting.residuals import explains_little, lack_of_fit
from fracheat.solver.fitting.search import Minimum
from fracheat.solver.fitting.solver_error import SolverError
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.fitting.weighted_data import NEGLIGIBLE
from fracheat.solver.model.grid import OPEN
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import ProblemError

_WIDE_ORDER, _WIDE_SHARE = 0.15, 0.5  # half-widths that say little: of α or s, and of another number as a share of it
_ALIKE = 0.9  # a correlation at which one unknown makes up for another
_IN_DOUBT = 0.04  # of a constant's cost: a fifth of the data's standard deviation
_LASTING = 0.15  # of the cost: errors of a measured u₀ that cause more are told
_WIDER = 8  # times as wide is the domain whose mass is compared with the stated one's
_OF_MISFIT, _OF_SIZE = 0.2, 1e-3  # a loss of mass that is smaller than either hardly moves the fitted values


def fit_warnings(
    objective: Objective, found: Minimum, intervals: ConfidenceIntervals, error: SolverError
) -> Iterator[str]:
    """Yield each reason to distrust the fitted values or their intervals, as whole sentences."""
    target, best, linear = objective.target, objective.model(found.best), intervals.linear
    for number, part in enumerate(target.data.parts):
        if part.is_mass:  # one stands for all
            yield from _about_open_sides(objective, found.best, number)
            break
    if reason := lack_of_fit(target, found.best, error.at_points):
        yield f"The model does not fit the data: {reason}. So its values mean little. Try another model, or start."
    elif explains_little(target, found.best):
        yield "The model explains less than half of the variation in the data. Try another start, or another model."
    if found.is_cut_short:
        yield (
            "The search was cut short, since its budget of work was spent, so these are only the best values seen. "
            "Start from them to go on."
        )
    elif not found.has_settled:
        yield "The search did not settle, so these are only the best values seen."
    yield from disagreements(objective, found.best, intervals.jacobian)
    yield from _about_unknowns(objective, best, intervals)
    if error.unresolved and target.data.stated_sigma is not None:
        yield (
            f"The solver could not be made as accurate as the stated errors of {error.unresolved:,} of the "
            f"{len(target.data.t):,} values. Those count with the solver's error in place of their own."
        )
    if error.rms > max(best.rms / 5, NEGLIGIBLE * target.size):
        yield (
            f"The solver's own error, about {error.rms:.2g}, could not be brought well below the misfit, "
            f"{best.rms:.2g}. The intervals allow for it."
        )
    elif is_real_misfit(best.rms, error.rms, target.size) and linear.pattern.is_marked:
        widened = "" if target.specimens > 1 else " The intervals are widened for it, but may still be too narrow."
        yield (
            f"The residuals have a pattern: they run in stretches along {linear.pattern.along}. "
            f"So the model lacks something, or the errors are not independent.{widened}"
        )
    # With right errors, the reduced χ² of n values is 1, with a standard deviation of √(2/n).
    if not reason and target.data.stated_sigma is not None and linear.reduced_cost > 2 + 8 / len(target.data.t) ** 0.5:
        yield f"The residuals are {linear.reduced_cost**0.5:.2g} times as large as the stated errors."
    if count := linear.unlabelled:
        yield (
            f"The repeated points differ as {count} specimens would, so they count as replicates, in the order of "
            "their rows. Name them in a replicate column."
        )
    if 2 in (target.specimens, linear.unlabelled):
        yield "Two replicates say little about their spread, so the intervals are rough."
    if target.data.start is not None and is_real_misfit(best.rms, error.rms, 0):
        yield from _about_measured_start(found.best.cost, intervals)


def _about_open_sides(objective: Objective, best: Trial, series: int) -> Iterator[str]:
    """Warn if this series is of the mass, and enough of the model's passes an open side to matter.

    `mass` is ∫u over the stated domain, whereas a balance would weigh what has passed too.
    """
    target = objective.target
    problem = objective.problem_at(best.theta, target.data.series[series].experiment)
    domain = equation_of(problem).domain
    if not (sides := [side.name for side in domain.sides(OPEN)]):
        return
    problem = objective.resolution.applied(problem)
    problems = [problem, replace(problem, **domain.widening(_WIDER, domain.half_width / 8))]
    within, wider = objective.budget.solve(problems, Points.distinct(np.r_[0, target.series_points[series].t]))
    harmless = max(_OF_MISFIT * target.rms(best.predicted), _OF_SIZE * target.size)
    if isinstance(within, ProblemError) or isinstance(wider, ProblemError):
        amount = "whatever passes"
    elif (passed := np.abs(wider - wider[0] - (within - within[0])).max()) > harmless:
        amount = f"up to {passed:.2g} that passes"
    else:
        return
    yield (
        f"mass is ∫u over the stated domain, so it leaves out {amount} the open side{'s' * (len(sides) > 1)} "
        f"({in_words(sides)}). If your values include that, widen the domain. If the sample ends there, give it a wall."
    )


def _about_measured_start(cost: float, intervals: ConfidenceIntervals) -> Iterator[str]:
    """Warn if the errors of a u₀ that was taken from the data make much of this cost."""
    errors, pattern = intervals.profile_errors, intervals.linear.pattern
    remedy = "A formula for u₀, with free parameters, avoids that."
    if errors is None:
        yield "The first profile could not be varied, so the intervals take it as exact."
    elif np.sum(errors.bends**2) > _LASTING * cost:
        yield f"The first profile has too few points for its bends, which biases D. {remedy}"
    elif np.sum(errors.noise**2) > _LASTING * cost and not (pattern.is_marked and pattern.along == "x"):
        yield f"The first profile's noise lasts into later times, and the fit may overstate D to smooth it. {remedy}"


def _about_unknowns(objective: Objective, best: FittedModel, intervals: ConfidenceIntervals) -> Iterator[str]:
    """Warn of unknowns that the data do not determine, or that ended on a bound."""
    unknowns, names, linear = objective.unknowns, np.array(list(best.values)), intervals.linear
    for name, error in intervals.unsolved.items():
        yield f"{name} was not fitted, since the model could not be solved with another value: {reason_of(error)}."
    if idle := [name for name in names[~linear.has_effect] if name not in intervals.unsolved]:
        yield f"The model does not change with {in_words(idle, 'or')} at these points."
    if (lost := linear.is_undetermined & linear.has_effect).any():
        yield f"The data cannot tell {in_words(names[lost])} apart: only a combination of them counts. Fix one."
    slopes = np.array([one.slope(best.values[one.name]) for one in unknowns])
    limits = np.where(objective.is_order, _WIDE_ORDER, _WIDE_SHARE * np.abs(list(best.values.values())))
    wide = np.flatnonzero((linear.half_widths * slopes > limits) & ~linear.is_undetermined)
    deviations = np.sqrt(linear.covariance.diagonal())
    are_alike = np.abs(linear.covariance) > _ALIKE * deviations[:, None] * deviations
    if alike := sorted({n for pair in itertools.combinations(wide, 2) if are_alike[pair] for n in pair}):
        yield f"The data can hardly tell {in_words(names[alike])} apart: a change in one makes up for one in another."
    is_wide_alone = intervals.at_fixed_orders * slopes > np.where(objective.is_order, 1, 2) * limits
    # A number that may change its sign can be well known though it is near 0, so its effect has to be in doubt too.
    effects = np.linalg.norm(intervals.jacobian, axis=0) * intervals.at_fixed_orders
    is_wide_alone &= np.array([one.is_positive or one.is_order for one in unknowns]) | (
        effects**2 > _IN_DOUBT * objective.target.flat_cost
    )
    if alone := [n for n in wide if n not in alike and is_wide_alone[n]]:
        yield f"The data say little about {in_words(names[alone])}."
    problem, numbers = objective.problem, {one.number for one in unknowns}
    drift = [own for own in equation_of(problem).velocity if not own.is_zero]
    if problem.units and "alpha" in numbers and drift and not any(numbers & {*own.parameters_used} for own in drift):
        yield (
            "The velocity's unit changes with alpha, but its number was fixed. "
            "So alpha depends on the unit of time; free the velocity too."
        )
    times = objective.target.points.t
    if "alpha" in names and len(names) > 1 and len(np.unique(times[times > 0])) == 1:
        yield "From one time alone, only the profile's shape can tell alpha and the diffusivity apart. Add another."
    for one in unknowns:
        bound = one.bound_at(best.values[one.name])
        if bound is not None and not (one.is_order and bound == 1):
            yield f"{one.name} ended at its bound, {bound:g}. The data may want it beyond."
