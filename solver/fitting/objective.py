"""The misfit of a model as a function of its unknowns, with as few solves as may be, in batches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracheat.solver.fitting.accuracy import Accuracy
from fracheat.solver.fitting.free import Unknown, with_values
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.prediction import Points, Solver
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.problem.problem import Problem

_LONGEST_STEP, _SHORTEST_STEP = 0.05, 1e-11  # in θ, for differences


class Target:
    """The data, pooled at their distinct points. Weights are 1/σ², in units of `size`, or else all 1."""

    def __init__(self, data: Measurements) -> None:
        self.data, self.points = data, Points.of(data)
        self.size = float(np.abs(data.values).max()) or 1.0
        self.row_weights = np.ones(len(data.t)) if data.sigma is None else (self.size / data.sigma) ** 2
        self.weights = np.bincount(self.points.rows, self.row_weights)
        self.means = np.bincount(self.points.rows, self.row_weights * (data.values / self.size)) / self.weights
        self.roots = np.sqrt(self.weights)
        self.specimens = 0 if data.replicate is None else len(np.unique(data.replicate))
        self.scatter = float(self.row_weights @ (data.values / self.size - self.means[self.points.rows]) ** 2)

    def residuals(self, predicted: Floats) -> Floats:
        """Their squares and the scatter add up to those of all rows."""
        return self.roots * np.clip(predicted / self.size - self.means, -1e30, 1e30)

    def cost(self, predicted: Floats | None) -> float:
        return math.inf if predicted is None else float(np.sum(self.residuals(predicted) ** 2))

    @cached_property
    def flat_cost(self) -> float:
        """That of the best constant."""
        return self.cost(np.full(len(self.means), self.size * np.average(self.means, weights=self.weights)))

    def rms(self, predicted: Floats) -> float:
        return self.size * math.sqrt(np.mean((self.residuals(predicted) / self.roots) ** 2))

    def weighted_rms(self, changes: Floats) -> float:
        """As a share of the size."""
        return math.sqrt(np.average(np.clip(changes / self.size, -1e30, 1e30) ** 2, weights=self.weights))


@dataclass(frozen=True, eq=False)
class Trial:
    theta: Floats
    predicted: Floats
    cost: float


class Objective:
    """`on_batch` is told the number of solves."""

    def __init__(
        self,
        problem: Problem,
        unknowns: Sequence[Unknown],
        target: Target,
        accuracy: Accuracy,
        solver: Solver,
        on_batch: Callable[[int], None],
    ) -> None:
        self.problem, self.unknowns, self.target, self.accuracy = problem, unknowns, target, accuracy
        self._solver, self._on_batch = solver, on_batch
        self.bounds = np.array([[one.theta(one.low), one.theta(one.high)] for one in unknowns]).reshape(-1, 2).T
        self._steps = np.full(len(unknowns), math.sqrt(accuracy.noise))
        self._known: dict[tuple[Accuracy, bytes], Floats | None] = {}
        self.best: Trial | None = None
        self.last_error: ProblemError | None = None

    def values(self, theta: Floats) -> dict[str, float]:
        return {one.name: one.value(own) for one, own in zip(self.unknowns, theta.tolist(), strict=True)}

    def model(self, trial: Trial) -> Model:
        return Model(
            self.values(trial.theta), trial.predicted[self.target.points.rows], self.target.rms(trial.predicted)
        )

    def use(self, accuracy: Accuracy) -> None:
        self._steps *= math.sqrt(accuracy.noise / self.accuracy.noise)
        self.accuracy, self.best = accuracy, None

    def trials(self, thetas: Sequence[Floats]) -> list[Trial | None]:
        """None where the problem cannot be solved."""
        found = self.predictions([(theta, self.accuracy) for theta in thetas])
        pairs = zip(thetas, found, strict=True)
        trials = [None if one is None else Trial(theta.copy(), one, self.target.cost(one)) for theta, one in pairs]
        self.best = min(filter(None, [self.best, *trials]), key=lambda trial: trial.cost, default=None)
        return trials

    def predictions(self, asked: Sequence[tuple[Floats, Accuracy]]) -> list[Floats | None]:
        keys, problems = [(accuracy, (theta + 0.0).tobytes()) for theta, accuracy in asked], {}
        known = {key: self._known[key] for key in keys if key in self._known}
        for key, (theta, accuracy) in zip(keys, asked, strict=True):
            try:
                if key not in known:
                    problems[key] = accuracy.applied(with_values(self.problem, self.values(theta)))
            except ProblemError as error:
                known[key], self.last_error = None, error
        results = self._solver(list(problems.values()), self.target.points) if problems else []
        for key, result in zip(problems, results, strict=True):
            known[key] = None if isinstance(result, ProblemError) else getattr(result, "values", result)
            self.last_error = result if isinstance(result, ProblemError) else self.last_error
        self._known = dict(list((self._known | known).items())[-max(2**22 // len(self.target.means), 16) :])
        if problems:
            self._on_batch(len(problems))
        return [known[key] for key in keys]

    def variants(self, at: Trial, vary: Callable[[Problem], list[Problem]]) -> list[Floats | None]:
        """What is predicted if something other than the unknowns changes."""
        problems = vary(self.accuracy.applied(with_values(self.problem, self.values(at.theta))))
        results = self._solver(problems, self.target.points)
        self._on_batch(len(problems))
        return [None if isinstance(one, ProblemError) else getattr(one, "values", one) for one in results]

    def jacobian(self, at: Trial, is_final: bool = False) -> Floats:
        """Of the residuals, in θ. Each step is fitted so that it changes them far more than the noise, but little."""
        columns, waiting = np.zeros((len(self.unknowns), len(at.predicted))), list(range(len(self.unknowns)))
        scale = max(self.target.weighted_rms(at.predicted), 1e-3)
        wanted, stretch = scale * math.sqrt(self.accuracy.noise), 3 if is_final else 1
        sides = np.where(at.theta + 2 * stretch * self._steps > self.bounds[1], -1.0, 1.0)
        for attempt in range(4):
            offsets = {j: self._offsets(at, j, sides[j] * stretch * self._steps[j], is_final) for j in waiting}
            thetas = [at.theta + offset * np.eye(len(sides))[j] for j in waiting for offset in offsets[j]]
            found, waiting = iter(self.predictions([(theta, self.accuracy) for theta in thetas])), []
            for j, own in offsets.items():
                results = [next(found) for _ in own]
                slopes = [(one - at.predicted) / d for one, d in zip(results, own, strict=True) if one is not None]
                if not slopes:
                    sides[j], self._steps[j] = -sides[j], self._steps[j] / (4 if attempt else 1)
                    waiting.append(j)
                    continue
                slope = (own[1] * slopes[0] - own[0] * slopes[1]) / (own[1] - own[0]) if slopes[1:] else slopes[0]
                change, used = self.target.weighted_rms(slope), self._steps[j]
                # What is no larger than the noise is no effect at all.
                columns[j] = slope * (change * abs(own[0]) > scale * self.accuracy.noise / 30)
                self._steps[j] = np.clip(wanted / max(change, 1e-300), _SHORTEST_STEP, _LONGEST_STEP)
                waiting += [j] * (not 0.1 < used / self._steps[j] < 6)
            if not waiting:
                break
        return (columns * (self.target.roots / self.target.size)).T

    def _offsets(self, at: Trial, j: int, step: float, is_final: bool) -> list[float]:
        """One, or two for a difference of second order; all within the bounds."""
        below, above = self.bounds[:, j] - at.theta[j]
        if not below <= 2 * step <= above:
            step = math.copysign(min(abs(step), max(above, -below) / 2), above + below if above + below < np.inf else 1)
        return [step, -step if below <= -step <= above else 2 * step] if is_final else [step]

    def numerical_errors(self, at: Trial) -> tuple[list[float], float]:
        """Weighted shares of the size, for each of the accuracy's probes; and their sum as a plain rms."""
        probes = self.accuracy.probes(self.problem)
        found = self.predictions([(at.theta, probe) for probe, _ in probes])
        pairs = zip(found, probes, strict=True)
        gaps = [(at.predicted if one is None else one - at.predicted) * factor for one, (_, factor) in pairs]
        rms = sum(self.target.size * math.sqrt(np.mean((gap / self.target.size) ** 2)) for gap in gaps)
        return list(map(self.target.weighted_rms, gaps)), rms
