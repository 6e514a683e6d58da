"""Whether a model would do if the values were off by a factor or by a constant, as with a wrong calibration."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from fracheat.solver.fitting.data_doubts import initial_mass
from fracheat.solver.fitting.doubts import listed
from fracheat.solver.fitting.free import with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.search import search
from fracheat.solver.fitting.target import OffsetTarget
from fracheat.solver.problem.problem import field_of
from fracheat.solver.support.errors import ProblemError

_MOST_STEPS = 4
_LARGE = 1.5  # an offset, in ranges of the data; a smaller one is a rival explanation, and not another zero
_HUGE = 5  # the same; to imitate so large a one, α would have to be near 0
_BETTER = 0.5  # the cost with an offset, as a share of that without


class Offset(NamedTuple):
    """A constant that is added to a model, and the fit with it."""

    amount: float
    model: Model
    cost: float
    ranges: float  # the amount, in ranges of the data

    def is_decisive(self, cost: float) -> bool:
        """Whether it outweighs an anomalous fit with this cost. A small α can look like an offset."""
        return self.cost < _BETTER * cost or self.ranges > _HUGE

    @property
    def warning(self) -> str:
        values = [f"{name} = {value:.4g}" for name, value in self.model.values.items()]
        fitted = f", with {listed(values)}" if values else ""
        return (
            f"The data seem to stand on a constant of {self.amount:.4g}, such as a dry weight or a background. "
            f"With it added to the model, the misfit is {self.model.rms:.2g}{fitted}. Subtract it, or put it into u₀."
        )


def large_offset(objective: Objective, best: Trial) -> Offset | None:
    """The fit with a free constant, if the data do not start from u₀, and the constant mends that.

    It is tried if the rows at t = 0 make most of the misfit, or if all the data lie far from u₀ beside their range.
    """
    data, problem = objective.target.data, with_values(objective.problem, objective.values(best.theta))
    try:
        start = initial_mass(problem) if data.is_mass else field_of(problem, "initial")(*data.places, 0.0)
    except ProblemError:
        return None
    changes = data.values - start
    at_start = objective.target.residuals(best.predicted)[objective.target.points.t == 0]
    starts_elsewhere = at_start @ at_start > best.cost / 2 + objective.noise
    least = 0.0 if starts_elsewhere else _LARGE * float(np.ptp(changes))
    if not (starts_elsewhere or 0 < least < np.abs(changes).min()):
        return None
    target = OffsetTarget(data)
    shifted = Objective(objective.problem, objective.unknowns, target, objective.accuracy, objective.budget)
    shifted.trials([0 * best.theta, best.theta])
    if shifted.best is None:
        return None
    end = search(shifted, shifted.best).best
    # The constant is one more unknown, so a gain must also pass what chance gives it.
    spare = len(target.means) - len(end.theta) - 1
    if spare < 1 or end.cost + objective.noise >= best.cost * min(_BETTER, 1 / (1 + fdtri(1, spare, 0.999) / spare)):
        return None
    amount = target.offset(end.predicted)
    ranges = abs(amount) / (float(np.ptp(changes)) or target.size)
    return Offset(amount, shifted.model(end), end.cost, ranges) if abs(amount) > least else None


def recalibration(objective: Objective, start: Trial, would_do: Callable[[float], bool], offset: Offset | None) -> str:
    """Such as "times 0.5" or "plus 0.1", if the cost then would do. Otherwise empty. `offset` is one already fitted."""
    if offset and would_do(offset.cost):
        return _plus(offset.amount)
    for is_factor in (True, False):
        if (found := _corrected(objective, start, is_factor, would_do)) is not None:
            return f"times {found:.3g}" if is_factor else _plus(found)
    return ""


def _plus(amount: float) -> str:
    return f"{'plus' if amount > 0 else 'minus'} {abs(amount):.3g}"


def _corrected(objective: Objective, at: Trial, is_factor: bool, would_do: Callable[[float], bool]) -> float | None:
    """Gauss and Newton's steps, for as long as they promise enough. So a hopeless case costs hardly a solve."""
    target, found, least = objective.target, None, math.inf
    for steps in range(_MOST_STEPS + 1):
        column = target.roots * (at.predicted / target.size if is_factor else 1)
        residuals = target.residuals(at.predicted)
        amount = -float(column @ residuals) / max(float(column @ column), 1e-300)
        residuals = residuals + amount * column
        if (cost := float(residuals @ residuals)) < least and would_do(cost):
            found, least = 1 + amount if is_factor else amount * target.size, cost
        if steps == _MOST_STEPS or not len(at.theta):
            break
        matrix = np.c_[objective.jacobian(at) * (1 + amount * is_factor), column]
        matrix /= (norms := np.maximum(np.linalg.norm(matrix, axis=0), 1e-300))
        step = np.linalg.lstsq(matrix, -residuals, 2e-3)[0]
        promised = float(np.sum((residuals + matrix @ step) ** 2))
        if not would_do(promised / 2) or cost - promised < 0.1 * cost / len(residuals):
            break
        move = (step / norms)[:-1]
        moved = objective.trials([np.clip(at.theta + move / max(np.abs(move).max(), 1), *objective.bounds)])[0]
        if moved is None:
            break
        at = moved
    return found
