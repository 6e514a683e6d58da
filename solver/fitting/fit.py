"""Fit a problem to measurements: the best values, their intervals, and whether the classical model would do."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.anomaly import Anomaly, anomaly_of
from fracheat.solver.fitting.comparison import ClassicalFit, Verdict, no_verdict, stays_classical
from fracheat.solver.fitting.conditions import check_conditions
from fracheat.solver.fitting.data_diagnostics import data_warnings
from fracheat.solver.fitting.diagnostics import fit_warnings
from fracheat.solver.fitting.free import Free, Unknown, unknowns_of
from fracheat.solver.fitting.intervals import ConfidenceIntervals
from fracheat.solver.fitting.large_offset import large_offset
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.noise import with_nominal_sigma
from fracheat.solver.fitting.numbers import with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import BatchSolver, WorkBudget, reason_of, serial_solver
from fracheat.solver.fitting.search import Minimum, descend, search
from fracheat.solver.fitting.solver_error import refined_minimum
from fracheat.solver.fitting.start import check_effects, find_start, first_objective
from fracheat.solver.fitting.summary import FitProgress, FitSummary, FittedModel
from fracheat.solver.fitting.value_units import stated_units, value_units
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError


class _Stage(NamedTuple):
    title: str
    begins: float  # on the bar of progress
    ends: float
    budget: float  # as a share of one search's


_SEARCH = _Stage("Searching", 0.0, 0.5, 1.0)
_REFINEMENT = _Stage("Checking the solver's own error", 0.5, 0.6, 0.5)
_CLASSICAL = _Stage("Fitting the classical model", 0.6, 0.9, 1.0)
_INTERVALS = _Stage("Finding the intervals", 0.9, 1.0, 0.5)
_REWEIGHTINGS = 2  # of data whose weights follow the model
_SPANNED = 2e-3  # a change of the model that the derivatives give but for this share is one that the unknowns can make
_ONLY_CLASSICAL = "This is the classical model, and neither α nor s was free, so the fit says nothing of anomaly."
_NO_RIVALS = "Other ordinary explanations, such as layers, another shape or a D that depends on u, were not tried."
_UNFINISHED = "The fit is unfinished: these are the best values so far. Give it more seconds, or start from them."
_Report = Callable[[FitProgress], object] | None


def run_fit(
    problem: Problem,
    data: Measurements,
    free: Free,
    solver: BatchSolver | None = None,
    report: _Report = None,
    seconds: float = math.inf,
    separate: Iterable[str] = (),
    errors: str = "absolute",
) -> FitSummary:
    """Return the fit of the `free` numbers. `report` is called after each batch of solves, and cancels by raising.

    After `seconds`, the batch that is under way is the last, and the best so far is returned as unfinished.
    """
    deadline, unknowns = time.monotonic() + seconds, unknowns_of(problem, free, separate, data.experiments)
    notes, stated = check_conditions(data, unknowns), WeightedData(with_nominal_sigma(data, errors))
    if separate and len(data.experiments) < 2:
        notes.append(
            "The data are of one experiment, so nothing is separate. A column named experiment groups the rows."
        )
    _check_enough_points(stated, unknowns)
    fit = _Fit(problem, unknowns, stated, solver or serial_solver(len(data.series)), report, deadline)
    try:
        summary = fit.run(errors)
    except _OutOfTime as end:
        summary = end.summary
    return with_units(replace(summary, warnings=notes + summary.warnings), problem)


def with_units(summary: FitSummary, problem: Problem) -> FitSummary:
    units = value_units(problem, summary.best.values)
    return replace(summary, units=units, stated_units=stated_units(problem, units))


def _check_enough_points(stated: WeightedData, unknowns: Sequence[Unknown]) -> None:
    if (count := int(np.sum(stated.points.t > 0))) <= len(unknowns):
        needed = f"{len(unknowns)} free number{'s' * (len(unknowns) > 1)} take at least {len(unknowns) + 1}"
        raise ProblemError("data", f"has {count} distinct point{'s' * (count != 1)} after t = 0, but {needed}")
    for part in stated.data.parts:
        if not part.t.any():
            raise ProblemError(
                "data", f"has no {part.quantity} after t = 0 in the experiment {part.experiment.label!r}"
            )


def fitted_problem(problem: Problem, summary: FitSummary, data: Measurements) -> Problem:
    """Return the problem with the best values, the first of any separate ones, and the fit's tolerance or mesh."""
    return with_values(problem, summary.best.values, data.in_common, **summary.resolution_keys)


def unfinished(best: FittedModel, why: str, keys: dict[str, object], solves: int) -> FitSummary:
    """Return the summary of a fit that was stopped. `why` is a clause, such as "ran out of time"."""
    intervals = {name: [-math.inf, math.inf] for name in best.values}
    texts = None, f"The fit {why}, so there is no verdict.", "", [_UNFINISHED]
    return FitSummary(
        best, intervals, "There are no intervals yet.", None, *texts, math.nan, keys, solves, plausible=[]
    )


class _OutOfTime(Exception):
    def __init__(self, summary: FitSummary) -> None:
        self.summary = summary


class _Fit:
    """One fit, through its four stages. `stated` has the data with their own errors."""

    def __init__(
        self,
        problem: Problem,
        unknowns: Sequence[Unknown],
        stated: WeightedData,
        solver: BatchSolver,
        report: _Report,
        deadline: float,
    ) -> None:
        self._deadline = deadline
        self._stated, self._report, self._budget = stated, report, WorkBudget(solver, self._report_progress)
        self._stage, self._stage_began, self._share = _SEARCH, 0, 0.0
        first = (
            with_values(problem, {}, stated.data.series[0].experiment)
            if stated.data.series[0].experiment.conditions
            else problem
        )
        self._objective = first_objective(first, unknowns, stated, self._budget)

    def run(self, errors: str) -> FitSummary:
        objective, start = find_start(self._objective, self._stated, self._search_with)
        check_effects(objective, start)
        found = search(objective, start)
        self._enter(_REFINEMENT)
        found = self._reweighted(found, errors)
        found, error = refined_minimum(objective, self._stated, found)

        classical, verdict = None, Verdict(None, _ONLY_CLASSICAL)
        if not stays_classical(objective.problem, objective.unknowns):
            self._enter(_CLASSICAL)
            try:
                classical = ClassicalFit(objective, found.best)
            except ProblemError as refusal:
                verdict = no_verdict("The classical model could not be solved", reason_of(refusal))

        self._enter(_INTERVALS)
        found = classical.no_worse(found) if classical else found
        objective.best, intervals = found.best, ConfidenceIntervals(objective, found.best, error.share)
        if classical:
            offset = large_offset(classical.objective, classical.found.best)
            verdict = classical.verdict(found, intervals, error.at_points, offset)
        else:
            offset = large_offset(objective, found.best)

        model, fitted, data = objective.model(found.best), objective.problem_at(found.best.theta), objective.target.data
        if offset and verdict.is_anomalous is None:
            about_data = [offset.warning]
        else:
            about_data = list(data_warnings(equation_of(fitted), data, model, error.rms))
        warnings = [*about_data, *fit_warnings(objective, found, intervals, error), *verdict.warnings]
        anomaly = anomaly_of(equation_of(fitted), data.t) if verdict.is_anomalous else Anomaly("", False)
        return FitSummary(
            best=model,
            intervals=intervals.ends(),
            interval_basis=intervals.basis,
            classical=classical.objective.model(classical.found.best) if classical else None,
            is_anomalous=verdict.is_anomalous,
            finding=verdict.finding,
            reason=verdict.reason,
            warnings=warnings,
            numerical_error=error.rms,
            resolution_keys=objective.resolution.keys(fitted),
            solves=self._budget.solves,
            uncertainty=intervals.uncertainty(),
            nominal_sigma=data.sigma if data.is_sigma_nominal else None,
            anomaly=anomaly.size,
            is_slight=anomaly.is_slight,
            corrects=_corrected(objective.target, found.best, intervals.jacobian[:, ~objective.is_order]),
            about_rivals=_NO_RIVALS * (verdict.is_anomalous is not None),
        )

    def _search_with(self, objective: Objective) -> None:
        self._objective = objective
        self._enter(_SEARCH)

    def _reweighted(self, found: Minimum, errors: str) -> Minimum:
        """Return the minimum with weights that follow the model, if the weights are the fit's to choose."""
        objective = self._objective
        for _ in range(_REWEIGHTINGS * self._stated.data.is_sigma_nominal):
            best = found.best
            self._stated = WeightedData(with_nominal_sigma(self._stated.data, errors, objective.model(best).fitted))
            objective.use(objective.resolution, self._stated.with_least_sigma(objective.resolution.least_sigma))
            objective.best = Trial(best.theta, best.predicted, objective.target.cost(best.predicted))
            found = descend(objective, objective.best)
        return found

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._stage_began = stage, self._budget.solves
        self._objective.renew_budget(stage.budget)

    def _report_progress(self) -> None:
        """Report a share that nears the stage's end as solves go by, since their number is not known beforehand."""
        stage, solves, objective = self._stage, self._budget.solves, self._objective
        usual = 10 * (len(objective.unknowns) + 1) * len(objective.target.series_points)
        done = 1 - math.exp(-(solves - self._stage_began) / usual)
        self._share = max(self._share, stage.begins + (stage.ends - stage.begins) * done)
        if self._report and objective.best:
            self._report(FitProgress(stage.title, self._share, solves, objective.model(objective.best)))
        if objective.best and time.monotonic() > self._deadline:
            keys = objective.resolution.keys(objective.problem_at(objective.best.theta))
            raise _OutOfTime(unfinished(objective.model(objective.best), "ran out of time", keys, solves))


def _corrected(target: WeightedData, best: Trial, jacobian: Floats) -> list[str]:
    """Return which of a gain and an offset the unknowns with these derivatives can make up for."""
    changes = {"gain": target.weighted(best.predicted / target.sizes), "offset": target.roots}
    columns = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    left = {name: own - columns @ np.linalg.lstsq(columns, own, _SPANNED)[0] for name, own in changes.items()}
    return [name for name, own in changes.items() if np.linalg.norm(left[name]) < _SPANNED * np.linalg.norm(own)]
