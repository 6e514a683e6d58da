"""The misfit of a model as a function of its unknowns, with as few solves as may be, in batches."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.budget import Budget
from fracheat.solver.fitting.free import Unknown, with_values
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.target import Target
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_LONGEST_STEP, _SHORTEST_STEP = 0.05, 1e-11  # in θ, for differences
_BATCH = 6  # starts that are solved between two looks at the budget


@dataclass(frozen=True, eq=False)
class Trial:
    theta: Floats
    predicted: Floats
    cost: float


class Objective:
    """`unsolved` names the unknowns that the last Jacobian could move to neither side, each with the reason."""

    def __init__(
        self, problem: Problem, unknowns: Sequence[Unknown], target: Target, accuracy: Accuracy, budget: Budget
    ) -> None:
        self.problem, self.unknowns, self.target, self.accuracy = problem, unknowns, target, accuracy
        self.budget = budget
        self.bounds = np.array([[one.theta(one.low), one.theta(one.high)] for one in unknowns]).reshape(-1, 2).T
        self._steps = np.full(len(unknowns), math.sqrt(accuracy.noise))
        self._known: dict[tuple[Accuracy, bytes], Floats | ProblemError] = {}
        self.best: Trial | None = None
        self.last_error: ProblemError | None = None
        self.unsolved: dict[str, ProblemError] = {}

    @property
    def noise(self) -> float:
        """The cost that the solver's noise alone would cause."""
        return self.target.solved_weight * self.accuracy.noise**2

    def values(self, theta: Floats) -> dict[str, float]:
        return {one.name: one.value(own) for one, own in zip(self.unknowns, theta.tolist(), strict=True)}

    def theta(self, values: Mapping[str, float]) -> Floats:
        """The inverse of `values`, brought within the bounds."""
        return np.array([one.theta(min(max(values[one.name], one.low), one.high)) for one in self.unknowns])

    def model(self, trial: Trial) -> Model:
        return Model(
            self.values(trial.theta), trial.predicted[self.target.points.rows], self.target.rms(trial.predicted)
        )

    def use(self, accuracy: Accuracy, target: Target) -> None:
        self._steps *= math.sqrt(accuracy.noise / self.accuracy.noise)
        self.accuracy, self.target, self.best = accuracy, target, None

    def trials(self, thetas: Sequence[Floats]) -> list[Trial | None]:
        """None where the problem cannot be solved."""
        found = self.predictions([(theta, self.accuracy) for theta in thetas])
        pairs = zip(thetas, found, strict=True)
        trials = [None if one is None else Trial(theta.copy(), one, self.target.cost(one)) for theta, one in pairs]
        self.best = min(filter(None, [self.best, *trials]), key=lambda trial: trial.cost, default=None)
        return trials

    def predictions(self, asked: Sequence[tuple[Floats, Accuracy]]) -> list[Floats | None]:
        """None where the problem cannot be solved; `last_error` then says why."""
        results = self._results(asked)
        self.last_error = next((one for one in results[::-1] if isinstance(one, ProblemError)), self.last_error)
        return [None if isinstance(one, ProblemError) else one for one in results]

    def rough_predictions(self, thetas: Sequence[Floats]) -> list[Floats | None]:
        """Good enough to rank starts, which may be much harder to solve than the answer. None past the budget."""
        found: list[Floats | None] = []
        while len(found) < len(thetas) and not self.budget.is_spent:
            found += self.predictions([(theta, self.accuracy.rough()) for theta in thetas[len(found) :][:_BATCH]])
        return found + [None] * (len(thetas) - len(found))

    def _results(self, asked: Sequence[tuple[Floats, Accuracy]]) -> list[Floats | ProblemError]:
        keys, problems = [(accuracy, (theta + 0.0).tobytes()) for theta, accuracy in asked], {}
        known = {key: self._known[key] for key in keys if key in self._known}
        for key, (theta, accuracy) in zip(keys, asked, strict=True):
            try:
                if key not in known:
                    problems[key] = accuracy.applied(with_values(self.problem, self.values(theta)))
            except ProblemError as error:
                known[key] = error
        known.update(zip(problems, self.budget.solve(list(problems.values()), self.target.points), strict=True))
        self._known = dict(list((self._known | known).items())[-max(2**22 // len(self.target.means), 16) :])
        return [known[key] for key in keys]

    def variants(self, at: Trial, vary: Callable[[Problem], list[Problem]]) -> list[Floats | None]:
        """What is predicted if something other than the unknowns changes."""
        problems = vary(self.accuracy.applied(with_values(self.problem, self.values(at.theta))))
        results = self.budget.solve(problems, self.target.points)
        return [None if isinstance(one, ProblemError) else one for one in results]

    def jacobian(self, at: Trial, is_final: bool = False) -> Floats:
        """Of the residuals, in θ. Each step is fitted so that it changes them far more than the noise, but little."""
        columns, waiting = np.zeros((len(self.unknowns), len(at.predicted))), list(range(len(self.unknowns)))
        scale = max(self.target.weighted_rms(at.predicted), 1e-3)
        wanted, stretch = scale * math.sqrt(self.accuracy.noise), 3 if is_final else 1
        sides = np.where(at.theta + 2 * stretch * self._steps > self.bounds[1], -1.0, 1.0)
        solved, reasons = set[int](), dict[int, ProblemError]()
        for attempt in range(4):
            offsets = {j: self._offsets(at, j, sides[j] * stretch * self._steps[j], is_final) for j in waiting}
            thetas = [at.theta + offset * np.eye(len(sides))[j] for j in waiting for offset in offsets[j]]
            found, waiting = iter(self._results([(theta, self.accuracy) for theta in thetas])), []
            for j, own in offsets.items():
                results = [next(found) for _ in own]
                pairs = zip(results, own, strict=True)
                slopes = [(one - at.predicted) / d for one, d in pairs if not isinstance(one, ProblemError)]
                reasons.update((j, one) for one in results if isinstance(one, ProblemError))
                if not slopes:
                    sides[j], self._steps[j] = -sides[j], self._steps[j] / (4 if attempt else 1)
                    waiting.append(j)
                    continue
                solved.add(j)
                slope = (own[1] * slopes[0] - own[0] * slopes[1]) / (own[1] - own[0]) if slopes[1:] else slopes[0]
                change, used = self.target.weighted_rms(slope), self._steps[j]
                # What is no larger than the noise is no effect at all.
                columns[j] = slope * (change * abs(own[0]) > scale * self.accuracy.noise / 30)
                self._steps[j] = np.clip(wanted / max(change, 1e-300), _SHORTEST_STEP, _LONGEST_STEP)
                waiting += [j] * (not 0.1 < used / self._steps[j] < 6)
            if not waiting:
                break
        self.unsolved = {self.unknowns[j].name: reason for j, reason in reasons.items() if j not in solved}
        return self.target.weighted(columns / self.target.size).T

    def _offsets(self, at: Trial, j: int, step: float, is_final: bool) -> list[float]:
        """One, or two for a difference of second order; all within the bounds."""
        below, above = self.bounds[:, j] - at.theta[j]
        if not below <= 2 * step <= above:
            step = math.copysign(min(abs(step), max(above, -below) / 2), above + below if above + below < np.inf else 1)
        return [step, -step if below <= -step <= above else 2 * step] if is_final else [step]

    def solver_errors(self, at: Trial) -> Floats:
        """The error at each point, in a row for each of the accuracy's probes. A probe that fails shows the worst."""
        probes = self.accuracy.probes(self.problem)
        found = self.predictions([(at.theta, probe) for probe, _ in probes])
        pairs = zip(found, probes, strict=True)
        return np.abs([(at.predicted if one is None else one - at.predicted) * factor for one, (_, factor) in pairs])
