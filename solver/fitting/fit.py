"""Fit a problem to measurements: the best values, their intervals, and whether the classical model would do."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fitting.calibration import large_offset
from fracheat.solver.fitting.comparison import ClassicalFit, Verdict, classical_problem, is_classical, no_verdict
from fracheat.solver.fitting.curves import curve_points
from fracheat.solver.fitting.data_diagnostics import data_warnings
from fracheat.solver.fitting.diagnostics import fit_warnings
from fracheat.solver.fitting.free import Free, Unknown, numbers_in, unknowns_of, with_values
from fracheat.solver.fitting.intervals import ConfidenceIntervals
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import BatchSolver, WorkBudget, is_divergence, reason_of, solve_serially
from fracheat.solver.fitting.resolution import Resolution
from fracheat.solver.fitting.scales import is_far_off, starts_from_scales
from fracheat.solver.fitting.search import search
from fracheat.solver.fitting.solver_error import refined_minimum
from fracheat.solver.fitting.summary import FitProgress, FitSummary
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import named_values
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
_ONLY_CLASSICAL = "This is the classical model, and neither α nor s was free, so the fit says nothing of anomaly."
_UNFINISHED = "The fit is unfinished: these are the best values so far. Give it more seconds, or start from them."
_Report = Callable[[FitProgress], object] | None


def run_fit(
    problem: Problem,
    data: Measurements,
    free: Free,
    solver: BatchSolver = solve_serially,
    report: _Report = None,
    seconds: float = math.inf,
) -> FitSummary:
    """Return the fit of the `free` numbers. `report` is called after each batch of solves, and cancels by raising.

    After `seconds`, the batch that is under way is the last, and the best so far is returned as unfinished.
    """
    unknowns, stated = unknowns_of(problem, free), WeightedData(data)
    if (count := int(np.sum(stated.points.t > 0))) <= len(unknowns):
        needed = f"{len(unknowns)} free number{'s' * (len(unknowns) > 1)} take at least {len(unknowns) + 1}"
        raise ProblemError("data", f"has {count} distinct point{'s' * (count != 1)} after t = 0, but {needed}")
    fit = _Fit(problem, unknowns, stated, solver, report, time.monotonic() + seconds)
    try:
        return fit.run()
    except _OutOfTime as end:
        return end.summary


def fitted_problem(problem: Problem, summary: FitSummary) -> Problem:
    """Return the problem with the best values, and with the tolerance or the mesh that the fit used."""
    return replace(with_values(problem, summary.best.values), **summary.resolution_keys)


def model_curves(
    problem: Problem, data: Measurements, summary: FitSummary, solver: BatchSolver = solve_serially
) -> tuple[Floats | None, Floats | None]:
    """Return the best model and the classical one at the `curve_points`. One that cannot be solved there is None."""
    problems = [fitted_problem(problem, summary)]
    if summary.classical is not None:
        problems.append(with_values(classical_problem(problems[0]), summary.classical.values))
    found = solver(problems, curve_points(problem, data), None)
    best, *classical = (None if isinstance(each, ProblemError) else each.values for each in found)
    return best, classical[0] if classical else None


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
        self._objective = self._objective_for(problem, unknowns)

    def _objective_for(self, problem: Problem, unknowns: Sequence[Unknown]) -> Objective:
        resolution = Resolution.first(equation_of(problem), self._stated.data.is_mass)
        target = self._stated.with_least_sigma(resolution.least_sigma)
        return Objective(problem, unknowns, target, resolution, self._budget)

    def run(self) -> FitSummary:
        start = self._start()
        objective = self._objective
        found = search(objective, start)
        self._enter(_REFINEMENT)
        found, error = refined_minimum(objective, self._stated, found)

        classical, verdict = None, Verdict(None, _ONLY_CLASSICAL)
        if not self._is_only_classical:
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

        model, fitted = objective.model(found.best), objective.problem_at(found.best.theta)
        if offset and verdict.is_anomalous is None:
            about_data = [offset.warning]
        else:
            about_data = list(data_warnings(equation_of(fitted), objective.target.data, model, error.rms))
        warnings = [*about_data, *fit_warnings(objective, found, intervals, error), *verdict.warnings]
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
        )

    def _start(self) -> Trial:
        """Return the trial of the problem's own values or, if those are far off, of values from the data's scales."""
        own = self._objective
        origin = np.zeros(len(own.unknowns))
        start, error = own.trials([origin])[0], own.last_error
        self._enter(_SEARCH)
        # A start that is not valid is the user's to mend. One that is too hard to solve may only be far off.
        is_valid = error is None or is_divergence(error)
        if is_valid and is_far_off(own, start) and (values := next(starts_from_scales(own, own.values(origin)), None)):
            scaled = own.trials([own.theta(values)])[0]
            if scaled and (start is None or scaled.cost < start.cost):
                values = own.values(scaled.theta)
                unknowns = [one.starting_at(values[one.name]) for one in own.unknowns]
                moved = self._objective_for(own.problem_at(scaled.theta), unknowns)
                if again := moved.trials([origin])[0]:
                    self._objective, start = moved, again
                    self._enter(_SEARCH)
        if start is None:
            assert error is not None
            raise ProblemError(error.key or "problem", f"{error.cause}. So the fit cannot start from these values")
        return start

    @property
    def _is_only_classical(self) -> bool:
        """Whether α = s = 1, and no order or number of the memory is free, or follows a free parameter."""
        problem, unknowns = self._objective.problem, self._objective.unknowns
        followed = set().union(*map(parameters_in, problem.operator), getattr(problem.alpha, "names", ()))
        followed = followed.union(*(term.parameters_used(named_values(problem)) for term in problem.memory or ()))
        followed |= numbers_in(problem, "memory")  # a term may start with the weight 0
        return is_classical(problem) and not any(one.is_order or one.name in followed for one in unknowns)

    def _enter(self, stage: _Stage) -> None:
        self._stage, self._stage_began = stage, self._budget.solves
        self._budget.renew(len(self._objective.unknowns), self._objective.problem.dim, stage.budget)

    def _report_progress(self) -> None:
        """Report a share that nears the stage's end as solves go by, since their number is not known beforehand."""
        stage, solves, objective = self._stage, self._budget.solves, self._objective
        done = 1 - math.exp(-(solves - self._stage_began) / (10 * (len(objective.unknowns) + 1)))
        self._share = max(self._share, stage.begins + (stage.ends - stage.begins) * done)
        if self._report and objective.best:
            self._report(FitProgress(stage.title, self._share, solves, objective.model(objective.best)))
        if objective.best and time.monotonic() > self._deadline:
            model, keys = (
                objective.model(objective.best),
                objective.resolution.keys(objective.problem_at(objective.best.theta)),
            )
            intervals = {name: [-math.inf, math.inf] for name in model.values}
            texts = None, "The fit ran out of time, so there is no verdict", "", [_UNFINISHED]
            raise _OutOfTime(
                FitSummary(model, intervals, "There are no intervals yet.", None, *texts, math.nan, keys, solves)
            )
