"""High order in time: a continuous piecewise polynomial that meets the equation at the right Radau points.

After the start, and after each break in the data, U behaves like a power of the time since. So intervals grow in
proportion to that time, as fast as the last Legendre terms of U allow. An early error fades like its duration over the
time since, so intervals that end long before the next wanted time may be crude, and of low degree.
"""

import bisect
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.time.interface import StagedSystem
from fracheat.solver.time.pieces import Pieces
from fracheat.solver.time.radau import MAX_DEGREE, radau_rule
from fracheat.solver.time.stage_iteration import solve_stages

SMOOTH = math.inf
_LONGEST = 5.0  # times the time since the last break
_SHORTEST = 2e-13  # times the time itself
_FADED = 4.0  # an early error counts this much less than its share of the time
_LARGEST = 1e280
_BLOWS_UP = "u changes faster than any step can follow, as at a blow-up"


def collocate(
    system: StagedSystem,
    alpha: float,
    times: Sequence[float],
    stops: Mapping[float, float],
    tolerance: float,
    size: float,
    most_intervals: int,
    checkpoint: Callable[[float], None],
) -> Pieces:
    """U up to the last of the `times`, at which its error is about tolerance·size.

    No interval crosses one of the `stops`. Each has the order of the data's break there: 0 for a jump, 1 for a kink,
    or SMOOTH. `size` is a guess at max|U|. `checkpoint` is told the time reached.
    """
    pieces, u, end = Pieces(len(system.initial)), system.initial, times[-1]
    pieces.peak = float(np.abs(u * system.weights).max())
    ahead = sorted({end, *(t for t in stops if 0 < t < end)}, reverse=True)
    since, order, length, forced, tries = 0.0, 0.0, 0.0, 0, 0
    highest = float(MAX_DEGREE)
    while (now := pieces.end) < end:
        wanted = times[bisect.bisect_right(times, now)]
        length = length or (wanted - now) * min(_FADED * tolerance, 0.01) ** (1 / (1 + order * alpha))
        shortest = max(_SHORTEST * now, 1e-250 * end)
        if tries > most_intervals:  # it must end, however the data go on
            shortest = max(shortest, (end - now) / max(1.5 * most_intervals - tries, most_intervals / 20))
        then = _fitted(now, max(length, shortest), ahead[-1])
        length, is_shortest, tries = then - now, length <= shortest, tries + 1
        allowed = tolerance * max(1, _FADED * (wanted - then) / (then - since))
        rule = radau_rule(alpha, degree := min(_degree(allowed), round(highest)))
        share = max(0.03 * tolerance * (allowed / tolerance) ** (1 - alpha), 2e-14)

        t = now + length * rule.nodes
        t[-1] = then - _SHORTEST / 10 * then * (stops.get(then, SMOOTH) == 0)  # the data just before their jump
        peak = max(size, _size_so_far(pieces, system, u))
        with np.errstate(all="ignore"):
            memory = pieces.memory(alpha, length * rule.nodes)
            U = solve_stages(
                system, system.at(t), rule, length**-alpha, u, memory, share, peak, lambda: checkpoint(pieces.end)
            )
        checkpoint(now)
        if U is None:
            if is_shortest:
                pieces.failure = f"at t = {now:.4g}, {_BLOWS_UP if forced else 'the iteration did not converge'}"
                break
            highest = max(min(highest, degree) - 1, 3)  # a front is passing, which no high degree follows
            length /= 4 ** (1 / alpha) if now == since else 3
            continue

        series = rule.series @ (U - u)
        series[0] += u
        reached = float(np.abs(U * system.weights).max())
        before, last = np.abs(series[-2:] * system.weights).max(axis=1) / max(peak, reached, 1e-300)
        error = float(max(last, before * min(0.2, length / (then - since))) * 0.4)
        if error > 2 * allowed and not is_shortest:
            power = degree if now > since else 1 + alpha * order
            length *= max(0.7 * (allowed / error) ** (1 / power), 0.1 if now > since else 1e-3)
            continue
        forced = forced + 1 if error > 2 * allowed and length < 2 * _SHORTEST * now else 0
        if not reached < _LARGEST or forced > 8:
            pieces.failure = f"at t = {now:.4g}, {_BLOWS_UP if forced else 'u grew too large for floating point'}"
            break
        if error > 2 * allowed and not forced and error * tolerance / allowed > pieces.doubt:
            pieces.doubt, pieces.doubted_at = error * tolerance / allowed, then
        pieces.append(then, series)
        is_rough = not system.is_linear and last > 0.5 * before and length < 0.2 * (then - since)
        highest = max(degree - 1, 3) if is_rough and error > allowed / 10 else min(highest + 0.4, MAX_DEGREE)
        pieces.peak, u = max(pieces.peak, reached), U[-1]

        if then == ahead[-1] and stops.get(ahead.pop(), SMOOTH) < SMOOTH:
            since, order, length = then, stops[then], 0.0
        elif then < end:
            length = _next_length(now - since, then - since, error, degree, wanted - since, tolerance, alpha)
    pieces.trim()
    return pieces


def _size_so_far(pieces: Pieces, system: StagedSystem, u: Floats) -> float:
    """A peak that has passed counts only in part, as it may lie before the wanted times."""
    return max(float(np.abs(u * system.weights).max()), 1e-3 * pieces.peak)


def _degree(allowed: float) -> int:
    return min(max(math.ceil(1.3 - 1.3 * math.log10(allowed)), 2), MAX_DEGREE)


def _fitted(now: float, length: float, stop: float) -> float:
    """The interval's end. It leaves no sliver before the stop."""
    count = (stop - now) / length
    return stop if count < 1.15 else now + (length if count > 2 else (stop - now) / 2)


def _next_length(
    start: float, end: float, error: float, degree: int, wanted: float, tolerance: float, alpha: float
) -> float:
    """All times count from the last break. Legendre terms fall by a ratio that is set by the distance to it."""
    allowed = tolerance * max(1, _FADED * (wanted - 4 * end) / (4 * end))
    if allowed > 10:  # the start had to be far earlier than accuracy asks
        return end * min(allowed, 4 ** (1 / alpha))
    if not start:
        return 3 * end
    root, next_degree = math.sqrt(end / start), _degree(allowed)
    expected = min(max(error, 1e-16), 1) ** (next_degree / degree)
    ratio = (root + 1) / max(root - 1, 1e-16) * max((2 * expected / allowed) ** (1 / next_degree), 0.3)
    return end * (min(4 * ratio / (ratio - 1) ** 2, _LONGEST) if ratio > 1.01 else _LONGEST)
