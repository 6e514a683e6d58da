"""The misfit of a model as a function of its unknowns θ, and its Jacobian, from few solves in batches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracheat.solver.fitting.free import Unknown
from fracheat.solver.fitting.measurements import Experiment
from fracheat.solver.fitting.numbers import values_in, with_values
from fracheat.solver.fitting.prediction import WorkBudget
from fracheat.solver.fitting.resolution import Resolution
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_LONGEST_STEP, _SHORTEST_STEP = 0.05, 1e-11  # in θ, for differences
_KEPT_STEPS = (0.1, 6)  # a difference is taken again unless its step was between so many times the ideal one
_ATTEMPTS, _SHRINK = 4, 4  # at one column; a step that can be solved on neither side is divided by the second
_FINAL_STRETCH = 3  # a difference of second order errs less, so it takes a longer step, in which noise counts less
_LEAST_SCALE = 1e-3  # of the data's size; keeps the steps from vanishing where the model is near 0
_NO_EFFECT = 1 / 30  # of the solver's noise: a smaller change gives a column of zeros, lest it pass for a slope
_BATCH = 6  # starts that are solved between two looks at the budget
_REMEMBERED_VALUES = 2**22  # of earlier predictions, which bounds their memory
_Asked = Sequence[tuple[Floats, Resolution]]


@dataclass(frozen=True, eq=False)
class Trial:
    """The model at one θ: its values at the data's points, and its cost."""

    theta: Floats
    predicted: Floats
    cost: float


@dataclass(eq=False)
class Objective:
    """The least-squares problem for one model. `best` is the trial with the least cost so far.

    `unsolved` names the unknowns that the last Jacobian could move to neither side, each with the reason.
    `dataclasses.replace` gives the objective of another model or of other data, with the same budget and no trials.
    """

    problem: Problem
    unknowns: Sequence[Unknown]
    target: WeightedData
    resolution: Resolution
    budget: WorkBudget

    def __post_init__(self) -> None:
        self.bounds = np.array([[one.theta(one.low), one.theta(one.high)] for one in self.unknowns]).reshape(-1, 2).T
        self.is_order = np.array([one.is_order for one in self.unknowns], dtype=bool)
        self._steps = np.full(len(self.unknowns), math.sqrt(self.resolution.noise))
        self._known: dict[tuple[int, Resolution, bytes], Floats | ProblemError] = {}
        self._last_jacobian: tuple[Trial, Floats] | None = None
        self.best: Trial | None = None
        self.last_error: ProblemError | None = None
        self.unsolved: dict[str, ProblemError] = {}

    @property
    def noise(self) -> float:
        """The cost that the solver's noise alone would cause."""
        return self.target.solved_weight * self.resolution.noise**2

    def renew_budget(self, share: float) -> None:
        """Begin a stage, which may do this share of the work of one search."""
        series = self.target.data.series
        own = sum(one.label in (None, series[0].experiment.label) for one in self.unknowns)
        self.budget.renew(own, self.problem.dim, share * len(series))

    def values(self, theta: Floats) -> dict[str, float]:
        """Return the free numbers at this θ, by name."""
        return {one.name: one.value(own) for one, own in zip(self.unknowns, theta.tolist(), strict=True)}

    def theta(self, values: Mapping[str, float]) -> Floats:
        """Return the θ of these free numbers, each first brought within its bounds."""
        return np.array([one.theta(min(max(values[one.name], one.low), one.high)) for one in self.unknowns])

    def problem_at(self, theta: Floats, experiment: Experiment | None = None) -> Problem:
        """Return the problem of an experiment, or of the first, at this θ. It keeps its own mesh or tolerance."""
        return with_values(self.problem, self.values(theta), experiment or self.target.data.series[0].experiment)

    def restarted(self, theta: Floats) -> "Objective":
        """Return the objective whose θ is 0 at these values, and whose unknowns take their scales from them."""
        values = self.values(theta)
        unknowns = [one.starting_at(values[one.name]) for one in self.unknowns]
        return replace(self, problem=self.problem_at(theta), unknowns=unknowns)

    def model(self, trial: Trial) -> FittedModel:
        """Return the free numbers of a trial, its values at the rows of the data, and its misfit."""
        at_rows = trial.predicted[self.target.points.rows]
        return FittedModel(self.values(trial.theta), at_rows, self.target.rms(trial.predicted))

    def use(self, resolution: Resolution, target: WeightedData) -> None:
        """Switch to another resolution and other weights, and forget the best trial, whose cost no longer holds."""
        self._steps *= math.sqrt(resolution.noise / self.resolution.noise)
        self.resolution, self.target, self.best, self._last_jacobian = resolution, target, None, None

    def trials(self, thetas: Sequence[Floats]) -> list[Trial | None]:
        """Return the trial at each θ, or None where the problem cannot be solved."""
        pairs = zip(thetas, self.predictions([(theta, self.resolution) for theta in thetas]), strict=True)
        trials = [None if one is None else Trial(theta.copy(), one, self.target.cost(one)) for theta, one in pairs]
        self.best = min(filter(None, [self.best, *trials]), key=lambda trial: trial.cost, default=None)
        return trials

    def predictions(self, asked: _Asked) -> list[Floats | None]:
        """Return the values at the data's points, or None where there is no solution; `last_error` then says why."""
        results = self._results(asked)
        self.last_error = next((one for one in results[::-1] if isinstance(one, ProblemError)), self.last_error)
        return [None if isinstance(one, ProblemError) else one for one in results]

    def rough_predictions(self, thetas: Sequence[Floats]) -> list[Floats | None]:
        """Return values that suffice to rank starts, which may be hard to solve; or None once the budget is spent."""
        found: list[Floats | None] = []
        while len(found) < len(thetas) and not self.budget.is_spent:
            found += self.predictions([(theta, self.resolution.rough()) for theta in thetas[len(found) :][:_BATCH]])
        return found + [None] * (len(thetas) - len(found))

    def _results(self, asked: _Asked, near: Floats | None = None) -> list[Floats | ProblemError]:
        """Return the values or the error for each θ and resolution. Derivatives are asked for `near` another θ."""
        by_series = [self._series_results(number, asked, near) for number in range(len(self.target.series_points))]
        return [
            next((one for one in parts if isinstance(one, ProblemError)), None) or np.concatenate(parts)
            for parts in zip(*by_series, strict=True)
        ]

    def _series_results(self, number: int, asked: _Asked, near: Floats | None) -> list[Any]:
        """Return the same for one series. It is not solved again for a change in another experiment's unknowns."""
        experiment = self.target.data.series[number].experiment
        is_own = np.array([one.label in (None, experiment.label) for one in self.unknowns], dtype=bool)
        keys, problems = [(number, resolution, (theta[is_own] + 0.0).tobytes()) for theta, resolution in asked], {}
        known = {key: self._known[key] for key in keys if key in self._known}
        for key, (theta, resolution) in zip(keys, asked, strict=True):
            try:
                if key not in known and key not in problems:
                    problems[key] = self._to_solve(theta, experiment, resolution)
            except ProblemError as error:
                known[key] = error
        values = None if near is None else values_in(self.problem, self.values(near), experiment)
        solved = self.budget.solve(list(problems.values()), self.target.series_points[number], values)
        known.update(zip(problems, solved, strict=True))
        self._known |= known
        for key in list(self._known)[
            : -max(_REMEMBERED_VALUES // len(self.target.means), 16) * len(self.target.series_points)
        ]:
            del self._known[key]
        return [known[key] for key in keys]

    def _to_solve(self, theta: Floats, experiment: Experiment, resolution: Resolution) -> Problem:
        if resolution.tolerance is None:  # a mesh follows the domain, which may depend on θ
            return resolution.applied(self.problem_at(theta, experiment))
        return with_values(self.problem, self.values(theta), experiment, **resolution.keys(self.problem))

    def jacobian(self, at: Trial, is_final: bool = False) -> Floats:
        """Return the derivatives of the residuals in θ, by differences: of first order, or of second if `is_final`.

        Each step is adapted until it changes the model by the square root of the solver's noise.
        """
        if not is_final and self._last_jacobian and self._last_jacobian[0] is at:
            return self._last_jacobian[1]
        columns, waiting = np.zeros((len(self.unknowns), len(at.predicted))), list(range(len(self.unknowns)))
        scale = max(self.target.weighted_rms(at.predicted), _LEAST_SCALE)
        wanted, stretch = scale * math.sqrt(self.resolution.noise), _FINAL_STRETCH if is_final else 1
        sides = np.where(at.theta + 2 * stretch * self._steps > self.bounds[1], -1.0, 1.0)
        solved, reasons = set[int](), dict[int, ProblemError]()
        for attempt in range(_ATTEMPTS):
            offsets = {j: self._offsets(at, j, sides[j] * stretch * self._steps[j], is_final) for j in waiting}
            thetas = [at.theta + offset * np.eye(len(sides))[j] for j in waiting for offset in offsets[j]]
            found, waiting = (
                iter(self._results([(theta, self.resolution) for theta in thetas], at.theta)),
                [],
            )
            for j, own in offsets.items():
                results = [next(found) for _ in own]
                pairs = zip(results, own, strict=True)
                slopes = [(one - at.predicted) / d for one, d in pairs if not isinstance(one, ProblemError)]
                reasons.update((j, one) for one in results if isinstance(one, ProblemError))
                if not slopes:
                    sides[j], self._steps[j] = -sides[j], self._steps[j] / (_SHRINK if attempt else 1)
                    waiting.append(j)
                    continue
                solved.add(j)
                slope = (own[1] * slopes[0] - own[0] * slopes[1]) / (own[1] - own[0]) if slopes[1:] else slopes[0]
                change, used = self.target.weighted_rms(slope), self._steps[j]
                columns[j] = slope * (change * abs(own[0]) > _NO_EFFECT * scale * self.resolution.noise)
                self._steps[j] = np.clip(wanted / max(change, 1e-300), _SHORTEST_STEP, _LONGEST_STEP)
                waiting += [j] * (not _KEPT_STEPS[0] < used / self._steps[j] < _KEPT_STEPS[1])
            if not waiting:
                break
        self.unsolved = {self.unknowns[j].name: reason for j, reason in reasons.items() if j not in solved}
        self._last_jacobian = at, self.target.weighted(columns / self.target.sizes).T
        return self._last_jacobian[1]

    def _offsets(self, at: Trial, j: int, step: float, is_final: bool) -> list[float]:
        """Return one offset of θⱼ within its bounds, or two for a difference of second order."""
        below, above = self.bounds[:, j] - at.theta[j]
        if not below <= 2 * step <= above:
            step = math.copysign(min(abs(step), max(above, -below) / 2), above + below if above + below < np.inf else 1)
        return [step, -step if below <= -step <= above else 2 * step] if is_final else [step]
