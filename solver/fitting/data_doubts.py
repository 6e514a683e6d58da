"""Signs that the data are not what the problem takes them for: other units, another zero, or a slip in a row."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.problem.problem import Problem, domain_of, field_of
from fracheat.solver.support.arrays import Floats, open_mesh

NEGLIGIBLE = 1e-7  # a misfit or an error, as a share of the data's size, that deserves no word
_TIME_RATIO, _LENGTH_RATIO = 20, 100  # hours against days pass the first, and mm against m the second
_MOST_STRAYS, _FEWEST_OTHERS = 3, 10
_CLEAR = 3  # times the next residual
_CHANCE = 1e-3  # normal errors give a share that is called a slip at most this often, for each number of rows


def data_doubts(problem: Problem, data: Measurements, best: Model, numerical: float) -> Iterator[str]:
    """`problem` has the fitted values, and `numerical` is the solver's error."""
    yield from _about_units(problem, data)
    if best.rms <= max(10 * numerical, NEGLIGIBLE * np.abs(data.values).max()):
        return
    if data.is_mass:
        yield from _about_zero(problem, data, best)
    yield from _about_strays(data, best.fitted)


def _about_units(problem: Problem, data: Measurements) -> Iterator[str]:
    """Data in too small a unit fall outside, and are refused. Those in too large a one only crowd into a corner."""
    check = "Check that both have the same unit."
    if _TIME_RATIO * data.t.max() < problem.T:
        yield f"The data end at t = {data.t.max():g}, but the problem runs to T = {problem.T:g}. {check}"
    for name, x, (low, high) in zip("xyz", data.places, domain_of(problem).spans, strict=False):
        if 0 < _LENGTH_RATIO * np.abs(x).max() < high - low:
            spans = f"{name} from {x.min():g} to {x.max():g}, but the problem from {low:g} to {high:g}"
            yield f"The data have {spans}. {check}"


def _about_zero(problem: Problem, data: Measurements, best: Model) -> Iterator[str]:
    """An uptake or a release starts from 0, and so leaves the model's first value short by the mass of u₀."""
    held, first = initial_mass(problem), data.t == data.t.min()
    short = float(np.mean((best.fitted - data.values)[first]))
    if min(abs(held), abs(short)) > 2 * best.rms and abs(short - held) < abs(short):
        yield (
            f"The data seem to count from 0, but mass is ∫u, which starts at {held:.4g}. "
            "Add an uptake to that number, or subtract a release from it."
        )


def initial_mass(problem: Problem) -> float:
    """∫u₀ by the midpoint rule, which needs no solve."""
    domain = domain_of(problem)
    edges = [domain.across({1: 4097, 2: 257, 3: 41}[domain.dim], axis) for axis in range(domain.dim)]
    values = field_of(problem, "initial")(*open_mesh([(own[1:] + own[:-1]) / 2 for own in edges]), 0.0)
    return float(np.mean(values)) * math.prod(high - low for low, high in domain.spans)


def _about_strays(data: Measurements, fitted: Floats) -> Iterator[str]:
    sizes = np.abs(data.values - fitted) / (np.abs(data.values).max() or 1) / (1 if data.sigma is None else data.sigma)
    order = np.argsort(-sizes)
    if count := _count_of_strays(sizes[order] / (sizes.max() or 1)):
        rows = "; ".join(_row(data, fitted, row) for row in sorted(order[:count]))
        subject = "One value makes" if count == 1 else f"{count} values make"
        yield f"{subject} most of the misfit, and may decide the result: {rows}. Check for a slip."


def _count_of_strays(sizes: Floats) -> int:
    """How many of these descending residuals outweigh the rest: all that stand clear, or the fewest beyond chance.

    A fit bends towards a slip at the end of a series. That enlarges the neighbours' residuals, so none stands clear.
    """
    n, shares = len(sizes), np.cumsum(sizes**2) / (np.sum(sizes**2) or 1)
    counts = [k for k in range(1, min(_MOST_STRAYS, n - _FEWEST_OTHERS) + 1) if shares[k - 1] > 1 / 2]
    clear = [k for k in counts if sizes[k - 1] > _CLEAR * sizes[k]]
    # The share of k given squares has a beta distribution, and any k of the n could have been the largest.
    rare = (k for k in counts if math.comb(n, k) * betainc((n - k) / 2, k / 2, 1 - shares[k - 1]) < _CHANCE)
    return max(clear) if clear else next(rare, 0)


def _row(data: Measurements, fitted: Floats, row: int) -> str:
    where = ", ".join(f"{name} = {own[row]:g}" for name, own in zip("txyz", (data.t, *data.places), strict=False))
    return f"{data.values[row]:g} at {where}, where the model has {fitted[row]:.3g}"
