"""Fit a problem to measurements: the best values, how sure they are, and whether the classical model would do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.budget import Budget
from fracheat.solver.fitting.calibration import large_offset
from fracheat.solver.fitting.comparison import Comparison, Verdict, no_verdict
from fracheat.solver.fitting.data_doubts import data_doubts
from fracheat.solver.fitting.doubts import doubts_about, reason_of
from fracheat.solver.fitting.free import Free, Unknown, is_order, unknowns_of, with_values
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.open_sides import about_open_sides
from fracheat.solver.fitting.outcome import Outcome, Step
from fracheat.solver.fitting.prediction import NO_FIELD, Solver, in_turn
from fracheat.solver.fitting.scales import is_far_off, starts_from_scales
from fracheat.solver.fitting.search import search
from fracheat.solver.fitting.solver_error import refined
from fracheat.solver.fitting.target import Target
from fracheat.solver.fitting.uncertainty import Uncertainty
from fracheat.solver.fitting.verdict import is_classical
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

# Each stage's title, where it begins and ends on the bar of progress, and its budget as a share of one search's.
_STAGES = {
    "search": ("Searching", 0.0, 0.5, 1.0),
    "accuracy": ("Checking the solver's own error", 0.5, 0.6, 0.5),
    "classical": ("Fitting the classical model", 0.6, 0.9, 1.0),
    "intervals": ("Finding the intervals", 0.9, 1.0, 0.5),
}
_ONLY_CLASSICAL = "This is the classical model, and neither α nor s was free, so the fit says nothing of anomaly."


def fitted_problem(problem: Problem, outcome: Outcome) -> Problem:
    """With the best values, and the tolerance or the mesh that the fit used."""
    return replace(with_values(problem, outcome.best.values), **outcome.accuracy)


def run_fit(
    problem: Problem,
    data: Measurements,
    free: Free,
    solver: Solver = in_turn,
    report: Callable[[Step], object] | None = None,
) -> Outcome:
    """`report` is called after each batch of solves, and cancels by raising."""
    unknowns, target = unknowns_of(problem, free), Target(data)
    if (count := int(np.sum(target.points.t > 0))) <= len(unknowns):
        needed = f"{len(unknowns)} free number{'s' * (len(unknowns) > 1)} take at least {len(unknowns) + 1}"
        raise ProblemError("data", f"has {count} distinct point{'s' * (count != 1)} after t = 0, but {needed}")
    return _Fit(problem, unknowns, target, solver, report).outcome()


class _Fit:
    def __init__(
        self,
        problem: Problem,
        unknowns: Sequence[Unknown],
        target: Target,
        solver: Solver,
        report: Callable[[Step], object] | None,
    ) -> None:
        self._stated, self._report, self._budget = target, report, Budget(solver, self._tell)
        self._stage, self._stage_began, self._share = "search", 0, 0.0
        self._own = self._objective(problem, unknowns)

    def _objective(self, problem: Problem, unknowns: Sequence[Unknown]) -> Objective:
        accuracy = Accuracy.for_start(problem, self._stated.data.is_mass)
        return Objective(problem, unknowns, self._stated.with_least_error(accuracy.resolution), accuracy, self._budget)

    def outcome(self) -> Outcome:
        start = self._start()
        own = self._own
        found = search(own, start)
        self._enter("accuracy")
        found, error = refined(own, self._stated, found)

        comparison, verdict = None, Verdict(None, _ONLY_CLASSICAL)
        if not self._is_only_classical:
            self._enter("classical")
            try:
                comparison = Comparison(own, found.best)
            except ProblemError as refusal:
                verdict = no_verdict("The classical model could not be solved", reason_of(refusal))

        self._enter("intervals")
        found = comparison.no_worse(found) if comparison else found
        own.best, sure = found.best, Uncertainty(own, found.best, error.share)
        offset = (
            large_offset(comparison.objective, comparison.found.best) if comparison else large_offset(own, own.best)
        )
        if comparison:
            verdict = comparison.verdict(found, sure, error.at_points, offset)
            offset = offset if verdict.is_anomalous is None else None

        model = own.model(found.best)
        fitted = with_values(own.problem, model.values)
        warnings = [
            *([offset.warning] if offset else data_doubts(fitted, own.target.data, model, error.rms)),
            *about_open_sides(own, found.best),
            *doubts_about(own, found, sure, error),
            *verdict.warnings,
        ]
        return Outcome(
            best=model,
            intervals=sure.intervals(),
            spread=sure.source,
            classical=comparison.objective.model(comparison.found.best) if comparison else None,
            is_anomalous=verdict.is_anomalous,
            verdict=verdict.sentence,
            warnings=warnings,
            numerical_error=error.rms,
            accuracy=own.accuracy.keys(fitted),
            solves=self._budget.solves,
        )

    def _start(self) -> Trial:
        """The problem's own values or, if those are far off, values that follow from the data's scales."""
        own = self._own
        origin = np.zeros(len(own.unknowns))
        start, error = own.trials([origin])[0], own.last_error
        self._enter("search")
        # A start that is not valid is the user's to mend. One that is too hard to solve may only be far off.
        is_valid = error is None or error.key in NO_FIELD
        if is_valid and is_far_off(own, start) and (values := next(starts_from_scales(own, own.values(origin)), None)):
            scaled = own.trials([own.theta(values)])[0]
            if scaled and (start is None or scaled.cost < start.cost):
                values = own.values(scaled.theta)
                unknowns = [one.starting_at(values[one.name]) for one in own.unknowns]
                moved = self._objective(with_values(own.problem, values), unknowns)
                if again := moved.trials([origin])[0]:
                    self._own, start = moved, again
                    self._enter("search")
        if start is None:
            assert error is not None
            raise ProblemError(error.key or "problem", f"{error.cause}. So the fit cannot start from these values")
        return start

    @property
    def _is_only_classical(self) -> bool:
        """An order may also follow a free parameter."""
        problem, names = self._own.problem, [one.name for one in self._own.unknowns]
        followed = set().union(*map(parameters_in, problem.operator), getattr(problem.alpha, "names", ()))
        return is_classical(problem) and not any(is_order(name) or name in followed for name in names)

    def _enter(self, stage: str) -> None:
        self._stage, self._stage_began = stage, self._budget.solves
        self._budget.renew(len(self._own.unknowns), self._own.problem.dim, _STAGES[stage][3])

    def _tell(self) -> None:
        title, first, last, _ = _STAGES[self._stage]
        solves = self._budget.solves
        done = 1 - math.exp(-(solves - self._stage_began) / (10 * (len(self._own.unknowns) + 1)))
        self._share = max(self._share, first + (last - first) * done)
        if self._report and self._own.best:
            self._report(Step(title, self._share, solves, self._own.model(self._own.best)))
