"""The times at which steps must end: the data's breaks, short features and poles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.fields.poles import Pole
from fracheat.solver.refinement.subdivision import Subdivision
from fracheat.solver.space.elements.pole_means import PoleWindow
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.step_control import SHORTEST, SMOOTH

_SHORT_PANEL = 0.3  # of the time since the last break: steps would find a longer panel by themselves
_GROWTH = 4.0  # of the distance from a pole, from one breakpoint to the next
_SHORTEST_WINDOW = 1e-9  # of the pole's time, so that steps within it can still be graded
_LONGEST_WINDOW = 0.01  # of the distance from its pole to the nearest wanted time
_SHRINKING = 0.2  # of a window's error, at least, with each refinement


@dataclass(frozen=True, eq=False)
class TimeBreakpoints:
    """The breakpoints for one run. Beside each pole lies a *window*, in which the field is replaced by its mean."""

    subdivision: Subdivision
    poles: dict[str, list[Pole]]  # by the field's key
    times: Floats  # those wanted
    window_error: float  # that is allowed for the means beside the poles, as a share of max|u|

    def refined(self, subdivision: Subdivision, target: float) -> Self:
        """Return those for the next run, with shorter windows."""
        return replace(self, subdivision=subdivision, window_error=min(_SHRINKING * self.window_error, target))

    @cached_property
    def windows(self) -> tuple[PoleWindow, ...]:
        """The windows, as long as `window_error` allows.

        Beside a pole t⁻ᵇ, one holds the share (length/distance)^(1 − b) of the integral, and moves that by half of its
        length.
        """
        windows = []
        for key, poles in self.poles.items():
            for pole in (pole for pole in poles if pole.is_integrable):
                length = self._distance(pole) * min(self.window_error ** (1 / (2 - pole.exponent)), _LONGEST_WINDOW)
                windows.append(PoleWindow(key, pole, max(length, _SHORTEST_WINDOW * pole.place)))
        return tuple(windows)

    @property
    def fix_the_steps(self) -> bool:
        """Whether there are several after the start, between which two runs may take the very same steps."""
        return sum(t > 0 for t in self.orders) > 1

    @property
    def least_error(self) -> float:
        """The error that is due to the poles, however far the refinement goes, as a share of max|u|."""
        poles = [window.pole for window in self.windows]
        moved = (min(_SHORTEST_WINDOW * pole.place / self._distance(pole), 1) ** (2 - pole.exponent) for pole in poles)
        return max((*moved, *(pole.uncertainty for pole in poles)), default=0.0)

    @cached_property
    def orders(self) -> dict[float, float]:
        """Each breakpoint with the order of the break there, as an `IntegrationRequest` takes them."""
        panels, breaks = self.subdivision.panels, self.subdivision.breaks
        orders, since = dict[float, float](), 0.0
        for low, high, _, _ in panels:
            since = low if low in breaks else since
            if high - low < _SHORT_PANEL * (low - since):
                orders |= {low: SMOOTH, high: SMOOTH}
        for _, pole, length in self.windows:
            graded = pole.place + pole.side * length * _GROWTH ** np.arange(1, 60)
            others = np.array([other.pole.place for other in self.windows])
            is_own = np.abs(graded - pole.place) <= np.abs(graded[:, None] - others).min(axis=1)
            orders |= dict.fromkeys(graded[is_own & (graded > 0) & (graded < self.times[-1] / 1.2)].tolist(), SMOOTH)
        orders |= {t: order for t, order in breaks.items() if t > panels[0].low}
        orders |= {pole.place: -pole.exponent for poles in self.poles.values() for pole in poles}
        return orders | {edge: 0.0 for window in self.windows for edge in window.span}

    def _distance(self, pole: Pole) -> float:
        """Return the distance from the pole to t = 0, a wanted time or another pole, whichever is nearest."""
        others = [other.place for poles in self.poles.values() for other in poles]
        distances = np.abs(np.r_[0, self.times, others] - pole.place)
        return float(distances[distances > SHORTEST * pole.place].min())
