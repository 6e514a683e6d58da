"""Fit a problem to measurements: the best values, how sure they are, and whether the classical model would do."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.calibration import recalibration
from fracheat.solver.fitting.data_doubts import data_doubts
from fracheat.solver.fitting.doubts import doubts_about, explains_little, listed
from fracheat.solver.fitting.free import Free, Unknown, is_order, unknowns_of, with_values
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.objective import Objective, Target, Trial
from fracheat.solver.fitting.outcome import Outcome, Step
from fracheat.solver.fitting.prediction import Solver, in_turn
from fracheat.solver.fitting.search import descend, search
from fracheat.solver.fitting.uncertainty import Uncertainty
from fracheat.solver.fitting.verdict import (
    CAVEAT,
    classical_problem,
    classical_unknowns,
    favours_anomalous,
    is_classical,
    sets_the_pace,
    verdict,
)
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.problem.problem import Problem

_STAGES = {
    "search": ("Searching", 0.0, 0.5),
    "accuracy": ("Checking the solver's own error", 0.5, 0.6),
    "classical": ("Fitting the classical model", 0.6, 0.9),
    "intervals": ("Finding the intervals", 0.9, 1.0),
}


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
        self._problem, self._unknowns, self._target, self._solver, self._report = (
            problem,
            unknowns,
            target,
            solver,
            report,
        )
        self._solves, self._stage, self._stage_began, self._share = 0, "search", 0, 0.0
        accuracy = Accuracy.for_start(problem, target.data.is_mass)
        self._own = Objective(problem, unknowns, target, accuracy, solver, self._count)
        self._warnings: list[str] = []

    def outcome(self) -> Outcome:
        own = self._own
        best, has_settled = search(own, self._start(own, np.zeros(len(self._unknowns))))
        best, has_settled, numerical = self._accurate(best, has_settled)
        rival = self._classical(best)
        if rival and (better := self._from_classical(best, *rival)):
            best, has_settled = better
        self._enter("intervals")
        own.best, sure = best, Uncertainty(own, best, numerical[0])
        model, intervals = own.model(best), sure.intervals()
        warnings = ["The search did not settle, so these are only the best values seen."] * (not has_settled)
        fitted = with_values(self._problem, model.values)
        warnings += [
            *data_doubts(fitted, self._target.data, model, numerical[1]),
            *doubts_about(own, model, sure, numerical[1]),
        ]
        classical, is_anomalous = None, None
        sentence = f"The classical model could not be fitted, so there is no verdict. {CAVEAT}"
        if rival:
            classical = rival[0].model(rival[1])
            is_anomalous, sentence = self._verdict(best, sure, *rival)
        elif self._is_only_classical:
            sentence = "This is the classical model, and neither α nor s was free, so the fit says nothing of anomaly."
        keys, warnings = own.accuracy.keys(fitted), warnings + self._warnings
        return Outcome(
            model, intervals, sure.source, classical, is_anomalous, sentence, warnings, numerical[1], keys, self._solves
        )

    def _verdict(self, best: Trial, sure: Uncertainty, rival: Objective, found: Trial) -> tuple[bool | None, str]:
        model, classical = self._own.model(best), rival.model(found)
        if sure.pattern.is_marked and explains_little(self._own) and explains_little(rival):
            misfits = f"the misfit is {model.rms:.2g}, and {classical.rms:.2g} for the classical one"
            return None, f"Neither model describes the data, so there is no verdict: {misfits}."

        def would_do(cost: float) -> bool:
            return not favours_anomalous(cost - best.cost, self._unknowns, sure)

        is_anomalous = not would_do(found.cost)
        if is_anomalous and (loose := self._past_bounds(rival, found)) and would_do(loose[0]):
            where = listed([f"{name} = {value:.4g}" for name, value in loose[1].items()])
            return None, f"The bounds decide, so there is no verdict: the classical model does as well with {where}."
        if is_anomalous and not sets_the_pace(self._problem, model.values):
            self._warnings.append(
                "The diffusivity was not free, so the verdict holds only if its value is known. "
                "α and s can make up for a wrong one."
            )
        elif is_anomalous and (change := recalibration(rival, found, would_do)):
            self._warnings.append(
                f"The classical model {change} would do about as well. "
                "So the verdict holds only if the values have the right scale and zero."
            )
        return is_anomalous, verdict(is_anomalous, model, classical, sure.intervals(), self._target.specimens > 1)

    def _past_bounds(self, rival: Objective, found: Trial) -> tuple[float, dict[str, float]] | None:
        """The classical cost without the bounds that stopped it. Those may suit D in its anomalous unit alone."""
        values = rival.values(found.theta)
        stopped = [one.name for one in rival.unknowns if one.is_bounded and one.bound_at(values[one.name]) is not None]
        if not stopped:
            return None
        problem = with_values(rival.problem, values)
        free = {one.name: None if one.name in stopped else (one.low, one.high) for one in rival.unknowns}
        loose = Objective(problem, unknowns_of(problem, free), self._target, rival.accuracy, self._solver, self._count)
        end, _ = search(loose, Trial(0 * found.theta, found.predicted, found.cost))
        return end.cost, {name: loose.values(end.theta)[name] for name in stopped}

    @property
    def _is_only_classical(self) -> bool:
        """An order may also follow a free parameter."""
        followed = set().union(*map(parameters_in, self._problem.operator), getattr(self._problem.alpha, "names", ()))
        names = [one.name for one in self._unknowns]
        return is_classical(self._problem) and not any(is_order(name) or name in followed for name in names)

    def _start(self, objective: Objective, theta: Floats) -> Trial:
        if (trial := objective.trials([theta])[0]) is None:
            error = objective.last_error
            assert error is not None
            raise ProblemError(error.key or "problem", f"{error.cause}. So the fit cannot start from these values")
        return trial

    def _accurate(self, best: Trial, has_settled: bool) -> tuple[Trial, bool, tuple[float, float]]:
        """Refine until the solves' error is far below the misfit, and below what so many points could resolve."""
        self._enter("accuracy")
        own, target = self._own, self._target
        for attempt in range(5):
            errors, rms = own.numerical_errors(best)
            misfit = math.sqrt(best.cost / target.weights.sum())
            allowed = max(misfit * min(0.05, 0.5 / math.sqrt(len(target.means))), 1e-8)
            better = own.accuracy.improved([error / allowed for error in errors], self._problem.dim)
            if sum(errors) <= allowed or better == own.accuracy or attempt == 4:
                break
            before = own.accuracy
            own.use(better)
            if (again := own.trials([best.theta])[0]) is None:
                own.use(before)
                break
            best, has_settled = descend(own, again)
        return best, has_settled, (sum(errors), rms)

    def _classical(self, best: Trial) -> tuple[Objective, Trial] | None:
        if self._is_only_classical:
            return None
        self._enter("classical")
        try:
            problem = classical_problem(self._problem)
            unknowns = classical_unknowns(problem, self._unknowns)
            rival = Objective(problem, unknowns, self._target, self._own.accuracy, self._solver, self._count)
            kept = [self._unknowns.index(one) for one in unknowns]
            rival.trials([theta[kept] for theta in (self._slid(best, kept), best.theta, 0 * best.theta)])
            start = rival.best or self._start(rival, best.theta[kept])
        except ProblemError as error:
            self._warnings.append(f"The classical model could not be solved. {error}")
            return None
        found, has_settled = (search if start.cost > 2 * best.cost else descend)(rival, start)
        self._warnings += ["The classical fit did not settle, so the verdict may flatter the other."] * (
            not has_settled
        )
        return rival, found

    def _slid(self, best: Trial, kept: list[int]) -> Floats:
        """With α and s at 1, and the rest making up for that. D changes its unit with them, so perhaps by far."""
        theta = np.array(
            [one.theta(1.0) if is_order(one.name) else own for one, own in zip(self._unknowns, best.theta, strict=True)]
        )
        if kept and np.any(theta != best.theta):
            jacobian = self._own.jacobian(best)
            theta[kept] -= np.linalg.lstsq(jacobian[:, kept], jacobian @ (theta - best.theta), 1e-4)[0]
            theta[kept] = np.clip(theta, *self._own.bounds)[kept]
        return theta

    def _from_classical(self, best: Trial, rival: Objective, found: Trial) -> tuple[Trial, bool] | None:
        """Where the classical model is a special case, the other can be no worse."""
        values = self._own.values(best.theta) | rival.values(found.theta)
        theta = np.array(
            [one.theta(min(1, one.high) if is_order(one.name) else values[one.name]) for one in self._unknowns]
        )
        if found.cost >= best.cost or not is_classical(with_values(self._problem, self._own.values(theta))):
            return None
        start = self._own.trials([theta])[0]
        return descend(self._own, start) if start and start.cost < best.cost else None

    def _enter(self, stage: str) -> None:
        self._stage, self._stage_began = stage, self._solves

    def _count(self, solves: int) -> None:
        self._solves += solves
        title, first, last = _STAGES[self._stage]
        done = 1 - math.exp(-(self._solves - self._stage_began) / (10 * (len(self._unknowns) + 1)))
        self._share = max(self._share, first + (last - first) * done)
        if self._report and self._own.best:
            self._report(Step(title, self._share, self._solves, self._own.model(self._own.best)))
