"""How far a wave carries its detail, and so where its elements must be short.

Diffusion smooths a feature as it spreads, so elements may widen in proportion to their distance from it, and a layer
that is unresolved early on does no harm. A wave of the frequency ω keeps its wavelength, and loses only the factor
exp(−damping·ω) in each unit of time. An element that cannot follow it reflects it, and that error lasts as long.
"""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.memory.wave import Wave
from fracheat.solver.refinement.axis_mesh import WAVE_DEGREE, Element, equal_parts
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.subdivision import Panel
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.support.arrays import Floats

_SHORTEST_FOLLOWED = 1.2  # the wave number that an element still follows well, in units of its degree over its width
_FEATURE_FROM = 7  # the degree of a panel from which it shows the width of a smooth feature
_RADIANS_PER_STEP = 5.0  # about what one interval of collocation covers
_MOST_HALVINGS = 30


class WaveReach:
    """The model along one axis, for u that is wanted from the time `first` on. `least_D` sets the slowest waves."""

    def __init__(self, wave: Wave, influence: Influence, least_D: float, first: float) -> None:
        self._wave, self._influence, self._least_D, self._first = wave, influence, least_D, first

    def frequencies(self, axis: Axis, diffusivity: Floats) -> Floats:
        """Return the highest frequency that each element follows, from D at the nodes."""
        degrees = np.array(axis.degrees)
        least = np.minimum.reduceat(diffusivity[axis.point_nodes], np.cumsum(degrees + 1) - degrees - 1)
        return self._frequency(_SHORTEST_FOLLOWED * degrees / axis.widths, least)

    def lasting_shares(self, axis: Axis, diffusivity: Floats, waits: Floats) -> Floats:
        """Return the share of each element's error that is left after each wait, indexed [element, wait]."""
        return np.exp(-self._wave.damping * np.outer(self.frequencies(axis, diffusivity), waits))

    def likely_steps(self, axis: Axis, D: float, end: float, accuracy: float) -> float:
        """Return about how many intervals of collocation it takes to follow what the axis resolves at most nodes."""
        highest = float(np.median(np.repeat(self.frequencies(axis, np.full(axis.size, D)), axis.degrees))) * end
        alive = -math.log(accuracy) / max(self._wave.damping, 1e-9)  # ωt, beyond which a wave has died
        return (highest if highest < alive else alive * (1 + math.log(highest / alive))) / _RADIANS_PER_STEP

    def along_the_way(
        self, elements: Sequence[Element], panels: Sequence[Panel], accuracy: float, most_nodes: int
    ) -> list[Element]:
        """Return the elements, cut so that they follow the panels' features wherever the wave takes those.

        If that would take more than `most_nodes`, they follow only as much as those allow.
        """
        features = np.array([panel[:3] for panel in panels if panel.degree >= _FEATURE_FROM and panel.weight == 1])
        if not len(features):
            return list(elements)
        lows, highs, degrees = features.T
        # A wave number k leaves the Legendre term (e·k·width/4n)ⁿ.
        waves = 4 * degrees / math.e / (highs - lows) * accuracy ** (1 / degrees)
        lasts = self._wave.damping * self._frequency(waves, self._least_D) * self._first < -math.log(accuracy)
        widths = np.where(lasts, 4 * WAVE_DEGREE / math.e / waves * accuracy ** (1 / WAVE_DEGREE), np.inf)
        # Damping leaves less of each wave number at a distance, so the width may grow by this for each unit of that.
        slope = 4 * math.tan((2 - self._wave.alpha) * math.pi / 4) * accuracy ** (1 / WAVE_DEGREE)
        most_nodes = max(most_nodes, sum(element.degree for element in elements))

        def cut(element: Element, slack: float, depth: int) -> list[Element]:
            low, high, degree = element
            distances = np.maximum(np.maximum(lows - high, low - highs), 0)
            is_reached = distances < self._influence.reach
            needed = slack * float(np.min(widths + slope * distances, where=is_reached, initial=np.inf))
            if degree == GAP or high - low < needed / 4 or self._influence.of_panel(low, high) < accuracy:
                return [element]
            if high - low > 3 * needed and depth < _MOST_HALVINGS and high - low > shortest:
                return [part for half in equal_parts(element, 2, degree) for part in cut(half, slack, depth + 1)]
            count = min(math.ceil((high - low) / needed), 3)
            degree = max(math.ceil(WAVE_DEGREE * min((high - low) / count / needed, 1) ** 0.5), degree // count)
            return equal_parts(element, count, degree)

        slack, shortest = 1.0, min(self._influence.reach, np.ptp(self._influence.span)) / most_nodes
        while True:
            parts = [part for element in elements for part in cut(element, slack, 0)]
            if (nodes := sum(part.degree for part in parts)) <= most_nodes:
                return parts
            slack *= max(nodes / most_nodes, 1.2)

    def _frequency(self, waves: Floats, D: Floats | float) -> Floats:
        return np.asarray((np.maximum(D, 0) * self._influence.symbol(waves)) ** (1 / self._wave.alpha))
