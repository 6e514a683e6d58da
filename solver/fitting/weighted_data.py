"""The data of the least-squares problem: pooled at their distinct points, with weights."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fitting.measurements import Measurements, Points
from fracheat.solver.support.arrays import Floats

_ROUNDING = 1e-16  # of the size; a smaller σ means nothing, and its weight might overflow
_HUGE = 1e30  # a residual is cut off here, so that its square is finite


class WeightedData:
    """Measurements in units of `size`, their largest magnitude. The weights are 1/σ², or else all 1.

    `means`, `weights` and their square `roots` have an entry for each point. `scatter` is the weighted sum of squares
    of the rows about those means, which no model can lower.
    """

    def __init__(self, data: Measurements) -> None:
        self.data, self.points = data, Points.distinct(data.t, *data.places, observable=data.observable)
        self.size = float(np.abs(data.values).max()) or 1.0
        shares = np.ones(len(data.t)) if data.sigma is None else np.maximum(data.sigma / self.size, _ROUNDING)
        self.row_weights = shares**-2.0
        self.weights = np.bincount(self.points.rows, self.row_weights)
        self.means = np.bincount(self.points.rows, self.row_weights * (data.values / self.size)) / self.weights
        self.roots = np.sqrt(self.weights)
        self.specimens = 0 if data.replicate is None else len(np.unique(data.replicate))
        self.scatter = float(self.row_weights @ (data.values / self.size - self.means[self.points.rows]) ** 2)
        # At t = 0 the model is u₀, which owes nothing to the solver, however much weight a row there has.
        self._solved_weights = self.weights * (self.points.t > 0)
        self.solved_weight = float(self._solved_weights.sum())

    def with_least_sigma(self, least: float | Floats) -> Self:
        """Return the data with each σ raised to `least`: a share of the size, or one for each point."""
        least = self.size * np.broadcast_to(least, self.means.shape)[self.points.rows]
        if self.data.sigma is None or np.all(least <= self.data.sigma):
            return self
        return type(self)(replace(self.data, sigma=np.maximum(self.data.sigma, least)))

    @property
    def least_sigma(self) -> float:
        """The smallest σ after t = 0, as a share of the size. It is infinite if the data state none."""
        return math.inf if self.data.sigma is None else float(self.data.sigma[self.data.t > 0].min()) / self.size

    def residuals(self, predicted: Floats) -> Floats:
        """Return the weighted residual at each point. Their squares and the scatter add up to those of all rows."""
        return self.weighted(np.clip(predicted / self.size - self.means, -_HUGE, _HUGE))

    def weighted(self, changes: Floats) -> Floats:
        """Return what changes in the model do to the residuals. They are shares of the size, with the points last."""
        return self.roots * changes

    def cost(self, predicted: Floats | None) -> float:
        """Return the sum of the squared residuals, which is infinite for a model that could not be solved."""
        return math.inf if predicted is None else float(np.sum(self.residuals(predicted) ** 2))

    @cached_property
    def flat_cost(self) -> float:
        """The cost of the best constant."""
        return self.cost(np.full(len(self.means), self.size * np.average(self.means, weights=self.weights)))

    def rms(self, predicted: Floats) -> float:
        """Return the root mean square of the unweighted residuals, in the unit of the data."""
        return self.size * math.sqrt(np.mean((self.residuals(predicted) / self.roots) ** 2))

    def score(self, fitted: Floats, unknowns: int) -> float:
        """Return the AICc of a model's values at the rows. The points count, and the noise is one more unknown."""
        at_points = np.empty(len(self.means))
        at_points[self.points.rows] = fitted
        n, k, scale = len(at_points), unknowns + 1, self.size**2 if self.data.sigma is None else 1
        squares = scale * self.cost(at_points) * n / len(fitted)
        return n * math.log(squares / n + 1e-300) + (2 * k * n / (n - k - 1) if n > k + 1 else math.inf)

    def weighted_rms(self, changes: Floats) -> float:
        """Return the weighted root mean square of these changes after t = 0, as a share of the size."""
        return math.sqrt(np.average(np.clip(changes / self.size, -_HUGE, _HUGE) ** 2, weights=self._solved_weights))


class DataWithOffset(WeightedData):
    """Data that may be off by a constant. The residuals are those that the best constant leaves."""

    def weighted(self, changes: Floats) -> Floats:
        return self.roots * (changes - np.average(changes, -1, self.weights, keepdims=True))

    def offset(self, predicted: Floats) -> float:
        """Return the constant that is best added to the model."""
        return float(np.average(self.size * self.means - predicted, weights=self.weights))
