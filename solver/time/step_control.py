"""Choose the length and the degree of each interval of collocation.

After the start, and after each break in the data, U behaves like a power of the time since. So intervals grow in
proportion to that time, as fast as the last Legendre terms of U allow. An early error fades like its duration over the
time since, so intervals that end long before the next wanted time or breakpoint may be crude, and of low degree. That
holds for thin layers only. An error in the *bulk* of U, its mean over the domain, lasts; but at an interval's end it is
about the square of the last term. Each interval is held to both.
"""

import bisect
import math
from typing import NamedTuple

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.integrators import IntegrationRequest
from fracheat.solver.time.radau import MAX_DEGREE

SMOOTH = math.inf  # the order of a breakpoint at which the data do not break
SHORTEST = 2e-13  # of the time itself: the nodes of a shorter interval would be lost in rounding
_LONGEST = 5.0  # times the time since the last break, whose singularity would spoil a longer polynomial
_STRONGEST_POLE = -0.95  # an order: grading for a stronger pole would underflow
_FADING = 4.0  # an early error counts this much less than its share of the time
_ORDINARY_HEIGHT = 4.0  # of U over its size at the wanted times: the margin on the tolerance covers so much
_ERROR_PER_TERM = 0.4  # a polynomial's error over its last term, as the missing terms are smaller
_FASTEST_DECAY = 0.2  # the term before the last counts by up to this share, since the last may vanish by chance
_DEGREES_PER_DIGIT = 1.3
_NEGLIGIBLE = 10  # an error so many times below that allowed has no say in the next degree
_SAFETY = 0.7  # a repeated step is so much shorter than predicted, lest it be rejected again
_MOST_STRETCHED = 1.15  # a step grows by up to this factor to reach a breakpoint, and so leaves no sliver
_LEAST_ORDER = 1e-6  # stands for the order 0 of exchange alone


class Interval(NamedTuple):
    """One step of collocation."""

    start: float
    end: float
    degree: int
    allowed: float  # the error at any place, as a share of max|U|
    allowed_in_bulk: float  # the same, for the mean of the last term over the domain
    fading_of_a_source: float  # by the next wanted time; it is less than that of the polynomial's own error
    elapsed: float  # from the last break to its end
    is_shortest: bool  # no shorter one will be tried
    ends_at_a_jump: bool
    is_wanted: bool  # it reaches a wanted time or a breakpoint

    @property
    def length(self) -> float:
        return self.end - self.start


class StepControl:
    """Proposes each interval by `next`, and is then told that it `failed`, was `rejected` or was `accepted`.

    No interval crosses a breakpoint. After the request's `most_intervals` tries, they are made long enough to finish.
    """

    terms = slice(-2, None)  # the Legendre terms that `error_of` takes
    earliest = 1e-250  # of the last time: the rule of a shorter interval would overflow

    def __init__(self, memory: Memory, request: IntegrationRequest) -> None:
        self._request, self._times, end = request, request.times, request.times[-1]
        # The leading order says how U starts after a break. The highest on any scale says how slowly errors fade.
        self._alpha, self._is_classical = max(memory.order, _LEAST_ORDER), memory.is_classical
        self._highest_order = memory.highest_order(end)
        self._orders = {self._snapped(t): max(order, _STRONGEST_POLE) for t, order in request.breakpoints.items()}
        self._ahead = sorted({end, *(t for t in self._orders if 0 < t < end)}, reverse=True)
        self._last_break, self._order = 0.0, self._orders.get(0.0, 0.0)
        self._length, self._highest_degree, self._height, self._tries = 0.0, float(MAX_DEGREE), 1.0, 0
        self._bulk_limits = self._decays_slowly = False  # as the last estimate showed

    def next(self, now: float) -> Interval:
        """Return the interval to try from that time."""
        wanted, end, most = self._wanted_after(now), self._times[-1], self._request.most_intervals
        length = self._length or (now - self._last_break) / 2 or (wanted - now) * self._first_share()
        shortest = max(SHORTEST * now, self.earliest * end)
        self._tries += 1
        if self._tries > most:  # the rest of the time is shared among half as many again
            shortest = max(shortest, (end - now) / max(1.5 * most - self._tries, most / 20))
        then = _step_end(now, max(length, shortest), self._ahead[-1])
        elapsed, ends_at_a_jump = then - self._last_break, self._orders.get(then) == 0
        allowed, in_bulk = self._allowances(elapsed, wanted)
        degree = self._degree_for(min(allowed, in_bulk) if self._bulk_limits else allowed)
        degree = max(degree, self._request.least_degree)
        degree, is_shortest = min(degree, round(self._highest_degree)), length <= shortest or then - now <= shortest
        fading, is_wanted = (allowed / self._request.tolerance) ** (1 - self._highest_order), then >= wanted
        return Interval(now, then, degree, allowed, in_bulk, fading, elapsed, is_shortest, ends_at_a_jump, is_wanted)

    def at_height(self, interval: Interval, height: float) -> Interval:
        """Return the interval with its allowed errors, where U is `height` times its size at the wanted times.

        What is left of a high U at the wanted times has faded just as its error has, so that fading counts only once.
        """
        self._height = max(height / _ORDINARY_HEIGHT, 1.0)
        allowed, in_bulk = self._allowances(interval.elapsed, self._wanted_after(interval.start))
        return interval._replace(allowed=allowed, allowed_in_bulk=in_bulk)

    def error_of(self, interval: Interval, largest: Floats, means: Floats, skipped_share: float) -> float:
        """Return one figure for the errors at any place and in the bulk, to be held against `interval.allowed`.

        `largest` and `means` are of the last two Legendre terms over the domain, as shares of max|U|. In the
        `skipped_share` of the domain, U stepped over a narrow feature of F, of which the polynomial shows nothing.
        """
        decay = min(_FASTEST_DECAY, interval.length / interval.elapsed)
        (before, last), mixed = largest.tolist(), (means / self._request.mixed_share).tolist()
        error = _ERROR_PER_TERM * self._request.error_factor * max(last, before * decay)
        in_bulk = _ERROR_PER_TERM * max(min(mixed[0], before) * decay, min(mixed[1], last), skipped_share**0.5)
        scaled = in_bulk * interval.allowed / interval.allowed_in_bulk
        self._bulk_limits = scaled > max(error, interval.allowed / _NEGLIGIBLE)
        self._decays_slowly = last > before / 2 and interval.length < interval.elapsed / 5
        return max(error, scaled)

    def failed(self, interval: Interval) -> None:
        """Shorten a step whose iteration diverged, and lower its degree, since a front may be passing."""
        self._highest_degree = max(interval.degree - 1, 3)
        is_first = interval.start == self._last_break  # there U changes like lengthᵅ, and that is to fall by 4
        self._length = max(interval.length * (0.25 ** min(1 / self._alpha, 40) if is_first else 1 / 3), 1e-300)

    def rejected(self, interval: Interval, error: float) -> None:
        """Shorten a step whose error was too large, by the power of its length that the error should follow."""
        is_first = interval.start == self._last_break
        power, least = (1 + self._alpha * self._order, 1e-3) if is_first else (interval.degree, 0.1)
        self._length = interval.length * max(_SAFETY * (interval.allowed / error) ** (1 / power), least)

    def accepted(self, interval: Interval, error: float, is_linear: bool) -> None:
        """Move on. The degree is capped while a nonlinear problem's terms hardly fall, and recovers slowly."""
        is_wasteful = self._decays_slowly and not is_linear and error > interval.allowed / _NEGLIGIBLE
        highest = max(interval.degree - 1, 3) if is_wasteful else min(self._highest_degree + 0.4, MAX_DEGREE)
        self._highest_degree = highest
        if interval.end == self._ahead[-1] and self._orders.get(self._ahead.pop(), SMOOTH) < SMOOTH:
            self._last_break, self._order, self._length = interval.end, self._orders[interval.end], 0.0
        else:
            self._length = interval.elapsed * self._growth(interval, error)

    def _growth(self, last: Interval, error: float) -> float:
        """Return the next length over the time since the last break.

        The singularity there lies on a Bernstein ellipse of the interval, whose radius is the ratio of one Legendre
        term to the next. The last interval's radius is scaled until its error would be half of that allowed.
        """
        allowed, _ = self._allowances(4 * last.elapsed, self._wanted_after(last.start))
        if allowed > 10 and not self._bulk_limits:  # the start had to be far earlier than accuracy asks
            return min(allowed, 4 ** min(1 / self._alpha, 40))
        if last.start == self._last_break:  # the first interval has no ellipse
            return 3.0
        root, degree = math.sqrt(last.elapsed / (last.start - self._last_break)), self._degree_for(allowed)
        if self._bulk_limits:
            error, allowed, degree = error * last.allowed_in_bulk / last.allowed, last.allowed_in_bulk, last.degree
        expected = min(max(error, 1e-16), 1) ** (degree / last.degree)
        radius = (root + 1) / max(root - 1, 1e-16) * max((2 * expected / allowed) ** (1 / degree), 0.3)
        return min(4 * radius / (radius - 1) ** 2, _LONGEST) if radius > 1.01 else _LONGEST

    def _first_share(self) -> float:
        """Return the first length after a break, as a share of the way to the next wanted time."""
        if self._is_classical and self._order >= 0:  # without memory, U may well be smooth from the start
            return 0.02
        power = 1 + min(self._order, self._order * self._alpha)
        return min(_FADING * self._request.tolerance, 0.01) ** (1 / power)

    def _allowances(self, elapsed: float, wanted: float) -> tuple[float, float]:
        """Return the errors allowed at any place and in the bulk, so long after the last break, as shares of max|U|."""
        fading = max(1, _FADING * (wanted - self._last_break - elapsed) / elapsed) ** (1 + min(self._order, 0))
        in_bulk, tolerance = max(fading ** (1 - self._highest_order) / self._height, 1), self._request.tolerance
        return tolerance * max(fading / self._height, 1), 0.3 * math.sqrt(tolerance * in_bulk)

    def _wanted_after(self, t: float) -> float:
        """Return the next wanted time, or a breakpoint before it, since what makes an error fade may end there."""
        return min(self._times[bisect.bisect_right(self._times, t)], self._ahead[-1] if self._ahead else math.inf)

    def _snapped(self, t: float) -> float:
        """Return the wanted time that differs from t by rounding alone, so that it lies on the break; or else t."""
        index = bisect.bisect_left(self._times, t * (1 - SHORTEST))
        return self._times[index] if index < len(self._times) and self._times[index] <= t * (1 + SHORTEST) else t

    def _degree_for(self, allowed: float) -> int:
        return min(max(math.ceil(_DEGREES_PER_DIGIT - _DEGREES_PER_DIGIT * math.log10(allowed)), 2), MAX_DEGREE)


def _step_end(now: float, length: float, breakpoint: float) -> float:
    """Return the end of a step of about that length. The last two before the breakpoint share their way evenly."""
    count = (breakpoint - now) / length
    return breakpoint if count < _MOST_STRETCHED else now + (length if count > 2 else (breakpoint - now) / 2)
