"""Signs that the data are not what the problem takes them for: other units, another zero, or a slip in a row."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.fitting.weighted_data import NEGLIGIBLE
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats, open_mesh

_BEYOND_SOLVER = 10  # a misfit of so many times the solver's error is the model's or the data's own
_TIME_RATIO, _LENGTH_RATIO = 20, 100  # hours against days pass the first, and mm against m the second
_MOST_OUTLIERS, _FEWEST_OTHERS = 3, 10  # rows that may be named as slips, and those that must be left to judge by
_CLEAR = 3  # an outlier stands clear if it is so many times the next residual
_CHANCE = 1e-3  # normal errors give a share that is called a slip at most this often, for each number of rows


def is_real_misfit(rms: float, solver_error: float, size: float) -> bool:
    """Return whether a misfit is neither the solver's doing, nor negligible beside data of this size."""
    return rms > max(_BEYOND_SOLVER * solver_error, NEGLIGIBLE * size)


def data_warnings(equation: Equation, data: Measurements, best: FittedModel, solver_error: float) -> Iterator[str]:
    """Yield a warning for each sign of other units, another zero or a slip. The equation has the fitted values."""
    yield from _about_units(equation, data)
    if not is_real_misfit(best.rms, solver_error, np.abs(data.values).max()):
        return
    if data.is_mass:
        yield from _about_zero(equation, data, best)
    yield from _about_outliers(data, best.fitted)


def _about_units(equation: Equation, data: Measurements) -> Iterator[str]:
    """Warn of data that cover a small part of the problem's time or domain, as they would in too large a unit."""
    check = "Check that both have the same unit."
    if _TIME_RATIO * data.t.max() < equation.T:
        yield f"The data end at t = {data.t.max():g}, but the problem runs to T = {equation.T:g}. {check}"
    for name, x, (low, high) in zip("xyz", () if data.several else data.places, equation.domain.spans, strict=False):
        if 0 < _LENGTH_RATIO * np.abs(x).max() < high - low:
            spans = f"{name} from {x.min():g} to {x.max():g}, but the problem from {low:g} to {high:g}"
            yield f"The data have {spans}. {check}"


def _about_zero(equation: Equation, data: Measurements, best: FittedModel) -> Iterator[str]:
    """Warn of an uptake or a release, which starts from 0 and so falls short of the model by the mass of u₀."""
    held, first = midpoint_initial_mass(equation), data.t == data.t.min()
    short = float(np.mean((best.fitted - data.values)[first]))
    if min(abs(held), abs(short)) > 2 * best.rms and abs(short - held) < abs(short):
        yield (
            f"The data seem to count from 0, but mass is ∫u, which starts at {held:.4g}. "
            "Add an uptake to that number, or subtract a release from it."
        )


def midpoint_initial_mass(equation: Equation) -> float:
    """Return ∫u₀ by the midpoint rule, which needs no solve."""
    domain = equation.domain
    edges = [domain.across({1: 4097, 2: 257, 3: 41}[domain.dim], axis) for axis in range(domain.dim)]
    middles = open_mesh([(own[1:] + own[:-1]) / 2 for own in edges])
    values = equation.initial(*middles, 0.0) * (equation.region.holds(*middles) if equation.region else 1)
    return float(np.mean(values)) * math.prod(high - low for low, high in domain.spans)


def _about_outliers(data: Measurements, fitted: Floats) -> Iterator[str]:
    """Warn of a few rows that make most of the misfit."""
    sizes = np.abs(data.values - fitted) / (np.abs(data.values).max() or 1) / (1 if data.sigma is None else data.sigma)
    order = np.argsort(-sizes)
    if count := _count_of_outliers(sizes[order] / (sizes.max() or 1)):
        rows = "; ".join(_row(data, fitted, row) for row in sorted(order[:count]))
        subject = "One value makes" if count == 1 else f"{count} values make"
        yield f"{subject} most of the misfit, and may decide the result: {rows}. Check for a slip."


def _count_of_outliers(sizes: Floats) -> int:
    """Return how many of these descending residuals outweigh the rest.

    It is the most that are far larger than the next or, if none is, the fewest whose share chance would not explain.
    The second test finds a slip at the end of a series, where the fit bends towards it and enlarges its neighbours.
    """
    n, shares = len(sizes), np.cumsum(sizes**2) / (np.sum(sizes**2) or 1)
    counts = [k for k in range(1, min(_MOST_OUTLIERS, n - _FEWEST_OTHERS) + 1) if shares[k - 1] > 1 / 2]
    clear = [k for k in counts if sizes[k - 1] > _CLEAR * sizes[k]]
    # The share of k given squares has a beta distribution, and any k of the n could have been the largest.
    rare = (k for k in counts if math.comb(n, k) * betainc((n - k) / 2, k / 2, 1 - shares[k - 1]) < _CHANCE)
    return max(clear) if clear else next(rare, 0)


def _row(data: Measurements, fitted: Floats, row: int) -> str:
    series = data.series[0 if data.in_series is None else data.in_series[row]]
    where = ", ".join(f"{name} = {own[row]:g}" for name, own in list(data.coordinates.items())[: series.axes + 1])
    where += f" in {series.experiment.label}" * bool(series.experiment.label)
    return f"{data.values[row]:g} at {where}, where the model has {fitted[row]:.3g}"
