"""The first elements of an axis, from the data alone."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import MIRRORS, OPEN, PERIODIC, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.refinement.axis_mesh import GRADING, AxisMesh, Corner, Element, layers
from fracheat.solver.refinement.breaks import gap_at, is_cusp
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.subdivision import Panel, Subdivision
from fracheat.solver.space.elements.axis import GAP
from fracheat.solver.space.elements.inputs import has_linear_form

_BOUNDED_BELOW = 0.02  # an order of L, below which it smooths nothing
_MOST_COPIES = {1: 80, 2: 10, 3: 3}  # of breaks, that discrete jumps make; by dimension
_SMOOTH_COPY = 7  # an order of a break, from which it needs no edge of its own
_LAYER_PECLET = 30  # the largest Péclet number that an element at a wall resolves
_LEAST_POWER, _MOST_POWER = 0.1, 2.5  # at a corner: outside these, grading would take too many layers, or too few
_DEGREES_PER_DIGIT = 1.3  # for a smooth solution, on an element as wide as the domain
# Without steps in time, a further run costs more than higher degrees do. So a few elements start with ample ones.
_FEW_ELEMENTS, _AMPLE, _AMPLE_UP_TO = 12, 2.0, 21
_MERGED_WITHIN = 64  # gaps: nearer edges would leave no room for an element between them


def outward_cuts(influence: Influence, accuracy: float) -> list[float]:
    """Return the distances of the first edges beyond a side. They grow faster once only long jumps carry so far."""
    cuts, extent = [min((influence.span[1] - influence.span[0]) / 4, 2 * influence.length)], influence.extent(accuracy)
    while cuts[-1] < extent:
        cuts.append(cuts[-1] * (5 if cuts[-1] > 8 * influence.length else 3))
    return cuts


class InitialAxisMesh:
    """Turns the subdivision of an axis into elements, with the corners and gaps that the equation calls for."""

    def __init__(
        self, equation: Equation, axis: int, scales: CoefficientScales, influence: Influence, accuracy: float
    ) -> None:
        domain = equation.domain
        self._span, self._ends, self._dim = domain.spans[axis], domain.ends[axis], domain.dim
        self._spectral = domain.spectral_ends(axis)
        self._speed, self._D, self._power = scales.speeds[axis], scales.largest_D, domain.radial_power
        self._influence, self._accuracy = influence, accuracy
        # A gap would give a conservative D that vanishes at a wall a conductance there.
        is_uneven = not equation.diffusivity.depends_on.isdisjoint(AXES)
        D_vanishes = not (scales.least_D or (equation.conservative and is_uneven))
        terms = [term for term in equation.terms if axis in term.axes(domain.dim)]
        self._jump_lengths = [abs(term.z[axis]) for term in terms if isinstance(term, Jump) and term.z[axis]]
        self.has_long_jumps = any(not term.is_local for term in terms)
        self._has_density = any(not term.is_local and not isinstance(term, Jump) for term in terms)
        self._order = max((term.order(domain.dim) for term in terms), default=0.0)
        self._long_order = max((term.order(domain.dim) for term in terms if not term.is_local), default=0.0)
        self._is_singular = self._long_order >= _BOUNDED_BELOW
        self._jumps_may_last = self._order < _BOUNDED_BELOW or D_vanishes  # nothing smooths a jump of u
        is_band = domain.dim == 1 and equation.is_local and not equation.memory.is_wave
        self._needs_no_steps = is_band and has_linear_form(equation)
        self._gap = partial(gap_at, span=self._span)

    def __call__(self, subdivision: Subdivision, wraps_with_a_jump: bool) -> AxisMesh:
        breaks, panels = dict(subdivision.breaks), subdivision.panels
        may_jump = self._jumps_may_last or self._speed
        for place, kind in zip(self._span, self._ends, strict=True):
            if (kind == VALUE and may_jump) or (kind == PERIODIC and wraps_with_a_jump):
                breaks[place] = 0.0
        if self._jump_lengths:
            breaks = self._with_copies(breaks, panels[0].low, panels[-1].high)
            panels = list(_cut_at(panels, sorted(breaks), _MERGED_WITHIN * self._gap(max(breaks, key=abs, default=0))))
        elements = list(map(self._element, panels))
        if self._needs_no_steps and len(elements) <= _FEW_ELEMENTS:
            elements = [
                own._replace(degree=max(own.degree, min(int(_AMPLE * own.degree), _AMPLE_UP_TO))) for own in elements
            ]
        corners = {place: self._at_break(order) for place, order in breaks.items()}
        for end, (place, kind) in enumerate(zip(self._span, self._ends, strict=True)):
            if kind != OPEN:
                corners[place] = self._at_wall(kind, breaks.get(place, 1.0), self._spectral[end])
            if kind == VALUE or kind in MIRRORS:
                index = end * (len(elements) - 1)
                elements[index : index + 1] = self._with_boundary_layer(elements[index], end)
        jumps = {place for place, order in breaks.items() if not order}
        elements = list(self._with_gaps(elements, jumps))
        for place, side in itertools.product(jumps & set(corners), (-1, 1)):
            corners[place + side * self._gap(place)] = corners[place]
        is_periodic = self._ends[0] == PERIODIC
        return AxisMesh(
            tuple(elements), corners, is_periodic, self._span, self._has_density, radial_power=self._power
        ).balanced()

    def beyond(self, subdivision: Subdivision) -> list[Element]:
        """Return the elements past a value wall, from the subdivision of its values there."""
        elements = list(map(self._element, subdivision.panels))
        jumps = {place for place, order in subdivision.breaks.items() if not order}
        return list(self._with_gaps(elements, jumps - {elements[0].low, elements[-1].high}))

    def _element(self, panel: Panel) -> Element:
        """Return the panel as an element, of the degree that the data need or that a solution is likely to need.

        A solution needs fewer degrees on a short element, and on one that lies far outside the domain.
        """
        (low, high), length = self._span, self._influence.length
        distance = max(low - panel.high, panel.low - high, 0)
        size = self._influence.of_panel(panel.low, panel.high) * (length / (length + distance))
        shortness = max(math.log10((high - low) / (panel.high - panel.low)), 0) + 1.2 * (distance > 2 * length)
        likely = math.ceil(2 + _DEGREES_PER_DIGIT * math.log10(size / self._accuracy) / (1 + shortness))
        return Element(panel.low, panel.high, max(likely, panel.degree + (self._dim == 1) * (panel.degree // 9), 2))

    def _at_break(self, order: float) -> Corner:
        """Return the corner at a break of that order in the data, which L smooths by its own order."""
        cause = "the data jump" if not order else "the data have a kink or a cusp"
        power = min(max(order + self._order, _LEAST_POWER), _MOST_POWER)
        return Corner(power, self._is_singular or is_cusp(order), cause)

    def _at_wall(self, kind: str, order: float, is_spectral: bool) -> Corner:
        """Return the corner at a wall of that kind, where the data have a break of that order."""
        if is_spectral and self._is_singular:
            power = self._order if self._order < 2 else min(4 - self._long_order, _MOST_POWER)
            return Corner(power, True, f"u behaves like distance^{power:.2g} at a spectral wall")
        if kind == VALUE and self._is_singular:
            power = self._order / 2 if self._order < 2 else 3 - self._long_order
            return Corner(power, True, f"long jumps meet a value wall, where u behaves like distance^{power:.2g}")
        if kind == PERIODIC:
            return self._at_break(order)._replace(cause="the data do not join smoothly where the axis wraps")
        return Corner(min(1 + self._order, _MOST_POWER), self._is_singular, "u has a steep layer at the wall")

    def _with_boundary_layer(self, element: Element, end: int) -> list[Element]:
        """Return the element at a wall, in layers that resolve what drift piles up there.

        An unresolved boundary layer would send ripples over the whole axis.
        """
        speed, width, count = self._speed, element.high - element.low, 0
        while speed and speed / width > _LAYER_PECLET * self._D * self._influence.rate_at(width):
            width, count = width * GRADING, count + 1
            if width < 1e3 * self._gap(0):  # no diffusion can hold it, and the gap takes the jump
                return [element]
        return layers(element, end, [element.degree] * (count + 1))

    def _with_copies(self, breaks: dict[float, float], low: float, high: float) -> dict[float, float]:
        """Return the breaks with their copies: a discrete jump copies each break, and each wall, to where it lands."""
        walls = {place: 1.0 for place, kind in zip(self._span, self._ends, strict=True) if kind != OPEN}
        known, smoothing = walls | breaks, 0 if self._order < _BOUNDED_BELOW else self._order
        queue, length = list(known.items()), high - low
        for place, order in queue:
            for landed in (place + sign * z for z in self._jump_lengths for sign in (1, -1)):
                if self._ends[0] == PERIODIC:
                    landed = low + (landed - low) % length
                elif (landed < low and self._ends[0] in MIRRORS) or (landed > high and self._ends[1] in MIRRORS):
                    landed = high - abs((landed - low) % (2 * length) - length)
                least = _MERGED_WITHIN * self._gap(landed)
                landed = next((other for other in known if abs(landed - other) < least), landed)
                matters = low < landed < high and self._influence.of_panel(landed, landed) > self._accuracy
                has_room = landed in known or len(known) < len(breaks) + _MOST_COPIES[self._dim]
                if matters and has_room and order + smoothing < known.get(landed, _SMOOTH_COPY):
                    known[landed] = order + smoothing
                    queue.append((landed, order + smoothing))
        return {place: order for place, order in known.items() if place in breaks or place not in walls}

    def _with_gaps(self, elements: Sequence[Element], jumps: set[float]) -> Iterator[Element]:
        """Yield the elements with a gap at each jump.

        Where a jump may last, its very place keeps a node, and so the value that the data give it.
        """
        first, last, keeps_node = elements[0].low, elements[-1].high, self._jumps_may_last
        for low, high, degree in elements:
            if low in jumps and (low == first or keeps_node):
                yield Element(low, low + self._gap(low), GAP)
            yield Element(low + self._gap(low) * (low in jumps), high - self._gap(high) * (high in jumps), degree)
            if high in jumps:
                yield Element(high - self._gap(high), high + self._gap(high) * (high != last and not keeps_node), GAP)


def _cut_at(panels: Sequence[Panel], places: Sequence[float], least: float) -> Iterator[Panel]:
    """Yield the panels, cut at these places. An end of a panel gives way to a place that is nearer than `least`."""
    ends = [panel.high for panel in panels[:-1] if all(abs(panel.high - place) > least for place in places)]
    edges = sorted({panels[0].low, panels[-1].high, *ends, *places})
    for low, high in itertools.pairwise(edges):
        yield next(panel for panel in panels if panel.high >= (low + high) / 2)._replace(low=low, high=high)
