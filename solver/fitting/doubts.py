"""What the owner of a fit should know before quoting it."""

import itertools
from collections.abc import Iterator

import numpy as np

from fracheat.solver.fitting.adequacy import explains_little, lack_of_fit
from fracheat.solver.fitting.data_doubts import NEGLIGIBLE
from fracheat.solver.fitting.free import is_order
from fracheat.solver.fitting.objective import Objective
from fracheat.solver.fitting.outcome import Model
from fracheat.solver.fitting.prediction import NO_FIELD
from fracheat.solver.fitting.search import Found
from fracheat.solver.fitting.solver_error import SolverError
from fracheat.solver.fitting.uncertainty import Uncertainty
from fracheat.solver.support.errors import ProblemError

_WIDE_ORDER, _WIDE_SHARE = 0.15, 0.5  # half-widths: of α or s, and of another number as a share of it
_ALIKE = 0.9  # a correlation
_LASTING = 0.15  # of the cost


def doubts_about(objective: Objective, found: Found, sure: Uncertainty, error: SolverError) -> Iterator[str]:
    target, best, numerical = objective.target, objective.model(found.best), error.rms
    if reason := lack_of_fit(target, found.best, error.at_points):
        yield f"The model does not fit the data: {reason}. So its values mean little. Try another model, or start."
    elif explains_little(target, found.best):
        yield "The model explains less than half of the variation in the data. Try another start, or another model."
    if found.is_cut_short:
        yield (
            "The search was cut short, since its budget of work was spent, so these are only the best values seen. "
            "Start from them to go on."
        )
    elif not found.has_settled:
        yield "The search did not settle, so these are only the best values seen."
    yield from _about_unknowns(objective, best, sure)
    if error.unresolved:
        yield (
            f"The solver could not be made as accurate as the stated errors of {error.unresolved:,} of the "
            f"{len(target.data.t):,} values. Those count with the solver's error in place of their own."
        )
    if numerical > max(best.rms / 5, NEGLIGIBLE * target.size):
        yield (
            f"The solver's own error, about {numerical:.2g}, could not be brought well below the misfit, "
            f"{best.rms:.2g}. The intervals allow for it."
        )
    elif best.rms > max(10 * numerical, NEGLIGIBLE * target.size) and sure.pattern.is_marked:
        widened = "" if target.specimens > 1 else " The intervals are widened for it, but may still be too narrow."
        yield (
            f"The residuals have a pattern: they run in stretches along {sure.pattern.along}. "
            f"So the model lacks something, or the errors are not independent.{widened}"
        )
    if not reason and target.data.sigma is not None and sure.spread.reduced_cost > 2 + 8 / len(target.data.t) ** 0.5:
        yield f"The residuals are {sure.spread.reduced_cost**0.5:.2g} times as large as the stated errors."
    if count := sure.spread.unlabelled:
        yield (
            f"The repeated points differ as {count} specimens would, so they count as replicates, in the order of "
            "their rows. Name them in a replicate column."
        )
    if 2 in (target.specimens, sure.spread.unlabelled):
        yield "Two replicates say little about their spread, so the intervals are rough."
    if target.data.start is not None and objective.best and best.rms > 10 * numerical:
        yield from _about_start(objective.best.cost, sure)


def _about_start(cost: float, sure: Uncertainty) -> Iterator[str]:
    if sure.start is None:
        yield "The first profile could not be varied, so the intervals take it as exact."
        return
    (noise, bends), remedy = sure.start.costs, "A formula for u₀, with free parameters, avoids that."
    if bends > _LASTING * cost:
        yield f"The first profile has too few points for its bends, which biases D. {remedy}"
    elif noise > _LASTING * cost and not (sure.pattern.is_marked and sure.pattern.along == "x"):
        yield f"The first profile's noise lasts into later times, and the fit may overstate D to smooth it. {remedy}"


def _about_unknowns(objective: Objective, best: Model, sure: Uncertainty) -> Iterator[str]:
    unknowns, names = objective.unknowns, np.array([one.name for one in objective.unknowns])
    spread = sure.spread
    for name, error in sure.unsolved.items():
        yield f"{name} was not fitted, since the model could not be solved with another value: {reason_of(error)}."
    if idle := [name for name in names[~spread.has_effect] if name not in sure.unsolved]:
        yield f"The model does not change with {listed(idle, 'or')} at these points."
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
        bound = one.bound_at(best.values[one.name])
        if bound is not None and not (is_order(one.name) and bound == 1):
            yield f"{one.name} ended at its bound, {bound:g}. The data may want it beyond."


def reason_of(error: ProblemError) -> str:
    """Why a solve failed, as a clause that names the field at fault if there is one."""
    return (error.cause if error.key in NO_FIELD else str(error)).rstrip(".")


def listed(names: np.ndarray | list[str], joint: str = "and") -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} {joint} {last}" if others else last
