"""High order in time: a continuous piecewise polynomial that meets the equation at the right Radau points.

L1 is the same with degree 1. Each interval's last Legendre terms tell its error, and `pace.py` chooses the next.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.interface import StagedSystem
from fracheat.solver.time.pace import SHORTEST, Interval, Pace
from fracheat.solver.time.pieces import Pieces
from fracheat.solver.time.radau import radau_rule
from fracheat.solver.time.stage_iteration import StageEquations, solve_stages

_MOST_FORCED = 8  # intervals in a row that are as short as can be, and still too long
_LARGEST = 1e280
_BLOWS_UP = "u changes faster than any step can follow, as at a blow-up"


class Order(NamedTuple):
    """U is wanted at the `times`, which rise from above 0, with an error of about tolerance·max|U|."""

    times: Sequence[float]
    tolerance: float
    stops: Mapping[float, float] = {}  # see Pace
    size: float = 0.0  # max|U| counts as at least this
    most_intervals: int = 2000
    guess: Callable[[Floats], Floats] | None = None  # at any times, for the iteration to start from
    skips: Callable[[Floats], np.ndarray] | None = None  # whether F has a feature between each row of U and the next
    wanted_size: float = math.inf  # max|U| at the wanted times, if that is known
    spread: float = 1.0  # the share of the domain over which a local error has spread by the wanted times
    least_degree: int = 2
    hidden: float = 1.0  # an interval's error, as a multiple of what its last terms show


def collocate(system: StagedSystem, alpha: float, order: Order, checkpoint: Callable[[float], None]) -> Pieces:
    """It ends early, with a `failure`, if it cannot go on. `checkpoint` is told the time reached."""
    pace = Pace(alpha, order.times, order.stops, order.tolerance, order.most_intervals, order.least_degree)
    pieces, u, forced = Pieces(len(system.initial)), system.initial, 0
    pieces.peak, landmark = _size(system, u), 0.0  # the latter is the largest U at the last wanted time
    while pieces.end < order.times[-1] and not pieces.failure:
        interval = pace.next(pieces.end)
        # A peak that has passed counts only in part, as it may lie before the wanted times.
        size = max(order.size, _size(system, u), min(1e-3 * pieces.peak, order.wanted_size))
        U = _at_nodes(system, alpha, order, pieces, u, interval, size, checkpoint)
        if U is None:
            if interval.is_shortest:
                pieces.fail(_BLOWS_UP if forced else "the iteration did not converge")
            pace.failed(interval)
            continue

        series, reached = radau_rule(alpha, interval.degree).series @ (U - u), _size(system, U)
        series[0] += u
        interval = pace.at_height(interval, max(size, reached) / order.wanted_size)
        terms = np.abs(series[-2:] * system.weights) / max(size, reached, 1e-300)
        (before, last), nearness = terms.max(axis=1), min(0.2, interval.length / interval.elapsed)
        in_bulk = float(np.max(np.minimum(terms @ system.shares / order.spread, (before, last)) * (nearness, 1)))
        if order.skips:  # there the polynomial says nothing of F
            in_bulk = max(in_bulk, float(order.skips(np.vstack([u, U])).any(axis=0) @ system.shares) ** 0.5)
        error = pace.weighed(interval, 0.4 * order.hidden * float(max(last, before * nearness)), 0.4 * in_bulk)
        is_too_long = error > 2 * interval.allowed
        if is_too_long and not interval.is_shortest:
            pace.refused(interval, error)
            continue

        forced = forced + 1 if is_too_long and interval.length < 2 * SHORTEST * interval.start else 0
        landmark = reached if interval.is_wanted or not landmark else landmark
        if not reached < _LARGEST:
            pieces.fail("u grew too large for floating point")
        elif forced > _MOST_FORCED or (reached > 100 * landmark > 0 and interval.length < 1e-8 * interval.elapsed):
            pieces.fail(_BLOWS_UP)
        else:
            is_doubtful = interval.is_wanted or (is_too_long and not forced)  # two runs may take the very same step
            pieces.append(interval.end, series, is_doubtful * error * order.tolerance / interval.allowed)
            is_rough = not system.is_linear and last > before / 2 and interval.length < interval.elapsed / 5
            pace.accepted(interval, error, is_rough)
            pieces.peak, u = max(pieces.peak, reached), U[-1]
    pieces.trim()
    return pieces


@np.errstate(all="ignore")  # an overflow ends as NaN, and the iteration gives up
def _at_nodes(
    system: StagedSystem,
    alpha: float,
    order: Order,
    pieces: Pieces,
    u: Floats,
    interval: Interval,
    size: float,
    checkpoint: Callable[[float], None],
) -> Floats | None:
    rule = radau_rule(alpha, interval.degree)
    t = interval.start + interval.length * rule.nodes
    t[-1] = interval.end * (1 - SHORTEST / 10 * interval.ends_at_a_jump)  # the data just before their jump
    guesses = [np.repeat(u[None], len(t), axis=0)]
    if order.guess:  # it may mislead where U is rough, so the plain one has a try too
        known = order.guess(np.append(t, interval.start))
        guesses = [guesses[0] + known[:-1] - known[-1], *guesses[: not system.is_linear]]
    # What the iteration leaves acts like a source, which fades more slowly than the polynomial's own error.
    share = max(0.03 * order.tolerance * (interval.allowed / order.tolerance) ** (1 - alpha), 2e-14)
    memory = pieces.memory(alpha, interval.length * rule.nodes)
    equations = StageEquations(system.at(t), rule, interval.length**-alpha, u, memory)
    checkpoint(interval.start)
    found = (solve_stages(system, equations, U, share, size, lambda: checkpoint(interval.start)) for U in guesses)
    return next((U for U in found if U is not None), None)


def _size(system: StagedSystem, U: Floats) -> float:
    return float(np.abs(U * system.weights).max())
