"""Find the least misfit: SciPy's trust-region method, after a look around if the start or the result is poor."""

import itertools
import math

import numpy as np
import scipy

from fracheat.solver.fitting.free import is_order
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.ground.arrays import Floats

_MOST_STEPS = 60
_SETTLED = 2e-3  # of one residual's variance: what a further step may still promise
_POOR = 0.25  # of a constant's cost
_FACTORS = np.log([1 / 10, 1 / 3.2, 3.2, 10])


class _Settled(Exception):
    """No further step would matter."""


def descend(objective: Objective, start: Trial) -> tuple[Trial, bool]:
    """The nearest minimum, and whether it settled. Noise or a bound may stall a descent, so it gets a second go."""
    for _ in range(3 if len(start.theta) else 0):
        descent = _Descent(objective, start)
        if descent.run():
            return descent.best, True
        if descent.best.cost > (1 - 0.1 / len(objective.target.means)) * start.cost:
            return descent.best, descent.promised < 0.5 * descent.best.cost / len(
                objective.target.means
            ) + descent.noise
        start = descent.best
    return start, not len(start.theta)


class _Descent:
    def __init__(self, objective: Objective, start: Trial) -> None:
        self._objective, self._start, self._unit = objective, start, math.sqrt(max(start.cost, 1e-300))
        self.best = self._latest = start
        self.promised = math.inf  # the fall in the cost, by the last derivatives
        self.noise = 100 * float(objective.target.weights.sum()) * objective.accuracy.noise**2  # in the cost

    @np.errstate(all="ignore")
    def run(self) -> bool:
        # SciPy's first radius is the start's norm, unless that is 0. So the start must not be nudged off a bound.
        low, high = self._objective.bounds - self._start.theta + [[-1e-6], [1e-6]]
        try:
            scipy.optimize.least_squares(
                self._residuals, 0 * self._start.theta, self._jacobian, (low, high), "trf", 1e-7, 1e-6, None, 1.0,
                max_nfev=_MOST_STEPS,
            )  # fmt: skip
        except _Settled:
            return True
        return False

    def _tried(self, theta: Floats) -> Trial | None:
        trial = self._objective.trials([np.clip(theta, *self._objective.bounds)])[0]
        self.best = trial if trial and trial.cost < self.best.cost else self.best
        return trial

    def _residuals(self, move: Floats) -> Floats:
        if (trial := self._tried(self._start.theta + move) if move.any() else self._start) is None:
            return np.full(len(self._start.predicted), np.inf)
        self._latest = trial
        return self._objective.target.residuals(trial.predicted) / self._unit

    def _jacobian(self, move: Floats) -> Floats:
        at = self._latest
        matrix = self._objective.jacobian(at)
        step, self.promised = _newton_step(self._objective, at, matrix)
        variance = at.cost / len(matrix)
        if self.promised < _SETTLED * variance + self.noise / 10 + 0.03 * math.sqrt(self.noise * variance):
            # This lands on a bound, which the trust region would only approach.
            if (last := self._tried(at.theta + step)) and last.cost < self.best.cost + self.promised:
                self.best = last
            raise _Settled
        return matrix / self._unit


def _newton_step(objective: Objective, at: Trial, matrix: Floats) -> tuple[Floats, float]:
    """Within the bounds and a moderate distance; and the fall in the cost that it promises."""
    reach = np.clip(objective.bounds - at.theta, -1, 1)
    triangle = np.asarray(np.linalg.qr(np.c_[matrix, -objective.target.residuals(at.predicted)], mode="r"))
    scale = np.abs(triangle).max() or 1.0
    step = scipy.optimize.lsq_linear(triangle[:, :-1] / scale, triangle[:, -1] / scale, reach, "bvls", 1e-14).x
    return step, float(np.sum(triangle[:, -1] ** 2) - np.sum((triangle[:, :-1] @ step - triangle[:, -1]) ** 2))


def search(objective: Objective, start: Trial) -> tuple[Trial, bool]:
    """Far from the data, a model may be flat in every unknown. So a poor fit is tried again from other starts."""
    poor = _POOR * objective.target.flat_cost
    if start.cost > 2 * poor:
        start = min([start, *_best(objective, _along_axes(objective, start.theta), 1)], key=lambda trial: trial.cost)
    best, has_settled = descend(objective, start)
    for other in _best(objective, _scattered(objective), 2) if best.cost > poor and len(best.theta) else ():
        if best.cost > poor and (found := descend(objective, other))[0].cost < best.cost:
            best, has_settled = found
    return best, has_settled


def _best(objective: Objective, thetas: list[Floats], count: int) -> list[Trial]:
    """Rough solves rank them, since a far start may be much harder to solve than the answer is."""
    thetas = [np.clip(theta, *objective.bounds) for theta in thetas]
    found = objective.predictions([(theta, objective.accuracy.rough()) for theta in thetas])
    ranked = sorted((objective.target.cost(one), index) for index, one in enumerate(found) if one is not None)
    return list(filter(None, objective.trials([thetas[index] for _, index in ranked[:count]])))


def _along_axes(objective: Objective, theta: Floats) -> list[Floats]:
    axes = [axis for one, axis in zip(objective.unknowns, np.eye(len(theta)), strict=True) if not is_order(one.name)]
    return [theta + move * axis for axis, move in itertools.product(axes, _FACTORS)]


def _scattered(objective: Objective) -> list[Floats]:
    """Up to 30 times larger and smaller than the first start, or across the user's bounds."""
    count, thetas = len(objective.unknowns), []
    steps = (2 ** (1 / (count + 1)) * 1.1) ** -np.arange(1.0, count + 1)
    for shares in (0.5 + np.arange(1, 12 * min(count, 4) + 1)[:, None] * steps) % 1:
        theta = []
        for one, share, (low, high) in zip(objective.unknowns, shares, objective.bounds.T, strict=True):
            if is_order(one.name):
                theta.append(high - (high - low) * 0.7 * share**2)
            elif (one.is_bounded and high - low < np.inf) or not one.start:
                theta.append(max(low, -9) + (min(high, 9) - max(low, -9)) * share)
            else:
                theta.append(one.theta(one.start * 30 ** (2 * share - 1)))
        thetas.append(np.array(theta))
    return thetas
