"""Minimise the misfit with SciPy's trust-region method, and from other starts if the first or its result is poor."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.residual_curvature import ResidualCurvature
from fracheat.solver.fitting.scales import starts_from_scales
from fracheat.solver.support.arrays import Floats

_MOST_RESTARTS = 3  # of one descent
_SETTLED = 2e-3  # of one residual's variance: what a further step may still be predicted to gain
_NEARLY_SETTLED = 0.5  # the same, for a descent that stalled: its values are then well within their intervals
_NOISE_MARGIN = 100  # a gain below so many times the cost of the solver's noise may be no more than that noise
# Noise alone can predict a gain, so a descent also settles below these shares of that noise's cost, and of the
# geometric mean of that cost and one residual's variance.
_NOISE_SHARES = (0.1, 0.03)
_LIMITS = {"ftol": 1e-7, "xtol": 1e-6, "gtol": None, "max_nfev": 60}  # SciPy's; the tests of the gain should come first
_STALLED, _TRIES = 0.1, 7  # a descent has stalled if it gains less than this share of that variance in so many tries
_POOR = 0.25  # of a constant's cost: above it, another minimum is looked for
_FACTORS = np.log([1 / 10, 1 / 3.2, 3.2, 10])  # by which each unknown is tried before a descent from a poor start
_FAR_FACTORS = 10.0 ** np.array([-12, -9, -6, -4, -2, 2, 4, 6, 9, 12])  # for an unknown that has no effect
_ALIKE = 0.01  # unit columns of the Jacobian with a smaller singular value can make up for each other
# Scattered starts avoid extreme values: they lie within a factor of the start, in the upper share of an order's range,
# and below a largest |θ|.
_SCATTER_FACTOR, _SCATTER_ORDERS, _SCATTER_THETA = 30, 0.7, 9
_SCATTERED_EACH, _MOST_SCATTERED = 12, 48  # starts for each unknown, and in all, since each costs a solve


class Minimum(NamedTuple):
    """Where a search ended."""

    best: Trial
    has_settled: bool
    is_cut_short: bool = False  # by the budget
    jacobian: Floats | None = None  # the last that was taken


class _Stop(Exception):
    """No further step would matter, or none can be afforded."""


def descend(objective: Objective, start: Trial) -> Minimum:
    """Return the nearest minimum. Noise or a bound may stall a descent, so it is restarted while it gains."""
    if not len(start.theta):
        return Minimum(start, True)
    for _ in range(_MOST_RESTARTS):
        descent = _Descent(objective, start)
        descent.run()
        best, points = descent.best, len(start.predicted)
        if descent.has_settled or objective.budget.is_spent:
            return Minimum(best, descent.has_settled, not descent.has_settled, descent.jacobian)
        if best.cost > (1 - _STALLED / points) * start.cost:
            is_near = descent.predicted_gain < _NEARLY_SETTLED * best.cost / points + descent.noise
            return Minimum(best, is_near, False, descent.jacobian)
        start = best
    return Minimum(start, False, False, descent.jacobian)


class _Descent:
    """One run of SciPy's `least_squares`, which is stopped as soon as a further step could not matter."""

    def __init__(self, objective: Objective, start: Trial) -> None:
        self._objective, self._start, self._unit = objective, start, math.sqrt(max(start.cost, 1e-300))
        self.best = self._latest = start
        self.predicted_gain = math.inf  # the fall in the cost, by the last derivatives
        self.noise = _NOISE_MARGIN * objective.noise
        self._costs: list[float] = []  # the best before each try
        self.has_settled = False
        self.jacobian: Floats | None = None
        self._curvature = ResidualCurvature(len(start.theta))

    @np.errstate(all="ignore")
    def run(self) -> None:
        # SciPy's first radius is the start's norm, unless that is 0. So the start must not be nudged off a bound.
        low, high = self._objective.bounds - self._start.theta + [[-1e-6], [1e-6]]
        origin = np.zeros(len(low))
        with suppress(_Stop):
            scipy.optimize.least_squares(self._residuals, origin, self._jacobian, (low, high), x_scale=1.0, **_LIMITS)

    def _tried(self, theta: Floats) -> Trial | None:
        trial = self._objective.trials([np.clip(theta, *self._objective.bounds)])[0]
        self.best = trial if trial and trial.cost < self.best.cost else self.best
        return trial

    def _residuals(self, move: Floats) -> Floats:
        """Return the scaled residuals at this distance from the start. Raise _Stop on a stall, or without budget."""
        self._costs.append(self.best.cost)
        least_gain = _STALLED * self.best.cost / len(self._start.predicted)
        has_stalled = len(self._costs) > _TRIES and self._costs[-_TRIES] - self.best.cost < least_gain
        if has_stalled or self._objective.budget.is_spent:
            raise _Stop
        if (trial := self._tried(self._start.theta + move) if move.any() else self._start) is None:
            return np.full(len(self._start.predicted) + len(move), np.inf)
        self._latest = trial
        return np.r_[self._objective.target.residuals(trial.predicted), 0 * move] / self._unit

    def _jacobian(self, move: Floats) -> Floats:
        """Return the scaled Jacobian at the latest trial. Raise _Stop if the predicted gain is negligible."""
        at = self._latest
        matrix = self.jacobian = self._objective.jacobian(at)
        step, self.predicted_gain = _gauss_newton_step(self._objective, at, matrix)
        variance = at.cost / len(matrix)
        by_noise = _NOISE_SHARES[0] * self.noise + _NOISE_SHARES[1] * math.sqrt(self.noise * variance)
        if self.predicted_gain < _SETTLED * variance + by_noise:
            # This lands on a bound, which the trust region would only approach.
            if (last := self._tried(at.theta + step)) and last.cost < self.best.cost + self.predicted_gain:
                self.best = last
            self.has_settled = True
            raise _Stop
        rows = self._curvature.rows(at.theta, self._objective.target.residuals(at.predicted), matrix)
        return np.r_[matrix, rows] / self._unit


def _gauss_newton_step(objective: Objective, at: Trial, matrix: Floats) -> tuple[Floats, float]:
    """Return the step, within the bounds and at most 1 in each θ, and the fall in the cost that it predicts."""
    reach = np.clip(objective.bounds - at.theta, -1, 1)
    triangle = np.asarray(np.linalg.qr(np.c_[matrix, -objective.target.residuals(at.predicted)], mode="r"))
    scale = np.abs(triangle).max() or 1.0
    step = scipy.optimize.lsq_linear(triangle[:, :-1] / scale, triangle[:, -1] / scale, reach, "bvls", 1e-14).x
    return step, float(np.sum(triangle[:, -1] ** 2) - np.sum((triangle[:, :-1] @ step - triangle[:, -1]) ** 2))


def search(objective: Objective, start: Trial) -> Minimum:
    """Return the least of the minima that are reached from `start` and, while that is suspect, from other starts.

    Far from the data's scales a model is flat: a slab that fills at once does not show D, and one that is hardly
    entered shows only M·√D. So a minimum is suspect if it is poor, or if it leaves an unknown undetermined.
    """
    if start.cost > 2 * _POOR * objective.target.flat_cost:
        numbers = np.array([one.number for one in objective.unknowns])
        axes = [1.0 * (numbers == number) for number in dict.fromkeys(numbers[~objective.is_order])]
        moved = _best(objective, [start.theta + move * axis for axis in axes for move in _FACTORS], 1)
        start = min([start, *moved], key=lambda trial: trial.cost)
    found = descend(objective, start)
    others = _other_starts(objective, found)
    while len(start.theta) and (_is_poor(objective, found) or _is_undetermined(objective, found)):
        if objective.budget.is_spent:
            return found._replace(is_cut_short=found.is_cut_short or _is_poor(objective, found))
        if (other := next(others, None)) is None:
            break
        again = descend(objective, other)
        # Along a flat valley, a gain within the noise is no reason to leave the values that are nearest the start.
        margin = _SETTLED * found.best.cost * _is_undetermined(objective, again)
        found = again if again.best.cost < found.best.cost - margin else found
    return found


def _is_poor(objective: Objective, found: Minimum) -> bool:
    return found.best.cost > _POOR * objective.target.flat_cost + objective.noise


def _without_effect(objective: Objective, found: Minimum) -> list[int]:
    """Return the unknowns, orders aside, in which a long step changes the cost by less than one residual does."""
    if found.jacobian is None:
        return []
    effects, least = np.sum(found.jacobian**2, axis=0), found.best.cost / len(found.jacobian) + objective.noise
    return np.flatnonzero(~objective.is_order & (effects <= least)).tolist()


def _is_undetermined(objective: Objective, found: Minimum) -> bool:
    """Return whether an unknown has hardly any effect, or others can make up for it, at fixed orders."""
    if found.jacobian is None or objective.is_order.all():
        return False
    if _without_effect(objective, found):
        return True
    columns = found.jacobian[:, ~objective.is_order]
    return bool(np.linalg.norm(columns / np.linalg.norm(columns, axis=0), -2) < _ALIKE)


def _other_starts(objective: Objective, found: Minimum) -> Iterator[Trial]:
    """Yield further starts: from the data's scales, far along each unknown without effect, and then scattered."""
    # A start of 0 has no scale, so there the value that was found stands in.
    base = objective.values(np.where([not one.start for one in objective.unknowns], found.best.theta, 0))
    for values in starts_from_scales(objective, base):
        yield from filter(None, objective.trials([objective.theta(values)]))
    for name in (objective.unknowns[j].name for j in _without_effect(objective, found)):
        thetas = [objective.theta(base | {name: base[name] * factor}) for factor in _FAR_FACTORS.tolist()]
        yield from _best(objective, thetas, 1)
    if _is_poor(objective, found):
        yield from _best(objective, _scattered(objective), 2)


def _best(objective: Objective, thetas: list[Floats], count: int) -> list[Trial]:
    """Return the trials of the `count` starts that rough solves rank best."""
    thetas = [np.clip(theta, *objective.bounds) for theta in thetas]
    found = objective.rough_predictions(thetas)
    ranked = sorted((objective.target.cost(one), index) for index, one in enumerate(found) if one is not None)
    return list(filter(None, objective.trials([thetas[index] for _, index in ranked[:count]])))


def _scattered(objective: Objective) -> list[Floats]:
    """Return quasi-random starts, larger and smaller than the first, or spread across the user's bounds."""
    count, thetas = len(objective.unknowns), []
    steps = (2 ** (1 / (count + 1)) * 1.1) ** -np.arange(1.0, count + 1)
    for shares in (0.5 + np.arange(1, min(_SCATTERED_EACH * count, _MOST_SCATTERED) + 1)[:, None] * steps) % 1:
        theta = []
        for one, share, (low, high) in zip(objective.unknowns, shares, objective.bounds.T, strict=True):
            if one.is_order:
                theta.append(high - (high - low) * _SCATTER_ORDERS * share**2)
            elif (one.is_bounded and high - low < np.inf) or not one.start:
                first, last = max(low, -_SCATTER_THETA), min(high, _SCATTER_THETA)
                theta.append(first + (last - first) * share)
            else:
                theta.append(one.theta(one.start * _SCATTER_FACTOR ** (2 * share - 1)))
        thetas.append(np.array(theta))
    return thetas
