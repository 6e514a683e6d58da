"""The elements of one axis, and their hp-refinement.

An element whose Legendre terms fall quickly gets a higher degree. Where they fall slowly it is halved, or, if the
trouble lies at a wall or a break, it is cut into *layers*: elements that shrink geometrically towards that *corner*.
"""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

from fracheat.solver.refinement.breaks import gap_at
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.space.elements.axis import GAP, MAX_DEGREE, Axis

GRADING = 0.25  # the width of each layer over that of the next
_LAYER_DECAY = 3.0  # the Legendre terms of a power fall by this factor on such a layer
_WIDEST_STEP = 10.0  # a ratio of neighbouring widths, beyond which the wider element cannot follow the jumps' kernel
_NEGLIGIBLE = 30  # an error so many times below the target needs only the least refinement
# Ratios of one Legendre term to the one before, above which layers or halves gain more than a higher degree.
_SLOW_AT_A_SINGULARITY, _SLOW_AT_A_CORNER, _SLOW_ELSEWHERE = 0.4, 0.45, 0.7
_TRUSTED_DEGREE = 7  # fewer terms may fall quickly even at a singularity
_LOW_DEGREE = 5  # more gains nothing on an element that holds a singularity or a kink
_NEARLY_THERE, _FAR_OFF = 1.5, 8  # errors over the target: a slow element keeps its width, or is cut in four
_HALF_DEGREE = 0.65  # of an element's degree gives each of its halves about the same accuracy
_UNSEEN_LAYER = 0.03  # of max|u|: a larger error at a wall shows a layer far thinner than its element
WAVE_DEGREE = 18  # for an oscillation: it takes few nodes for each wavelength, and leaves room to be raised
_HALF_DEGREE_OF_A_WAVE = 0.75  # like `_HALF_DEGREE`
_UNRESOLVED_WAVE = 0.65  # a ratio of one Legendre term to the one before, above which the terms have not begun to fall


class Element(NamedTuple):
    low: float
    high: float
    degree: int


class Corner(NamedTuple):
    """A wall or a break in the data, next to which u should behave like the distance to this power.

    At a singular one, that holds on all scales. `cause` is what a warning says of it.
    """

    power: float
    is_singular: bool
    cause: str


def axis_of(elements: Sequence[Element], is_periodic: bool = False, radial_power: int = 0) -> Axis:
    edges = (elements[0].low, *(element.high for element in elements))
    return Axis(edges, tuple(element.degree for element in elements), is_periodic, radial_power)


def layers(element: Element, end: int, degrees: Sequence[int]) -> list[Element]:
    """Return the element in layers that shrink towards that end, with these degrees, the largest layer's first."""
    corner, other = element[end], element[1 - end]
    cuts = [corner + (other - corner) * GRADING**n for n in range(1, len(degrees))]
    pairs = zip([other, *cuts], [*cuts, corner], degrees, strict=True)
    return sorted(Element(min(one, two), max(one, two), degree) for one, two, degree in pairs)


def matched(element: Element, end: int, others: Sequence[Element]) -> list[Element]:
    """Return the element in layers that mirror the `others`, which lead away from that end, at half of their degree.

    Long jumps need that on both sides of a corner, even if u is flat or given on one of them.
    """
    others, width = [other for other in others if other.degree != GAP], element.high - element.low
    count = max(math.ceil(math.log((others[0].high - others[0].low) / width, GRADING) - 0.5), 0)
    degrees, reached = [], list(accumulate(other.high - other.low for other in others))
    for n in range(count + 1):
        mirrored = others[min(bisect(reached, width * GRADING**n / 2), len(others) - 1)]
        degrees.append(max(mirrored.degree // 2 + 2, element.degree // (n + 1)))
    return layers(element, end, degrees)


@dataclass(frozen=True, eq=False)
class AxisMesh:
    """The elements along one axis, with those beyond its open sides, and its corners by their places."""

    elements: tuple[Element, ...]
    corners: Mapping[float, Corner]
    is_periodic: bool
    span: tuple[float, float]  # the domain's
    has_jump_density: bool  # L has long jumps along it, other than discrete ones
    keeps_waves: bool = False  # detail travels far, so slowly falling terms show an oscillation and no local feature
    radial_power: int = 0

    @cached_property
    def axis(self) -> Axis:
        return axis_of(self.elements, self.is_periodic, self.radial_power)

    def touches_singular_corner(self, element: Element) -> bool:
        return any(end in self.corners and self.corners[end].is_singular for end in element[:2])

    def is_shortest(self, element: Element) -> bool:
        """Return whether floating point allows no shorter element there."""
        return element.degree == GAP or (element.high - element.low) * GRADING < self._least_width(element.low)

    def _least_width(self, place: float) -> float:
        """Return the least width of an element there. Next to a gap, a shorter one would hide the gap's error."""
        return gap_at(place, self.span) * (4 if len(self.axis.gaps) else 1)

    def refined(self, tails: Sequence[Tail], target: float) -> tuple[Self, float]:
        """Return a mesh that is better in every element, and the error expected if it falls short."""
        elements, expected = [], 0.0
        for element, tail in zip(self.elements, tails, strict=True):
            parts, error = self._refined(element, tail, target)
            elements += parts
            expected = max(expected, error)
        return replace(self, elements=tuple(elements)).balanced(), expected

    def balanced(self) -> Self:
        """Return the mesh with no element far wider than its neighbour, if long jumps need that."""
        elements = list(self.elements)
        for end in (0, 1) if self.has_jump_density else ():
            parts = []
            for n, element in enumerate(elements):
                after, before = elements[n + 1 :], elements[:n]
                others = after + before * self.is_periodic if end else (after * self.is_periodic + before)[::-1]
                nearest = next((other for other in others if other.degree != GAP), element)
                is_wide = element.high - element.low > _WIDEST_STEP * (nearest.high - nearest.low)
                parts += matched(element, end, others) if is_wide else [element]
            elements = parts
        return replace(self, elements=tuple(elements))

    def _refined(self, element: Element, tail: Tail, target: float) -> tuple[list[Element], float]:
        """Return what replaces the element, and the error expected of that; 0 if it should reach the target."""
        degree, error, decay = element.degree, tail.error, tail.decay
        if self.is_shortest(element):
            return [element._replace(degree=degree + (GAP < degree <= _LOW_DEGREE))], 0.0
        ends = [end for end in (0, 1) if element[end] in self.corners and tail.peaks_at[end]]
        is_singular, matters = any(self.corners[element[end]].is_singular for end in ends), error > target / _NEGLIGIBLE
        if error <= target and not (is_singular and matters):  # it must still differ from the last run's
            higher = degree + 1 + (matters and degree > 2)
            return [element._replace(degree=higher)] if higher <= MAX_DEGREE else _halves(element, 3 * higher // 4), 0.0
        needed = degree + max(math.ceil(math.log(target / max(error, target)) / math.log(decay)), 2)
        shows_singularity = is_singular and (decay > _SLOW_AT_A_SINGULARITY or degree < _TRUSTED_DEGREE)
        if self.keeps_waves and not shows_singularity:
            return _for_a_wave(element, needed, tail, target)
        if shows_singularity or (ends and needed > MAX_DEGREE and decay > _SLOW_AT_A_CORNER):
            halves = _halves(element, degree) if len(ends) == 2 else [element]
            graded = [self._graded(half, end, error, target) for half, end in zip(halves, ends, strict=True)]
            return [part for parts, _ in graded for part in parts], max(left for _, left in graded)
        is_slow = decay > min(_SLOW_ELSEWHERE, 0.12 ** (2 / max(degree, 6)))  # or half of the terms gain under a digit
        if needed <= min(MAX_DEGREE, 2 * degree + 6) and (not is_slow or error < _NEARLY_THERE * target):
            return [element._replace(degree=needed)], 0.0
        if is_slow:  # a front or a kink, which is worth no high degree
            halves = _halves(element, max(min(degree, _LOW_DEGREE), math.ceil(_HALF_DEGREE * degree), 4))
            if error > _FAR_OFF * target and halves[0].degree < 9 and not self.is_shortest(halves[0]):
                return [part for half in halves for part in _halves(half, half.degree)], error / 8
            return halves, error / 4
        return _halves(element, min(math.ceil(_HALF_DEGREE * needed), degree + 6, 20)), error * decay ** (degree / 2)

    def _graded(self, element: Element, end: int, error: float, target: float) -> tuple[list[Element], float]:
        """Return the element in as many layers as the target needs towards that end, and the error expected."""
        power, is_singular, _ = self.corners[element[end]]
        shrinking = GRADING**power
        room = math.floor(math.log(self._least_width(element[end]) / (element.high - element.low), GRADING))
        most = 99 if is_singular else 2 + (error > _UNSEEN_LAYER)  # a few layers may reach a boundary layer's width
        count = max(min(math.ceil(math.log(target / error, shrinking)), most, room), 1)
        left = error * shrinking**count
        if not is_singular:  # a boundary layer, which needs as high a degree as anything else
            degree = min(max(element.degree, round(3 - 1.2 * math.log10(target))), 18)
            return layers(element, end, [degree] * (count + 1)), left
        target = max(target, left / 100)  # where the corner cannot be resolved, its layers need not be
        amplitude = min(error * element.degree ** (2 * power), 1)
        wanted = [math.log(amplitude * shrinking**n / target, _LAYER_DECAY) for n in range(count + 1)]
        degrees = [min(max(math.ceil(degree), 4), MAX_DEGREE - 2) for degree in wanted]
        degrees[0], degrees[-1] = max(degrees[0], element.degree), max(degrees[-1], min(element.degree, _LOW_DEGREE))
        return layers(element, end, degrees), 0.0


def _for_a_wave(element: Element, needed: int, tail: Tail, target: float) -> tuple[list[Element], float]:
    """Return equal parts of a high degree, and the error expected. `needed` is the degree that the terms forecast."""
    degree, is_unresolved = element.degree, tail.decay > _UNRESOLVED_WAVE and tail.error > _NEARLY_THERE * target
    if needed <= min(MAX_DEGREE, 2 * degree + 6) and not is_unresolved:
        return [element._replace(degree=needed)], 0.0
    if 2 * degree <= WAVE_DEGREE:
        return [element._replace(degree=min(2 * degree + 4, WAVE_DEGREE))], tail.error / 4
    if is_unresolved:
        return _halves(element, min(degree, WAVE_DEGREE)), tail.error / 4
    of_halves = min(math.ceil(_HALF_DEGREE_OF_A_WAVE * needed), degree + 4, MAX_DEGREE - 2)
    return _halves(element, of_halves), tail.error * tail.decay ** (degree / 2)


def equal_parts(element: Element, count: int, degree: int) -> list[Element]:
    """Return the element in so many parts of that degree."""
    cuts = [element.low + (element.high - element.low) * n / count for n in range(1, count)]
    return [Element(low, high, degree) for low, high in pairwise([element.low, *cuts, element.high])]


def _halves(element: Element, degree: int) -> list[Element]:
    middle = (element.low + element.high) / 2
    return [Element(element.low, middle, degree), Element(middle, element.high, degree)]
