"""Whether a model would do if the values were off by a factor or by a constant, as with a wrong calibration."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from fracheat.solver.fitting.data_diagnostics import midpoint_initial_mass
from fracheat.solver.fitting.free import values_in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.search import search
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.fitting.weighted_data import DataWithOffset
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import ProblemError

_MOST_STEPS = 4  # of Gauss and Newton, for a factor or a constant
_LEVEL = 0.999  # of the F test that an offset must pass
_LARGE = 1.5  # an offset, in ranges of the data; a smaller one is a rival explanation, and not another zero
_HUGE = 5  # the same; to imitate so large a one, α would have to be near 0
_BETTER = 0.5  # the cost with an offset, as a share of that without


class Offset(NamedTuple):
    """A constant that is added to a model, and the fit with it."""

    amount: float
    model: FittedModel
    cost: float
    ranges: float  # the amount, in ranges of the data

    def is_decisive(self, cost: float) -> bool:
        """Return whether it outweighs an anomalous fit with this cost. A small α can look like an offset."""
        return self.cost < _BETTER * cost or self.ranges > _HUGE

    @property
    def warning(self) -> str:
        fitted = f", with {values_in_words(self.model.values)}" if self.model.values else ""
        return (
            f"The data seem to stand on a constant of {self.amount:.4g}, such as a dry weight or a background. "
            f"With it added to the model, the misfit is {self.model.rms:.2g}{fitted}. Subtract it, or put it into u₀."
        )


def large_offset(objective: Objective, best: Trial) -> Offset | None:
    """Return the fit with a free constant, if the data do not start from u₀ and the constant mends that; or None.

    It is tried if the rows at t = 0 make most of the misfit, or if all the data lie far from u₀ beside their range.
    """
    data, equation = objective.target.data, equation_of(objective.problem_at(best.theta))
    if data.observable:  # its formula can have an offset of its own
        return None
    try:
        start = midpoint_initial_mass(equation) if data.is_mass else equation.initial(*data.places, 0.0)
    except ProblemError:
        return None
    changes = data.values - start
    at_start = objective.target.residuals(best.predicted)[objective.target.points.t == 0]
    starts_elsewhere = at_start @ at_start > best.cost / 2 + objective.noise
    least = 0.0 if starts_elsewhere else _LARGE * float(np.ptp(changes))
    if not (starts_elsewhere or 0 < least < np.abs(changes).min()):
        return None
    target = DataWithOffset(data)
    shifted = replace(objective, target=target)
    shifted.trials([0 * best.theta, best.theta])
    if shifted.best is None:
        return None
    end = search(shifted, shifted.best).best
    # The constant is one more unknown, so a gain must also pass what chance gives it.
    spare = len(target.means) - len(end.theta) - 1
    if spare < 1 or end.cost + objective.noise >= best.cost * min(_BETTER, 1 / (1 + fdtri(1, spare, _LEVEL) / spare)):
        return None
    amount = target.offset(end.predicted)
    ranges = abs(amount) / (float(np.ptp(changes)) or target.size)
    return Offset(amount, shifted.model(end), end.cost, ranges) if abs(amount) > least else None


def recalibration(objective: Objective, start: Trial, would_do: Callable[[float], bool], offset: Offset | None) -> str:
    """Return a correction such as "times 0.5" or "plus 0.1" with which the model's cost `would_do`, or "".

    `offset` is a constant that has already been fitted.
    """
    if offset and would_do(offset.cost):
        return _plus(offset.amount)
    return _corrected(objective, start, would_do, is_factor=True) or _corrected(objective, start, would_do)


def _plus(amount: float) -> str:
    return f"{'plus' if amount > 0 else 'minus'} {abs(amount):.3g}"


def _corrected(objective: Objective, at: Trial, would_do: Callable[[float], bool], is_factor: bool = False) -> str:
    """Return in words the constant, or the factor, with which the cost would do; or "" if none is found.

    Gauss-Newton steps are taken only while they predict enough gain, so a hopeless case costs hardly a solve.
    """
    target, found, least = objective.target, "", math.inf
    for steps in range(_MOST_STEPS + 1):
        column = target.roots * (at.predicted / target.size if is_factor else 1)
        residuals = target.residuals(at.predicted)
        amount = -float(column @ residuals) / max(float(column @ column), 1e-300)
        residuals = residuals + amount * column
        if (cost := float(residuals @ residuals)) < least and would_do(cost):
            found, least = f"times {1 + amount:.3g}" if is_factor else _plus(amount * target.size), cost
        if steps == _MOST_STEPS or not len(at.theta):
            break
        matrix = np.c_[objective.jacobian(at) * (1 + amount * is_factor), column]
        matrix /= (norms := np.maximum(np.linalg.norm(matrix, axis=0), 1e-300))
        step = np.linalg.lstsq(matrix, -residuals, 2e-3)[0]
        predicted = float(np.sum((residuals + matrix @ step) ** 2))
        if not would_do(predicted / 2) or cost - predicted < 0.1 * cost / len(residuals):
            break
        move = (step / norms)[:-1]
        moved = objective.trials([np.clip(at.theta + move / max(np.abs(move).max(), 1), *objective.bounds)])[0]
        if moved is None:
            break
        at = moved
    return found
