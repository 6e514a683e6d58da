"""Choose the length and the degree of each interval.

After the start, and after each break in the data, U behaves like a power of the time since. So intervals grow in
proportion to that time, as fast as the last Legendre terms of U allow. An early error fades like its duration over the
time since, so intervals that end long before the next wanted time or stop may be crude, and of low degree. That holds
for thin layers only. An error in the bulk of U lasts, but at an interval's end it is about the square of the last term.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fracheat.solver.time.radau import MAX_DEGREE

SMOOTH = math.inf
SHORTEST = 2e-13  # times the time itself
_LONGEST = 5.0  # times the time since the last break
_STRONGEST_POLE = -0.95  # an order. Steps are graded no more than for this one
_FADED = 4.0  # an early error counts this much less than its share of the time
_ORDINARY_HEIGHT = 4.0  # of U over its size at the wanted times: the margin on the tolerance covers so much


class Interval(NamedTuple):
    start: float
    end: float
    degree: int
    allowed: float  # the error, as a share of max|U|
    allowed_in_bulk: float  # the same, for the mean over the domain
    elapsed: float  # from the last break to its end
    is_shortest: bool
    ends_at_a_jump: bool
    is_wanted: bool  # it has one of the wanted times

    @property
    def length(self) -> float:
        return self.end - self.start


class Pace:
    """No interval crosses one of the `stops`. Each has the order of the data's break there: 0 for a jump, 1 for a kink,
    or SMOOTH; at a pole it is negative. After `most` tries, intervals are made long enough to finish.
    """

    def __init__(
        self,
        alpha: float,
        times: Sequence[float],
        stops: Mapping[float, float],
        tolerance: float,
        most: int,
        least_degree: int,
    ) -> None:
        self._least_degree, self._height = least_degree, 1.0
        self._alpha, self._times, self._tolerance, self._most = alpha, times, tolerance, most
        self._stops = {self._snapped(t): max(order, _STRONGEST_POLE) for t, order in stops.items()}
        self._ahead = sorted({times[-1], *(t for t in self._stops if 0 < t < times[-1])}, reverse=True)
        self._since, self._order = 0.0, self._stops.get(0.0, 0.0)
        self._length, self._highest, self._tries, self._is_in_bulk = 0.0, float(MAX_DEGREE), 0, False

    def next(self, now: float) -> Interval:
        wanted, end = self._wanted_after(now), self._times[-1]
        length, shortest = self._length or (wanted - now) * self._first_share(), max(SHORTEST * now, 1e-250 * end)
        self._tries += 1
        if self._tries > self._most:
            shortest = max(shortest, (end - now) / max(1.5 * self._most - self._tries, self._most / 20))
        then = _fitted(now, max(length, shortest), self._ahead[-1])
        allowed, in_bulk = self._allowances(then - self._since, wanted)
        degree = max(_degree(min(allowed, in_bulk) if self._is_in_bulk else allowed), self._least_degree)
        degree = min(degree, round(self._highest))
        jumps = self._stops.get(then) == 0
        is_shortest = length <= shortest or then - now <= shortest
        return Interval(now, then, degree, allowed, in_bulk, then - self._since, is_shortest, jumps, then >= wanted)

    def at_height(self, interval: Interval, height: float) -> Interval:
        """The interval with the errors that it is allowed, given that U there is `height` times as large as is wanted.

        What is left of a high U at the wanted times has faded just as its error has, so that fading counts only once.
        """
        self._height = max(height / _ORDINARY_HEIGHT, 1.0)
        allowed, in_bulk = self._allowances(interval.elapsed, self._wanted_after(interval.start))
        return interval._replace(allowed=allowed, allowed_in_bulk=in_bulk)

    def weighed(self, interval: Interval, error: float, in_bulk: float) -> float:
        """One figure for both errors, to be held against `allowed`."""
        scaled = in_bulk * interval.allowed / interval.allowed_in_bulk
        self._is_in_bulk = scaled > max(error, interval.allowed / 10)
        return max(error, scaled)

    def failed(self, interval: Interval) -> None:
        """Its equations could not be solved. A front may be passing, which no high degree follows."""
        self._highest = max(interval.degree - 1, 3)
        is_first = interval.start == self._since
        self._length = max(interval.length * (0.25 ** min(1 / self._alpha, 40) if is_first else 1 / 3), 1e-300)

    def refused(self, interval: Interval, error: float) -> None:
        is_first = interval.start == self._since
        power = 1 + self._alpha * self._order if is_first else interval.degree
        self._length = interval.length * max(0.7 * (interval.allowed / error) ** (1 / power), 1e-3 if is_first else 0.1)

    def accepted(self, interval: Interval, error: float, is_rough: bool) -> None:
        """`is_rough` says that its terms hardly fall."""
        is_wasteful = is_rough and error > interval.allowed / 10
        self._highest = max(interval.degree - 1, 3) if is_wasteful else min(self._highest + 0.4, MAX_DEGREE)
        if interval.end == self._ahead[-1] and self._stops.get(self._ahead.pop(), SMOOTH) < SMOOTH:
            self._since, self._order, self._length = interval.end, self._stops[interval.end], 0.0
        else:
            self._length = interval.elapsed * self._growth(interval, error)

    def _growth(self, last: Interval, error: float) -> float:
        """The next length over the time since the break, whose distance sets the ratio of the Legendre terms."""
        allowed = self._allowed(4 * last.elapsed, self._wanted_after(last.start))
        if allowed > 10 and not self._is_in_bulk:  # the start had to be far earlier than accuracy asks
            return min(allowed, 4 ** min(1 / self._alpha, 40))
        if last.start == self._since:
            return 3.0
        root, degree = math.sqrt(last.elapsed / (last.start - self._since)), _degree(allowed)
        if self._is_in_bulk:
            error, allowed, degree = error * last.allowed_in_bulk / last.allowed, last.allowed_in_bulk, last.degree
        expected = min(max(error, 1e-16), 1) ** (degree / last.degree)
        ratio = (root + 1) / max(root - 1, 1e-16) * max((2 * expected / allowed) ** (1 / degree), 0.3)
        return min(4 * ratio / (ratio - 1) ** 2, _LONGEST) if ratio > 1.01 else _LONGEST

    def _first_share(self) -> float:
        """Of the time from a break to the next wanted one. Without memory, U may well be smooth from the start."""
        if self._alpha == 1 and self._order >= 0:
            return 0.02
        return min(_FADED * self._tolerance, 0.01) ** (1 / (1 + min(self._order, self._order * self._alpha)))

    def _allowed(self, elapsed: float, wanted: float) -> float:
        return self._allowances(elapsed, wanted)[0]

    def _allowances(self, elapsed: float, wanted: float) -> tuple[float, float]:
        """The errors allowed at any place and in the bulk, as shares of max|U|."""
        fading = max(1, _FADED * (wanted - self._since - elapsed) / elapsed) ** (1 + min(self._order, 0))
        lasting = max(fading ** (1 - self._alpha) / self._height, 1)
        return self._tolerance * max(fading / self._height, 1), 0.3 * math.sqrt(self._tolerance * lasting)

    def _wanted_after(self, t: float) -> float:
        """A stop counts too: what made an error fade may end there."""
        return min(self._times[bisect.bisect_right(self._times, t)], self._ahead[-1] if self._ahead else math.inf)

    def _snapped(self, t: float) -> float:
        """A wanted time that differs from a break by rounding lies on it, and not just after it."""
        index = bisect.bisect_left(self._times, t * (1 - SHORTEST))
        return self._times[index] if index < len(self._times) and self._times[index] <= t * (1 + SHORTEST) else t


def _degree(allowed: float) -> int:
    return min(max(math.ceil(1.3 - 1.3 * math.log10(allowed)), 2), MAX_DEGREE)


def _fitted(now: float, length: float, stop: float) -> float:
    """The interval's end. It leaves no sliver before the stop."""
    count = (stop - now) / length
    return stop if count < 1.15 else now + (length if count > 2 else (stop - now) / 2)
