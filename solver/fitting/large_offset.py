"""Whether the data have another zero than the model, as the readings of a balance have with the dry weight in them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from fracheat.solver.fitting.data_diagnostics import midpoint_initial_mass
from fracheat.solver.fitting.numbers import values_in_words
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.search import search
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.fitting.weighted_data import DataWithOffset
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.support.errors import ProblemError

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
    if data.observable or data.several or data.is_sigma_nominal:  # a formula can have an offset of its own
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
