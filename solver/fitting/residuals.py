"""Tests of the residuals: whether they run in stretches, and whether the model describes its data at all."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.objective import Trial
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.support.arrays import Floats, Integers

_FEWEST_PAIRS = 7  # of neighbours, in which a pattern can be told from chance
_SIGNIFICANT = 2.6  # standard deviations, which chance passes once in 200 times
_LINED_UP = 0.25  # pairs for each residual; with fewer along every coordinate, the points count as scattered
_MOST_SPREAD = 4  # caps the products' variance at so many times that for equal errors, lest a few hide a pattern
_SAME_SIGN = 0.7  # a correlation also counts if this share of neighbours agree in sign, which no outlier can cause
_LEAST_DECAY = 0.02  # of 1 − correlation, which keeps the inflation below 100
_MOST_WHITENED = 0.95  # a correlation; at 1, the filter would not see a constant at all
_LEAST_BLOCK = 10  # residuals; in shorter blocks, the correlation of neighbours shows as much
_BLOCKS, _BLOCK_EXCESS = 24, 2.2  # sums over so many blocks show a slow wave if their variance is this much too large
_MARKED_CORRELATION, _MARKED_INFLATION = 0.25, 2  # below both, a pattern changes the intervals too little to mention
_NO_BETTER = 0.9  # of a constant's cost: above it, a model fails even if its residuals have no pattern
_LARGE = 0.02  # of a constant's cost: the misfit is then a seventh of the data's standard deviation
_SYSTEMATIC = 0.7  # neighbouring residuals with this correlation are mostly a curve, and little of them is noise
_STATED_ERRORS = {True: 2, False: 3}  # a misfit of so many is no chance, by whether the residuals have a pattern
_STANDARD_ERRORS = 3  # the same, for those of the replicates' mean
_BEYOND_SOLVER = 0.25  # of the cost must be left when the solver's error is taken off each residual


class Autocorrelation(NamedTuple):
    """The pattern of residuals along one coordinate, as from a model that lacks something or from dependent errors."""

    correlation: float  # between neighbours; 0 if chance would explain it
    inflation: float  # so many residuals tell as much as one independent one
    along: str

    @property
    def is_marked(self) -> bool:
        return self.correlation > _MARKED_CORRELATION or self.inflation > _MARKED_INFLATION


def autocorrelation(points: Points, residuals: Floats) -> Autocorrelation:
    """Return the pattern along the coordinate that shows the strongest."""
    series = {} if points.in_series is None else {"series": points.in_series.astype(float)}
    found = [_along(name, points.coordinates | series, residuals) for name in points.coordinates]
    if max(pairs for pairs, _ in found) < _LINED_UP * len(residuals):  # only their order in time is left
        found = [_along("t", {"t": points.t} | series, residuals)]
    return max((pattern for _, pattern in found), key=lambda pattern: pattern.inflation)


def _in_line(name: str, coordinates: dict[str, Floats]) -> tuple[Integers, np.ndarray]:
    """Return the points' order along this coordinate, and whether each differs from the next in that one alone."""
    others = [values for other, values in coordinates.items() if other != name]
    order = np.lexsort([coordinates[name], *others])
    return order, np.all([np.diff(values[order]) == 0 for values in [0 * order, *others]], axis=0)


def _neighbours(name: str, coordinates: dict[str, Floats], residuals: Floats) -> tuple[Floats, Floats]:
    """Return the product and the mean square of each such pair of residuals."""
    order, are_neighbours = _in_line(name, coordinates)
    ordered = residuals[order]
    return (ordered[1:] * ordered[:-1])[are_neighbours], (ordered[1:] ** 2 + ordered[:-1] ** 2)[are_neighbours] / 2


def _along(name: str, coordinates: dict[str, Floats], residuals: Floats) -> tuple[int, Autocorrelation]:
    """Return how many pairs of neighbours differ only in this coordinate, and their pattern."""
    ordered, variance = residuals[_in_line(name, coordinates)[0]], float(np.mean(residuals**2))
    products, squares = _neighbours(name, coordinates, residuals)
    if (pairs := len(products)) < _FEWEST_PAIRS or not variance:
        return pairs, Autocorrelation(0.0, 1.0, name)
    correlation = float(products.sum() / max(squares.sum(), 1e-300))
    # Judged by the products' own size, so that errors which differ in size make no pattern.
    spread = min(np.sum(products**2), pairs * np.mean(squares) ** 2 * _MOST_SPREAD)
    is_real = products.sum() > _SIGNIFICANT * np.sqrt(spread)
    correlation *= bool(is_real or (correlation > _SIGNIFICANT / np.sqrt(pairs) and np.mean(products > 0) > _SAME_SIGN))
    inflation = (1 + correlation) / max(1 - correlation, _LEAST_DECAY)  # as for an autoregression of first order
    if len(ordered) > _LEAST_BLOCK * _BLOCKS:  # a slow wave under much noise hardly correlates neighbours
        blocks = np.array_split(ordered, _BLOCKS)
        excess = float(np.mean([block.sum() ** 2 / len(block) for block in blocks])) / variance
        inflation = max(inflation, excess if excess > _BLOCK_EXCESS else 1)
    return pairs, Autocorrelation(correlation, inflation, name)


def whitening(points: Points, residuals: Floats, unknowns: int) -> Callable[[Floats], Floats]:
    """Return the filter that takes out of any residuals the correlation that these have between neighbours.

    It is that of an autoregression of first order, along the coordinate that shows the most. A fit takes the slowest
    waves out of its own residuals, so their correlation is raised by about what that costs it.
    """
    series = {} if points.in_series is None else {"series": points.in_series.astype(float)}
    found = [(0.0, "t")]
    for name in points.coordinates:
        products, squares = _neighbours(name, points.coordinates | series, residuals)
        if len(products) >= _FEWEST_PAIRS and squares.any():
            found.append((min(float(products.sum() / squares.sum()) + unknowns / len(products), _MOST_WHITENED), name))
    correlation, name = max(found)
    order, are_neighbours = _in_line(name, points.coordinates | series)

    def whitened(values: Floats) -> Floats:
        ordered = values[order]
        return np.where(
            np.r_[False, are_neighbours],
            ordered - correlation * np.roll(ordered, 1),
            ordered * math.sqrt(1 - correlation**2),
        )

    return whitened


def explains_little(target: WeightedData, best: Trial) -> bool:
    """Return whether the model explains less than half of the data's variation."""
    return best.cost > target.flat_cost / 2 > 0


def lack_of_fit(target: WeightedData, best: Trial, solver_errors: Floats) -> str:
    """Return why the model does not describe the data, as a clause, or "". `solver_errors` has one for each point."""
    residuals = target.residuals(best.predicted)
    cost = float(np.sum(np.maximum(np.abs(residuals) - target.roots * solver_errors / target.sizes, 0) ** 2))
    if cost <= _BEYOND_SOLVER * best.cost:
        return ""
    points, pattern = len(residuals), autocorrelation(target.points, residuals)
    if explains_little(target, best) and (pattern.is_marked or cost > _NO_BETTER * target.flat_cost):
        return "it explains less than half of their variation"
    repeats = len(target.data.t) - points
    if repeats and cost / points < _STANDARD_ERRORS**2 * target.scatter / repeats:
        return ""
    # Many residuals without a pattern show only that the stated errors are too small.
    is_tested = target.data.stated_sigma is not None and (pattern.is_marked or points <= _FEWEST_PAIRS)
    if is_tested and cost / points > _STATED_ERRORS[pattern.is_marked] ** 2:
        return f"the residuals are {math.sqrt(best.cost / points):,.1f} times as large as the stated errors"
    if pattern.correlation > _SYSTEMATIC and cost > _LARGE * target.flat_cost > 0:
        share = math.sqrt(best.cost / target.flat_cost)
        return f"it misses them by a smooth curve, {share:.0%} as large as their variation"
    return ""
