"""Find the least misfit: SciPy's trust-region method, after a look around if the start or the result is poor."""

import itertools
from contextlib import suppress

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
    """The nearest minimum, and whether it settled."""
    target, best = objective.target, start
    if not len(start.theta):
        return start, True
    low, high = objective.bounds - start.theta
    unit = np.sqrt(max(start.cost, 1e-300))

    def residuals(move: Floats) -> Floats:
        nonlocal best, latest
        # SciPy nudges a start off its bounds, which is worth no solve.
        latest = start if np.abs(move).max() < 1e-9 else objective.trials([start.theta + move])[0]
        if latest is None:
            return np.full(len(target.means), np.inf)
        best = min(best, latest, key=lambda trial: trial.cost)
        return target.residuals(latest.predicted) / unit

    def jacobian(move: Floats) -> Floats:
        nonlocal best
        assert latest is not None
        matrix = objective.jacobian(latest)
        step, gain = _newton_step(objective, latest, matrix)
        noise = target.weights.sum() * objective.accuracy.noise**2
        if gain < _SETTLED * latest.cost / len(target.means) + 10 * noise + 0.3 * np.sqrt(
            noise * latest.cost / len(matrix)
        ):
            # This lands on a bound, which the trust region would only approach.
            last = objective.trials([np.clip(latest.theta + step, *objective.bounds)])[0]
            best = last if last and last.cost < best.cost + gain else best
            raise _Settled
        return matrix / unit

    latest: Trial | None = start
    with suppress(_Settled), np.errstate(all="ignore"):
        inside = np.clip(0.0, low + 1e-10, high - 1e-10) * (high - low > 1e-9)
        result = scipy.optimize.least_squares(
            residuals, inside, jacobian, (low, high), "trf", 1e-9, 1e-7, None, 1.0, max_nfev=_MOST_STEPS
        )
        return best, result.status > 0
    return best, True


def _newton_step(objective: Objective, at: Trial, matrix: Floats) -> tuple[Floats, float]:
    """Within the bounds and a moderate distance; and the fall in the cost that it promises."""
    reach = np.clip(objective.bounds - at.theta, -1, 1)
    triangle = np.linalg.qr(np.c_[matrix, -objective.target.residuals(at.predicted)], mode="r")
    scale = np.abs(triangle).max() or 1.0
    step = scipy.optimize.lsq_linear(triangle[:, :-1] / scale, triangle[:, -1] / scale, reach, "bvls", 1e-14).x
    return step, float(np.sum(triangle[:, -1] ** 2) - np.sum((triangle[:, :-1] @ step - triangle[:, -1]) ** 2))


def search(objective: Objective, start: Trial) -> tuple[Trial, bool]:
    """Far from the data, a model may be flat in every unknown. So a poor fit is tried again from other starts."""
    poor = _POOR * objective.target.flat_cost
    if start.cost > 2 * poor:
        start = _best(objective, [start.theta, *_along_axes(objective, start.theta)])[0]
    best, has_settled = descend(objective, start)
    for other in _best(objective, _scattered(objective))[:2] if best.cost > poor and len(best.theta) else ():
        if best.cost > poor and (found := descend(objective, other))[0].cost < best.cost:
            best, has_settled = found
    return best, has_settled


def _best(objective: Objective, thetas: list[Floats]) -> list[Trial]:
    trials = objective.trials([np.clip(theta, *objective.bounds) for theta in thetas])
    return sorted(filter(None, trials), key=lambda trial: trial.cost)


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
