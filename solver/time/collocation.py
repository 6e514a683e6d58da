"""Collocation: U is a continuous piecewise polynomial that meets the equation at the right Radau points.

L1 is the same with degree 1. Each interval's last Legendre terms tell its error, and `StepControl` chooses the next.
"""

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.piecewise_polynomial import PiecewisePolynomial
from fracheat.solver.time.radau import radau_rule
from fracheat.solver.time.stage_iteration import StageEquations, solve_stages
from fracheat.solver.time.staged_system import StagedSystem
from fracheat.solver.time.step_control import SHORTEST, Interval, StepControl
from fracheat.solver.time.trajectory import IntegrationRequest

_PAST_PEAK = 1e-3  # the share of an earlier peak that still counts as U's size; all of it would hide a decayed U
_REJECTED_ABOVE = 2  # times the allowed error: the estimate is too rough to repeat a step for less
_ITERATION_SHARE = 0.03  # of the tolerance, for what the iteration leaves
# Signs of a blow-up: U near overflow; so many intervals in a row that are as short as can be and still too long; or
# such growth since the last wanted time, in steps that have shrunk to that share of the time.
_LARGEST, _MOST_FORCED, _RUNAWAY_GROWTH, _RUNAWAY_STEP = 1e280, 8, 100, 1e-8
_BLOWS_UP = "u changes faster than any step can follow, as at a blow-up"


def integrate(system: StagedSystem, alpha: float, request: IntegrationRequest) -> PiecewisePolynomial:
    """Return the solution of any system. It ends early, with a `failure`, where no step can be made."""
    control, u, forced, last_wanted_size = StepControl(alpha, request), system.initial, 0, 0.0
    pieces = PiecewisePolynomial(series=np.empty((64, len(u))), peak=_size(system, u))
    while pieces.end < request.times[-1] and not pieces.failure:
        interval = control.next(pieces.end)
        size = max(request.least_size, _size(system, u), min(_PAST_PEAK * pieces.peak, request.wanted_size))
        U = _stage_values(system, alpha, request, pieces, u, interval, size)
        if U is None:
            if interval.is_shortest:
                pieces.fail(_BLOWS_UP if forced else "the iteration did not converge")
            control.failed(interval)
            continue

        series, reached = radau_rule(alpha, interval.degree).series @ (U - u), _size(system, U)
        series[0] += u
        interval = control.at_height(interval, max(size, reached) / request.wanted_size)
        last_terms = np.abs(series[-2:] * system.weights) / max(size, reached, 1e-300)
        skipped = request.skips_feature(np.vstack([u, U])).any(axis=0) if request.skips_feature else None
        skipped_share = 0.0 if skipped is None else float(skipped @ system.volume_shares)
        error = control.error_of(interval, last_terms.max(axis=1), last_terms @ system.volume_shares, skipped_share)
        is_too_long = error > _REJECTED_ABOVE * interval.allowed
        if is_too_long and not interval.is_shortest:
            control.rejected(interval, error)
            continue

        forced = forced + 1 if is_too_long and interval.length < 2 * SHORTEST * interval.start else 0
        last_wanted_size = reached if interval.is_wanted or not last_wanted_size else last_wanted_size
        has_grown = reached > _RUNAWAY_GROWTH * last_wanted_size > 0
        if not reached < _LARGEST:
            pieces.fail("u grew too large for floating point")
        elif forced > _MOST_FORCED or (has_grown and interval.length < _RUNAWAY_STEP * interval.elapsed):
            pieces.fail(_BLOWS_UP)
        else:
            is_reported = interval.is_wanted or (is_too_long and not forced)  # two runs may take the very same step
            pieces.append(interval.end, series, is_reported * error * request.tolerance / interval.allowed)
            control.accepted(interval, error, system.is_linear)
            pieces.peak, u = max(pieces.peak, reached), U[-1]
    pieces.trim()
    return pieces


@np.errstate(all="ignore")  # an overflow ends as NaN, and the iteration gives up
def _stage_values(
    system: StagedSystem,
    alpha: float,
    request: IntegrationRequest,
    pieces: PiecewisePolynomial,
    u: Floats,
    interval: Interval,
    size: float,
) -> Floats | None:
    """Return U at the interval's Radau nodes, given `u` at its start. None if the iteration does not converge."""
    rule, tolerance = radau_rule(alpha, interval.degree), request.tolerance
    t = interval.start + interval.length * rule.nodes
    t[-1] = interval.end * (1 - SHORTEST / 10 * interval.ends_at_a_jump)  # the data just before their jump
    guesses = [np.repeat(u[None], len(t), axis=0)]
    if request.guess:  # it may mislead a nonlinear iteration where U is rough, so the constant one is tried next
        known = request.guess(np.append(t, interval.start))
        guesses = [guesses[0] + known[:-1] - known[-1], *guesses[: not system.is_linear]]
    # What the iteration leaves acts like a source, which fades more slowly than the polynomial's own error.
    accuracy = max(_ITERATION_SHARE * tolerance * (interval.allowed / tolerance) ** (1 - alpha), 2e-14)
    history_term = pieces.history_term(alpha, interval.length * rule.nodes)
    storage = system.storage if alpha == 1 else None  # the Caputo derivative has no chain rule
    equations = StageEquations(system.at(t, bool(storage)), rule, interval.length**-alpha, u, history_term, storage)
    request.checkpoint(interval.start)
    found = (
        solve_stages(system, equations, U, accuracy, size, lambda: request.checkpoint(interval.start)) for U in guesses
    )
    return next((U for U in found if U is not None), None)


def _size(system: StagedSystem, U: Floats) -> float:
    return float(np.abs(U * system.weights).max())
