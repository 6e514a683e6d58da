"""The data of the least-squares problem: pooled at their distinct points, with weights."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fitting.measurements import Measurements, Points
from fracheat.solver.support.arrays import Floats

_ROUNDING = 1e-16  # of the size; a smaller σ means nothing, and its weight might overflow
NEGLIGIBLE = 1e-7  # a misfit or an error, as a share of the data's size, that deserves no word
_HUGE = 1e30  # a residual is cut off here, so that its square is finite


def quantity_sizes(data: Measurements) -> Floats:
    """Return, for each row, the largest magnitude of its quantity."""
    sizes = np.empty(len(data.t))
    for quantity in data.quantities:
        rows = np.concatenate([own for own, s in zip(data.rows_of, data.series, strict=True) if s.quantity == quantity])
        sizes[rows] = np.abs(data.values[rows]).max() or 1.0
    return sizes


class WeightedData:
    """Measurements as shares of `sizes`, the largest magnitude of each one's quantity. The weights are 1/σ², or all 1.

    `sizes`, `means`, `weights` and their square `roots` have an entry for each point, and `size` is the largest.
    `scatter` is the weighted sum of squares of the rows about those means, which no model can lower.
    """

    def __init__(self, data: Measurements) -> None:
        self.data, self.points, self.row_sizes = data, Points.of(data), quantity_sizes(data)
        rows, self.size = self.points.rows, float(self.row_sizes.max())
        self.sizes, self.shares = self.at_points(self.row_sizes), data.values / self.row_sizes
        errors = np.ones(len(data.t)) if data.sigma is None else np.maximum(data.sigma / self.row_sizes, _ROUNDING)
        self.row_weights = errors**-2.0
        self.weights = np.bincount(rows, self.row_weights)
        self.means = np.bincount(rows, self.row_weights * self.shares) / self.weights
        self.roots = np.sqrt(self.weights)
        self.specimens = 0 if data.replicate is None else len(np.unique(data.replicate))
        self.scatter = float(self.row_weights @ (self.shares - self.means[rows]) ** 2)
        # At t = 0 the model is u₀, which owes nothing to the solver, however much weight a row there has.
        self._solved_weights = self.weights * (self.points.t > 0)
        self.solved_weight = float(self._solved_weights.sum())

    @cached_property
    def series_points(self) -> list[Points]:
        """The points of each series. One after the other, they are `points`."""
        return list(map(Points.of, self.data.parts)) if self.data.several else [self.points]

    def at_points(self, at_rows: Floats) -> Floats:
        """Return the values at the points, from those at the rows."""
        found = np.empty(len(self.points.t))
        found[self.points.rows] = at_rows
        return found

    def with_least_sigma(self, least: float | Floats) -> Self:
        """Return the data with each σ raised to `least`: a share of the size, or one for each point."""
        least = (self.sizes * least)[self.points.rows]
        if self.data.sigma is None or np.all(least <= self.data.sigma):
            return self
        return type(self)(replace(self.data, sigma=np.maximum(self.data.sigma, least)))

    @property
    def least_sigma(self) -> float:
        """The smallest σ after t = 0, as a share of the size. It is infinite if the data state none."""
        sigma = self.data.sigma
        return math.inf if sigma is None else float((sigma / self.row_sizes)[self.data.t > 0].min())

    def residuals(self, predicted: Floats) -> Floats:
        """Return the weighted residual at each point. Their squares and the scatter add up to those of all rows."""
        return self.weighted(np.clip(predicted / self.sizes - self.means, -_HUGE, _HUGE))

    def weighted(self, changes: Floats) -> Floats:
        """Return what changes in the model do to the residuals. They are shares of the size, with the points last."""
        return self.roots * changes

    def cost(self, predicted: Floats | None) -> float:
        """Return the sum of the squared residuals, which is infinite for a model that could not be solved."""
        return math.inf if predicted is None else float(np.sum(self.residuals(predicted) ** 2))

    @cached_property
    def flat_cost(self) -> float:
        """The cost of the best constant in each series."""
        series = np.zeros(len(self.means), np.int64) if self.points.in_series is None else self.points.in_series
        levels = np.bincount(series, self.weights * self.means) / np.bincount(series, self.weights)
        return self.cost(self.sizes * levels[series])

    def rms(self, predicted: Floats) -> float:
        """Return the root mean square of the unweighted residuals, in the unit of the data."""
        return self.size * math.sqrt(np.mean((self.residuals(predicted) / self.roots * self.sizes / self.size) ** 2))

    def deviance(self, fitted: Floats) -> float:
        """Return −2·log-likelihood of a model's values at the rows, but for a constant, if the noise's size is free."""
        n, data = len(self.means), self.data
        logs = n * math.log((self.cost(self.at_points(fitted)) + self.least_cost) / len(fitted))
        if data.stated_sigma is not None:
            return logs
        # Other weights are another model of the noise, so they count too.
        return logs + 2 * n * float(np.mean(np.log(self.row_sizes if data.sigma is None else data.sigma)))

    @property
    def least_cost(self) -> float:
        """A cost below which no model counts as better than another, since the solver's error would decide."""
        return float(self.weights.sum()) * NEGLIGIBLE**2

    def penalty(self, unknowns: int) -> float:
        """Return what Akaike's corrected criterion adds to the deviance. The noise is one more unknown."""
        n, k = len(self.means), unknowns + 1
        return 2 * k * n / (n - k - 1) if n > k + 1 else math.inf

    def weighted_rms(self, changes: Floats) -> float:
        """Return the weighted root mean square of these changes after t = 0, as a share of the size."""
        return math.sqrt(np.average(np.clip(changes / self.sizes, -_HUGE, _HUGE) ** 2, weights=self._solved_weights))


class DataWithOffset(WeightedData):
    """Data that may be off by a constant. The residuals are those that the best constant leaves."""

    def weighted(self, changes: Floats) -> Floats:
        return self.roots * (changes - np.average(changes, -1, self.weights, keepdims=True))

    def offset(self, predicted: Floats) -> float:
        """Return the constant that is best added to the model."""
        return float(np.average(self.size * self.means - predicted, weights=self.weights))
