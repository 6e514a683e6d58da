"""The first elements of an axis, from the data alone."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS, OPEN, PERIODIC, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.refinement.axis_mesh import LAYER, AxisMesh, Corner, Element, layers
from fracheat.solver.refinement.breaks import gap_at
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.subdivision import Panel, Subdivision
from fracheat.solver.space.elements.axis import GAP

_BOUNDED_BELOW = 0.02  # an order at which L smooths nothing
_MOST_COPIES = {1: 80, 2: 10, 3: 3}  # of breaks, that discrete jumps make
_LAYER_PECLET = 30


def outward_cuts(influence: Influence, extent: float) -> list[float]:
    """Distances from a side. Elements may grow quickly once long jumps alone carry anything so far."""
    cuts = [min((influence.span[1] - influence.span[0]) / 4, 2 * influence.length)]
    while cuts[-1] < extent:
        cuts.append(cuts[-1] * (5 if cuts[-1] > 8 * influence.length else 3))
    return cuts


class InitialAxisMesh:
    def __init__(
        self, equation: Equation, axis: int, scales: CoefficientScales, influence: Influence, accuracy: float
    ) -> None:
        domain = equation.domain
        self._span, self._ends, self._influence, self._accuracy = (
            domain.spans[axis],
            domain.ends[axis],
            influence,
            accuracy,
        )
        self._axis, self._scales, self._dim = axis, scales, domain.dim
        # A gap would give a conservative D that vanishes at a wall a conductance there.
        is_uneven = not equation.diffusivity.depends_on.isdisjoint(AXES)
        self._may_stand_still = not (scales.least_D or (equation.conservative and is_uneven))
        terms = [term for term in equation.terms if axis in term.axes(domain.dim)]
        self._jumps = [abs(term.z[axis]) for term in terms if isinstance(term, Jump) and term.z[axis]]
        self.is_crossed = any(not term.is_local for term in terms)
        self._has_density = any(not term.is_local and not isinstance(term, Jump) for term in terms)
        self._order = max((term.order(domain.dim) for term in terms), default=0.0)
        self._is_bounded = self._order < _BOUNDED_BELOW
        orders = [term.order(domain.dim) for term in terms if not term.is_local]
        self._long_order = max(orders, default=0.0)
        self._is_singular = self._long_order >= _BOUNDED_BELOW
        self._gap = partial(gap_at, span=self._span)

    def __call__(self, findings: Subdivision, wraps_with_a_jump: bool) -> AxisMesh:
        breaks, panels = dict(findings.breaks), findings.panels
        for place, kind in zip(self._span, self._ends, strict=True):
            may_jump = self._is_bounded or self._scales.speeds[self._axis] or self._may_stand_still
            if (kind == VALUE and may_jump) or (kind == PERIODIC and wraps_with_a_jump):
                breaks[place] = 0.0
        if self._jumps:
            breaks = self._copied(breaks, panels[0].low, panels[-1].high)
            panels = list(_cut_at(panels, sorted(breaks), 64 * self._gap(max(breaks, key=abs, default=0))))
        elements = list(map(self._element, panels))
        corners = {place: self._at_break(order) for place, order in breaks.items()}
        for end, (place, kind) in enumerate(zip(self._span, self._ends, strict=True)):
            if kind != OPEN:
                corners[place] = self._at_wall(kind, breaks.get(place, 1.0))
            if kind == VALUE or kind in MIRRORS:
                elements[len(elements) - 1 if end else 0 : None if end else 1] = self._for_drift(elements[-end], end)
        jumps = {place for place, order in breaks.items() if not order}
        elements = list(self._with_gaps(elements, jumps))
        for place, side in itertools.product(jumps & set(corners), (-1, 1)):
            corners[place + side * self._gap(place)] = corners[place]
        return AxisMesh(tuple(elements), corners, self._ends[0] == PERIODIC, self._span, self._has_density).balanced()

    def beyond(self, findings: Subdivision) -> list[Element]:
        """Past a value wall."""
        elements = list(map(self._element, findings.panels))
        ends = {elements[0].low, elements[-1].high}
        return list(self._with_gaps(elements, {place for place, order in findings.breaks.items() if not order} - ends))

    def _element(self, panel: Panel) -> Element:
        """Of the degree that a solution is likely to need, if the data need less."""
        width, (low, high) = self._span[1] - self._span[0], self._span
        distance = max(low - panel.high, panel.low - high, 0)
        size = self._influence.of_panel(panel.low, panel.high) * (
            self._influence.length / (self._influence.length + distance)
        )
        shortness = max(math.log10(width / (panel.high - panel.low)), 0) + 1.2 * (distance > 2 * self._influence.length)
        likely = math.ceil(2 + 1.3 * math.log10(size / self._accuracy) / (1 + shortness))
        return Element(panel.low, panel.high, max(likely, panel.degree + (self._dim == 1) * (panel.degree // 9), 2))

    def _at_break(self, order: float) -> Corner:
        cause = "the data jump" if not order else "the data have a kink or a cusp"
        is_cusp = 0.1 < order % 1 < 0.9
        return Corner(min(max(order + self._order, 0.1), 2.5), self._is_singular or is_cusp, cause)

    def _at_wall(self, kind: str, order: float) -> Corner:
        if kind == VALUE and self._is_singular:
            power = self._order / 2 if self._order < 2 else 3 - self._long_order
            return Corner(power, True, f"long jumps meet a value wall, where u behaves like distance^{power:.2g}")
        if kind == PERIODIC:
            return self._at_break(order)._replace(cause="the data do not join smoothly where the axis wraps")
        return Corner(min(1 + self._order, 2.5), self._is_singular, "u has a steep layer at the wall")

    def _for_drift(self, element: Element, end: int) -> list[Element]:
        """Drift piles u up against a wall. Unless that layer is resolved, it sends ripples over the whole axis."""
        speed, width, count = self._scales.speeds[self._axis], element.high - element.low, 0
        while speed and speed / width > _LAYER_PECLET * self._scales.largest_D * self._influence.rate_at(width):
            width, count = width * LAYER, count + 1
            if width < 1e3 * self._gap(0):  # no diffusion can hold it, and the gap takes the jump
                return [element]
        return layers(element, end, [element.degree] * (count + 1))

    def _copied(self, breaks: dict[float, float], low: float, high: float) -> dict[float, float]:
        """A discrete jump copies each break, and each wall, to where it lands."""
        walls = {place: 1.0 for place, kind in zip(self._span, self._ends, strict=True) if kind != OPEN}
        known, smoothing = walls | breaks, 0 if self._is_bounded else self._order
        queue, length = list(known.items()), high - low
        for place, order in queue:
            for landed in (place + sign * z for z in self._jumps for sign in (1, -1)):
                if self._ends[0] == PERIODIC:
                    landed = low + (landed - low) % length
                elif (landed < low and self._ends[0] in MIRRORS) or (landed > high and self._ends[1] in MIRRORS):
                    landed = high - abs((landed - low) % (2 * length) - length)
                landed = next((other for other in known if abs(landed - other) < 64 * self._gap(landed)), landed)
                matters = low < landed < high and self._influence.of_panel(landed, landed) > self._accuracy
                has_room = landed in known or len(known) < len(breaks) + _MOST_COPIES[self._dim]
                if matters and has_room and order + smoothing < known.get(landed, 7):
                    known[landed] = order + smoothing
                    queue.append((landed, order + smoothing))
        return {place: order for place, order in known.items() if place in breaks or place not in walls}

    def _with_gaps(self, elements: Sequence[Element], jumps: set[float]) -> Iterator[Element]:
        """Where nothing smooths a jump, its very place keeps a node, and so the value that the data give it."""
        first, last, keeps_node = elements[0].low, elements[-1].high, self._is_bounded or self._may_stand_still
        for low, high, degree in elements:
            if low in jumps and (low == first or keeps_node):
                yield Element(low, low + self._gap(low), GAP)
            yield Element(low + self._gap(low) * (low in jumps), high - self._gap(high) * (high in jumps), degree)
            if high in jumps:
                yield Element(high - self._gap(high), high + self._gap(high) * (high != last and not keeps_node), GAP)


def _cut_at(panels: Sequence[Panel], places: Sequence[float], least: float) -> Iterator[Panel]:
    """A panel's end gives way to a place that is next to it."""
    ends = [panel.high for panel in panels[:-1] if all(abs(panel.high - place) > least for place in places)]
    edges = sorted({panels[0].low, panels[-1].high, *ends, *places})
    for low, high in itertools.pairwise(edges):
        yield next(panel for panel in panels if panel.high >= (low + high) / 2)._replace(low=low, high=high)
