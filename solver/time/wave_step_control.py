"""Choose the intervals of collocation for a wave, whose errors may last and even grow.

An error in a step of length h is one in ∂ₜU too, which moves U by up to (T/h)ᵅ⁻¹ times as much by the time T. Radau's
nodes cancel most of that: all but the square of the polynomial's relative error, and a small share that is due to the
memory of the kink at each interval's start.

What does fade is an oscillation, by exp(−damping·ωt). So only slow ones reach the next wanted time, and a step that is
far shorter than their period may be crude. Without that, no step could follow a jump in the data.
"""

import math

from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.integrators import IntegrationRequest
from fracheat.solver.time.radau import MAX_DEGREE
from fracheat.solver.time.step_control import Interval, StepControl

_ERROR_PER_TERM, _TERM_DECAY = 0.4, 0.15  # the term before the last counts by the latter, as the last passes through 0
_LEFT_BY_MEMORY = 0.02  # the share of a step's error in ∂ₜU that the nodes do not cancel, for each unit of 2 − α
_LEAST_DAMPING = 1e-3  # so that the steps get past a jump at α = 2 as well
_EXTRA_DEGREES = 2  # over those of diffusion: an oscillation takes fewer nodes for each period at a high degree
_NOISE = 1e-14  # of max|U|: smaller terms may be rounding, which shorter steps would not lessen
_LEAST_ALLOWED = 1e-13
_FIRST_STEP = 30.0  # times the tolerance, as a share of the way to the next wanted time
_KEPT_BETWEEN = 0.93, 1.25  # a step keeps the last one's length, and so its factorisations, unless it would change more


class WaveStepControl(StepControl):
    """A `StepControl` whose allowed error is the same at all times. `error_of` says what lasts of a step's own."""

    terms = slice(2, None)
    earliest = 1e-60

    def __init__(self, wave: Wave, request: IntegrationRequest) -> None:
        super().__init__(wave, request)
        self._alpha, self._order_of_rate = 1.0, wave.alpha - 1  # U is at least as smooth at a break as it is at α = 1
        self._damping = max(wave.damping, _LEAST_DAMPING)

    def next(self, now: float) -> Interval:
        interval = super().next(now)
        return interval._replace(fading_of_a_source=1 / self._amplification(interval))

    def error_of(self, interval: Interval, largest: Floats, means: Floats, skipped_share: float) -> float:
        """Return the error that the step leaves, from all Legendre terms but the first two."""
        tail = _ERROR_PER_TERM * max(float(largest[-1]), _TERM_DECAY * float(largest[-2]))
        relative = tail / max(float(largest.max()), _NOISE)
        share_left = relative + _LEFT_BY_MEMORY * (1 - self._order_of_rate)
        error = max(tail, (tail - _NOISE) * share_left * self._amplification(interval))
        if (remaining := self._wanted_after(interval.start) - interval.end) > 0:
            error = min(error, max(relative, tail) * interval.elapsed / (self._damping * remaining))
        return min(max(error, skipped_share), 1.0)

    def _amplification(self, interval: Interval) -> float:
        return float(((self._times[-1] - interval.start) / interval.length) ** self._order_of_rate)

    def _growth(self, last: Interval, error: float) -> float:
        if last.start > self._last_break:  # early on, the error that lasts grows like the time since the break
            error *= last.elapsed / (last.start - self._last_break)
        growth, same = super()._growth(last, error), last.length / last.elapsed
        return same if _KEPT_BETWEEN[0] < growth / same < _KEPT_BETWEEN[1] else growth

    def _first_share(self) -> float:
        if self._order_of_rate == 1 and self._order >= 0:  # without memory, U may well be smooth from the start
            return 0.02
        return float(min(_FIRST_STEP * self._request.tolerance, 0.01) ** (1 / (1 + max(self._order, -0.8))))

    def _allowances(self, elapsed: float, wanted: float) -> tuple[float, float]:
        """Return the errors allowed. Those of a wave may outlast a height that it has lost by the wanted times."""
        tolerance = self._request.tolerance
        return max(tolerance / self._height, min(tolerance, _LEAST_ALLOWED)), math.inf

    def _degree_for(self, allowed: float) -> int:
        return min(super()._degree_for(allowed) + _EXTRA_DEGREES, MAX_DEGREE)
