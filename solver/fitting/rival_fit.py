"""Fit one rival: a built-in one from the classical fit, or a model of the user's from its own start."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fracheat.solver.fitting.comparison import classical_problem
from fracheat.solver.fitting.coverage import outside
from fracheat.solver.fitting.free import Free, Unknown, unknowns_of
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import is_order, numbers_of, split_name, with_values
from fracheat.solver.fitting.objective import Objective
from fracheat.solver.fitting.prediction import WorkBudget, reason_of, serial_solver
from fracheat.solver.fitting.resolution import LOOSE
from fracheat.solver.fitting.rivals import RIVALS
from fracheat.solver.fitting.rivals.rival import Baseline, Proposal
from fracheat.solver.fitting.scales import scales_diffusion
from fracheat.solver.fitting.search import Minimum, descend, search
from fracheat.solver.fitting.solver_error import refined_minimum
from fracheat.solver.fitting.start import find_start, first_objective
from fracheat.solver.fitting.summary import FitSummary, RivalFit
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_OF_MISFIT = 0.1  # the first tolerance. The error is usually far below it, and is checked at the end
_TIGHTEST = 1e-5
_HOPELESS = 10  # times the cost of the user's model: the solver's error cannot decide against so poor a fit
_MOST_SEPARATE = 12  # experiments; with more, they share a rival's clock, offset or gain


class _OutOfTime(Exception):
    pass


def weighted_as_fitted(data: Measurements, summary: FitSummary) -> WeightedData:
    sigma = summary.nominal_sigma
    return WeightedData(data if sigma is None else replace(data, sigma=sigma, is_sigma_nominal=True))


def rivals_that_apply(problem: Problem, data: Measurements, summary: FitSummary) -> list[str]:
    """Return the names of the built-in rivals that could explain such data. It solves nothing."""
    try:
        base, names = _baseline(problem, data, summary), list[str]()
    except ProblemError:  # each will be listed as not tried
        return list(RIVALS)
    for name, rival in RIVALS.items():
        try:
            applies = bool(rival.propose(base))
        except ProblemError:  # so it will be listed as not tried
            applies = True
        names += [name] * (applies and (name != "classical" or summary.classical is not None))
    return names


def _baseline(problem: Problem, data: Measurements, summary: FitSummary) -> Baseline:
    values, classical = (summary.classical or summary.best).values, classical_problem(problem)
    kept = {name: value for name, value in values.items() if split_name(problem, name)[0] in numbers_of(classical)}
    fitted = with_values(
        with_tolerance(classical, LOOSE) if problem.region is None else classical,
        kept,
        data.series[0].experiment,
        exact=None,
    )
    return Baseline(fitted, data, [split_name(problem, name)[0] for name in kept], summary.corrects)


def fit_rival(
    problem: Problem,
    data: Measurements,
    summary: FitSummary,
    name: str,
    progress: Progress | None = None,
    deadline: float = math.inf,
) -> RivalFit:
    """Return the fit of a built-in rival, from the best of its proposals. `summary` is the fit of `problem`."""
    stated = weighted_as_fitted(data, summary)
    own_cost = stated.cost(stated.at_points(summary.best.fitted))
    tolerance = min(max(float(f"{_OF_MISFIT * math.sqrt(own_cost / stated.weights.sum()):.0e}"), _TIGHTEST), LOOSE)

    def searched(budget: WorkBudget) -> tuple[Objective, Minimum]:
        base, ends = _baseline(problem, data, summary), []
        for proposal in RIVALS[name].propose(base):
            unknowns = _unknowns(problem, summary, proposal, data)
            objective = first_objective(proposal.problem, unknowns, stated, budget, tolerance=tolerance)
            if (start := objective.trials([np.zeros(len(unknowns))])[0]) is None:
                assert objective.last_error is not None
                raise objective.last_error
            objective.renew_budget(1)
            ends.append((objective, descend(objective, start)))
        objective, found = min(ends, key=lambda end: end[1].best.cost)
        return objective, found._replace(is_cut_short=any(end.is_cut_short for _, end in ends))

    return _outcome(RivalFit(name, RIVALS[name].title), searched, stated, own_cost, progress, deadline)


def _unknowns(problem: Problem, summary: FitSummary, proposal: Proposal, data: Measurements) -> list[Unknown]:
    """Return the user's unknowns, the orders aside, and the rival's own."""
    assert summary.uncertainty is not None
    values, rival, unknowns = (summary.classical or summary.best).values, proposal.problem, []
    for name, (low, high) in zip(summary.best.values, summary.uncertainty.bounds, strict=True):
        number, label = split_name(problem, name)
        if name not in values or is_order(name) or number in proposal.numbers:
            continue
        if number not in numbers_of(rival):
            raise ProblemError("free", f"has {number}, which this explanation lacks; make it one of the `parameters`")
        # Bounds on D may suit its anomalous unit alone.
        bounds = (0 if low >= 0 else None, None) if scales_diffusion(problem, [name]) and high > 1 else (low, high)
        (one,) = unknowns_of(with_values(rival, {number: values[name]}), {number: bounds})
        unknowns.append(replace(one, label=label))
    own = {name: (number.low, number.high) for name, number in proposal.numbers.items()}
    separate = [
        name
        for name, number in proposal.numbers.items()
        if number.is_separate and len(data.experiments) <= _MOST_SEPARATE
    ]
    return unknowns + (unknowns_of(rival, own, separate, data.experiments) if own else [])


def own_rival_unknowns(rival: Problem, free: Free, data: Measurements, separate: Iterable[str]) -> list[Unknown]:
    """Return the unknowns of a user's rival. Of the fit's `separate` names, those count that it frees."""
    freed = {one.number for one in unknowns_of(rival, free)}
    return unknowns_of(rival, free, [name for name in separate if name in freed], data.experiments)


def fit_own_rival(
    rival: Problem,
    data: Measurements,
    summary: FitSummary,
    name: str,
    free: Free,
    separate: Sequence[str],
    progress: Progress | None = None,
    deadline: float = math.inf,
) -> RivalFit:
    """Return the fit of a model that the user brings, with the weights of the fit in `summary`."""
    stated = weighted_as_fitted(data, summary)

    def searched(budget: WorkBudget) -> tuple[Objective, Minimum]:
        if caution := outside(rival, data):
            raise ProblemError(caution.key, caution.cause)
        first = first_objective(rival, own_rival_unknowns(rival, free, data, separate), stated, budget)
        objective, start = find_start(first, stated, partial(Objective.renew_budget, share=1))
        return objective, search(objective, start)

    return _outcome(
        RivalFit(name, name), searched, stated, stated.cost(stated.at_points(summary.best.fitted)), progress, deadline
    )


def _outcome(
    rival: RivalFit,
    searched: Callable[[WorkBudget], tuple[Objective, Minimum]],
    stated: WeightedData,
    own_cost: float,
    progress: Progress | None,
    deadline: float,
) -> RivalFit:
    """Return the rival with its model. One that loses without having had its full chance counts as not tried."""

    def on_batch() -> None:
        if progress:  # which is how a worker learns that it is to stop
            progress(0, 1)
        if time.monotonic() > deadline:
            raise _OutOfTime

    try:
        on_batch()
        objective, found = searched(WorkBudget(serial_solver(len(stated.series_points)), on_batch))
        is_cut_short = found.is_cut_short
        if found.best.cost < _HOPELESS * (own_cost + objective.noise):
            objective.renew_budget(0.5)
            found = refined_minimum(objective, stated, found)[0]
    except ProblemError as error:
        return replace(rival, not_tried=reason_of(error))
    except _OutOfTime:
        return replace(rival, not_tried="it ran out of time")
    if stated.cost(found.best.predicted) > own_cost:
        if is_cut_short or found.is_cut_short:
            return replace(rival, not_tried="its search ran out of time")
        for name, error_there in objective.unsolved.items():
            return replace(rival, not_tried=f"it could not be solved with another {name}: {reason_of(error_there)}")
    fitted = objective.resolution.applied(objective.problem_at(found.best.theta))
    return replace(rival, model=objective.model(found.best), keys=fitted.to_dict())
