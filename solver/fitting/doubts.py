"""What the owner of a fit should know before quoting it."""

import itertools
from collections.abc import Iterator

import numpy as np

from fracheat.solver.fitting.free import is_order
from fracheat.solver.fitting.objective import Objective
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.uncertainty import Uncertainty

_WIDE_ORDER, _WIDE_SHARE = 0.15, 0.5  # half-widths: of α or s, and of another number as a share of it
_ALIKE = 0.9  # a correlation


def doubts_about(objective: Objective, best: Model, sure: Uncertainty, numerical: float) -> Iterator[str]:
    yield from _about_unknowns(objective, best, sure)
    target = objective.target
    if numerical > max(best.rms / 5, 1e-7 * target.size):
        yield (
            f"The solver's own error, about {numerical:.2g}, could not be brought well below the misfit, "
            f"{best.rms:.2g}. The intervals allow for it."
        )
    elif best.rms > 10 * numerical and (sure.pattern.correlation > 0.25 or sure.pattern.inflation > 2):
        widened = "" if target.specimens > 1 else " The intervals are widened for it, but may still be too narrow."
        yield (
            f"The residuals have a pattern: they run in stretches along {sure.pattern.along}. "
            f"So the model lacks something, or the errors are not independent.{widened}"
        )
    if objective.best and objective.best.cost > target.flat_cost / 2 > 0:
        yield "The model explains less than half of the variation in the data. Try another start, or another model."
    if target.data.sigma is not None and sure.spread.reduced_cost > 2 + 8 / len(target.data.t) ** 0.5:
        yield f"The residuals are {sure.spread.reduced_cost**0.5:.2g} times as large as the stated errors."
    if target.specimens == 2:
        yield "Two replicates say little about their spread, so the intervals are wide."


def _about_unknowns(objective: Objective, best: Model, sure: Uncertainty) -> Iterator[str]:
    unknowns, names = objective.unknowns, np.array([one.name for one in objective.unknowns])
    spread = sure.spread
    if not spread.has_effect.all():
        yield f"The model does not change with {listed(names[~spread.has_effect], 'or')} at these points."
    if (lost := spread.is_lost & spread.has_effect).any():
        yield f"The data cannot tell {listed(names[lost])} apart: only a combination of them counts. Fix one."
    slopes = [one.slope(best.values[one.name]) for one in unknowns]
    reaches = spread.half_widths * slopes
    limits = [_WIDE_ORDER if is_order(name) else _WIDE_SHARE * abs(value) for name, value in best.values.items()]
    wide, spreads = set(np.flatnonzero((reaches > limits) & ~spread.is_lost)), np.sqrt(spread.covariance.diagonal())
    pairs = itertools.combinations(sorted(wide), 2)
    alike = sorted(
        {n for i, j in pairs if abs(spread.covariance[i, j]) > _ALIKE * spreads[i] * spreads[j] for n in (i, j)}
    )
    if alike:
        yield f"The data can hardly tell {listed(names[alike])} apart: a change in one makes up for one in another."
    if alone := [
        n
        for n in sorted(wide - set(alike))
        if sure.at_fixed_orders[n] * slopes[n] > (1 if is_order(names[n]) else 2) * limits[n]
    ]:
        yield f"The data say little about {listed(names[alone])}."
    times = objective.target.points.t
    if "alpha" in names and len(names) > 1 and len(np.unique(times[times > 0])) == 1:
        yield "From one time alone, only the profile's shape can tell alpha and the diffusivity apart. Add another."
    for one in unknowns:
        at_bound = [end for end in (one.low, one.high) if abs(best.values[one.name] - end) <= 1e-6 * abs(end) < np.inf]
        if at_bound and not (is_order(one.name) and at_bound == [1]):
            yield f"{one.name} ended at its bound, {at_bound[0]:g}. The data may want it beyond."


def listed(names: np.ndarray | list[str], joint: str = "and") -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} {joint} {last}" if others else last
