"""Starts for a fit that follow from the scales of the data, for when the problem's own values are far from them.

The shape of a solution is set by its Fourier number D·tᵅ/L²ˢ and by how far it drifts, and its height by the data on
the walls and at t = 0. So the unknowns that scale D are moved together over the Fourier numbers that the data could
show, and the shapes are compared after each has been given its best height.
"""

import itertools
import math
from collections.abc import Collection, Iterator

import numpy as np

from fracheat.solver.fields.keys import parameters_in
from fracheat.solver.fitting.numbers import is_order, numbers_in, split_name, table_numbers, with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_LEAST_FOURIER = 1e-4  # at the last time: diffusion has then crossed a hundredth of the length that was measured
_MOST_FOURIER = 1.0  # at the first time: little changes after that
_RATIO, _MOST_TRIED = 4, 14  # the ratio of neighbouring Fourier numbers that are tried, and their number
_DRIFTS = (1e-2, 30)  # in lengths of the domain; a free velocity outside these starts anew, with a drift of 1
_FAR_HEIGHT = 30  # a factor; a descent mends a smaller one
_DIFFUSION, _DRIFT = slice(0, 2), slice(2, 3)  # of `_dimensionless`

Values = dict[str, float]


def scales_diffusion(problem: Problem, names: Collection[str]) -> bool:
    """Return whether one of these numbers stands in D or in the operator, other than as an order."""
    in_terms = set().union(*map(parameters_in, problem.operator))
    in_terms |= numbers_in(problem, "operator") | ({"D"} - set(problem.parameters))
    in_terms |= {*table_numbers(problem), *equation_of(problem).diffusivity.parameters_used}
    return any(not is_order(name) and split_name(problem, name)[0] in in_terms for name in names)


def is_far_off(objective: Objective, start: Trial | None) -> bool:
    """Return whether the problem's own values miss the data's scales. `start` is their trial, if there is one."""
    if start and start.cost <= objective.target.flat_cost / 2:
        return False
    if start and not 1 / _FAR_HEIGHT < abs(_best_height(objective.target, start.predicted)) < _FAR_HEIGHT:
        return True
    fourier, _, drift = _dimensionless(objective, {})
    least, most = _fourier_range(objective)
    return not least <= fourier <= most or drift > _DRIFTS[1] or 0 < drift < _DRIFTS[0]


def starts_from_scales(objective: Objective, base: Values) -> Iterator[Values]:
    """Yield up to two starts, made by rescaling the values `base`.

    At the first, the solution's shape is most like the data's. At the second, diffusion just crosses the domain.
    """
    others = [one for one in objective.unknowns if not one.is_order]
    of_diffusion = [one.name for one in others if scales_diffusion(objective.problem, [one.name])]
    heights = [one.name for one in others if one.name not in of_diffusion]
    base = base | {one.name: one.unit for one in others if one.name in of_diffusion and not base[one.name]}
    if not _DRIFTS[0] <= _dimensionless(objective, base)[2] <= _DRIFTS[1]:
        base = next(iter(_rescaled(objective, base, heights, _DRIFT, [1.0])), base)
    least, most = _fourier_range(objective)
    count = min(math.ceil(math.log(most / least, _RATIO)) + 1, _MOST_TRIED)
    fouriers = [1.0, *np.geomspace(most, least, count).tolist()]  # a small D is the hardest to solve, so it goes last
    candidates = _rescaled(objective, base, of_diffusion, _DIFFUSION, fouriers) or [base]
    target, found = objective.target, objective.rough_predictions([objective.theta(values) for values in candidates])
    solved = [(values, one) for values, one in zip(candidates, found, strict=True) if one is not None]
    if not solved:
        return
    unset = {one.name: one.unit for one in others if not base[one.name]}
    if unset and not any(one.any() for _, one in solved):  # a model that is 0 everywhere has no shape
        yield from starts_from_scales(objective, base | unset)
        return
    best_as_it_is = min(solved, key=lambda pair: target.cost(pair[1]))
    best_in_shape = min(solved, key=lambda pair: target.cost(_best_height(target, pair[1]) * pair[1]))
    yield (first := _best_of(objective, [best_as_it_is[0], *_with_height(objective, *best_in_shape, heights)]))
    if (second := _best_of(objective, _with_height(objective, *solved[0], heights))) != first:
        yield second


def _dimensionless(objective: Objective, values: Values) -> Floats:
    """Return the Fourier numbers of the largest D and of the least, and the drift in lengths of the domain.

    They hold at the data's last time, and are NaN if the values are not valid.
    """
    try:
        equation = equation_of(with_values(objective.problem, values, objective.target.data.series[0].experiment))
        scales = CoefficientScales(equation, float(objective.target.series_points[0].t.max()))
        length = 2 * equation.domain.half_width
        waves = [np.array([1 / length])] * equation.dim
        rate = sum(float(np.max(term.weight * term.symbol(*waves))) for term in equation.terms)
    except ProblemError:
        return np.full(3, np.nan)
    rates = [rate * scales.largest_D, rate * scales.least_D, max(scales.speeds) / length]
    return scales.fractional_time * np.array(rates)


def _fourier_range(objective: Objective) -> tuple[float, float]:
    """Return the least and the largest Fourier number, at the last time, at which the data could show diffusion."""
    points, domain = objective.target.series_points[0], equation_of(objective.problem).domain
    times, length = points.t[points.t > 0], 2 * domain.half_width
    # Data may cover a corner of a domain that stands for a half-space. A lone place measures its depth.
    pairs = zip(points.places, domain.spans, strict=False)
    measured = max((np.ptp(x) or min(x[0] - low, high - x[0]) for x, (low, high) in pairs), default=0)
    share = float(measured) / length if measured > 0 else 1.0
    first, last = equation_of(objective.problem).memory.effective_time([times.min(), times.max()])
    return _LEAST_FOURIER * share**2, _MOST_FOURIER * float(last / first)


@np.errstate(all="ignore")
def _rescaled(objective: Objective, base: Values, names: list[str], part: slice, wanted: list[float]) -> list[Values]:
    """Return the values at which a part of `_dimensionless` has each wanted size.

    The fewest of `names` are multiplied by a common factor, such that the part follows a whole power of it: D₀ in
    D₀·exp(b·u), or both D₁ and D₂ of two layers. The list is empty if there are no such names.
    """
    before = _dimensionless(objective, base)[part]
    if not 0 < before[0] < math.inf:
        return []
    alike = _by_number(objective, names)
    for chosen in (*itertools.combinations(alike, 1), *itertools.combinations(alike, 2), alike):
        group = list(itertools.chain(*chosen))
        after = _dimensionless(objective, base | {name: 2 * base[name] for name in group})[part]
        powers = np.log2(after / before)[before > 0]
        if (power := np.round(powers[0])) and np.allclose(powers, power, rtol=0, atol=1e-9):
            factors = (np.array(wanted) / before[0]) ** (1 / power)
            return [base | {name: factor * base[name] for name in group} for factor in factors.tolist()]
    return []


def _by_number(objective: Objective, names: list[str]) -> list[list[str]]:
    """Return the names in groups, each of which stands for one number of the problem in several experiments."""
    numbers = {one.name: one.number for one in objective.unknowns if one.name in names}
    return [[name for name in names if numbers[name] == number] for number in dict.fromkeys(numbers.values())]


@np.errstate(all="ignore")
def _best_height(target: WeightedData, predicted: Floats) -> float:
    """Return the factor that brings a prediction nearest to the data, or 1 if it has no height."""
    model, data = target.weighted(predicted / target.sizes), target.weighted(target.means)
    factor = float(model @ data / (model @ model))
    return factor if factor and math.isfinite(factor) else 1.0


def _with_height(objective: Objective, values: Values, predicted: Floats, names: list[str]) -> list[Values]:
    """Return `values`, and copies with one or all of `names` multiplied by the factor that the prediction lacks."""
    factor = _best_height(objective.target, predicted)
    positive = {one.name for one in objective.unknowns if one.is_positive}
    names = [name for name in names if factor > 0 or name not in positive]
    alike = _by_number(objective, names)
    groups = [[], *alike, *[names] * (len(alike) > 1)]
    return [values | {name: factor * values[name] for name in group} for group in groups]


def _best_of(objective: Objective, candidates: list[Values]) -> Values:
    """Return the candidate that rough solves rank best."""
    found = objective.rough_predictions([objective.theta(values) for values in candidates])
    return candidates[int(np.argmin([objective.target.cost(one) for one in found]))]
