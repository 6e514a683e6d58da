"""The elements of one axis, and how they are refined.

An element whose Legendre terms fall quickly gets a higher degree. Where they fall slowly it is halved, or, if the
trouble lies at a wall or a break, it is cut into layers that shrink towards that corner.
"""

import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Self

from fracheat.solver.refinement.breaks import gap_at
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.lobatto import MAX_DEGREE

LAYER = 0.25  # each is this share of the next
_WIDEST_STEP = 10.0
_LAYER_DECAY = 3.0  # of the Legendre terms of a power, on such a layer


class Element(NamedTuple):
    low: float
    high: float
    degree: int


class Corner(NamedTuple):
    """Next to it, u should behave like the distance to this power. At a singular one, that holds on all scales."""

    power: float
    is_singular: bool
    cause: str


def axis_of(elements: Sequence[Element], is_periodic: bool = False) -> Axis:
    edges = (elements[0].low, *(element.high for element in elements))
    return Axis(edges, tuple(element.degree for element in elements), is_periodic)


def layers(element: Element, end: int, degrees: Sequence[int]) -> list[Element]:
    """Shrinking towards that end, with these degrees from the largest layer to the smallest."""
    corner, other = element[end], element[1 - end]
    cuts = [corner + (other - corner) * LAYER**n for n in range(1, len(degrees))]
    pairs = zip([other, *cuts], [*cuts, corner], degrees, strict=True)
    return sorted(Element(min(one, two), max(one, two), degree) for one, two, degree in pairs)


def matched(element: Element, end: int, others: Sequence[Element]) -> list[Element]:
    """In layers that mirror the others, which lead away from that end. Half of their degree will do.

    Long jumps need that on both sides of a corner, even if u is flat or given on one of them.
    """
    others, width = [other for other in others if other.degree != GAP], element.high - element.low
    count = max(math.ceil(math.log((others[0].high - others[0].low) / width, LAYER) - 0.5), 0)
    degrees, reached = [], list(accumulate(other.high - other.low for other in others))
    for n in range(count + 1):
        mirrored = others[min(bisect(reached, width * LAYER**n / 2), len(others) - 1)]
        degrees.append(max(mirrored.degree // 2 + 2, element.degree // (n + 1)))
    return layers(element, end, degrees)


@dataclass(frozen=True, eq=False)
class AxisMesh:
    elements: tuple[Element, ...]
    corners: Mapping[float, Corner]
    is_periodic: bool
    span: tuple[float, float]  # the domain's
    is_crossed: bool  # by long jumps that have a density

    @cached_property
    def axis(self) -> Axis:
        return axis_of(self.elements, self.is_periodic)

    def singular_end(self, element: Element) -> int | None:
        ends = (end for end in (0, 1) if element[end] in self.corners and self.corners[element[end]].is_singular)
        return next(ends, None)

    def is_stuck(self, element: Element) -> bool:
        """Floating point allows no shorter one."""
        return element.degree == GAP or (element.high - element.low) * LAYER < self._shortest(element.low)

    def _shortest(self, place: float) -> float:
        """Next to a gap, a shorter element's tail would hide what happens within that."""
        return gap_at(place, self.span) * (4 if len(self.axis.gaps) else 1)

    def refined(self, tails: Sequence[Tail], aim: float) -> tuple[Self, float]:
        """Better in every element, and with errors of about `aim` where that can be had at once; and those expected."""
        elements, expected = [], 0.0
        for element, tail in zip(self.elements, tails, strict=True):
            parts, error = self._refined(element, tail, aim)
            elements += parts
            expected = max(expected, error)
        return replace(self, elements=tuple(elements)).balanced(), expected

    def balanced(self) -> Self:
        """Where long jumps cross, no element may be far wider than its neighbour."""
        elements = list(self.elements)
        for end in (0, 1) if self.is_crossed else ():
            parts = []
            for n, element in enumerate(elements):
                after, before = elements[n + 1 :], elements[:n]
                others = after + before * self.is_periodic if end else (after * self.is_periodic + before)[::-1]
                nearest = next((other for other in others if other.degree != GAP), element)
                is_wide = element.high - element.low > _WIDEST_STEP * (nearest.high - nearest.low)
                parts += matched(element, end, others) if is_wide else [element]
            elements = parts
        return replace(self, elements=tuple(elements))

    def _refined(self, element: Element, tail: Tail, aim: float) -> tuple[list[Element], float]:
        degree, error = element.degree, tail.error
        if degree == GAP or (self.is_stuck(element) and degree > 5):
            return [element], 0.0
        ends = [end for end in (0, 1) if element[end] in self.corners and tail.leans[end]]
        is_singular = any(self.corners[element[end]].is_singular for end in ends)
        if self.is_stuck(element):
            return [element._replace(degree=degree + 1)], 0.0
        if error <= aim and not (is_singular and error > aim / 30):
            return list(_fitting(element, degree + 1 + (error > aim / 30 and degree > 2))), 0.0
        needed = degree + max(math.ceil(math.log(aim / max(error, aim)) / math.log(tail.decay)), 2)
        if ends and ((is_singular and (tail.decay > 0.4 or degree < 7)) or (needed > MAX_DEGREE and tail.decay > 0.45)):
            halves = _halves(element, degree) if len(ends) == 2 else [element]
            graded = [self._graded(half, end, error, aim) for half, end in zip(halves, ends, strict=True)]
            return [part for parts, _ in graded for part in parts], max(left for _, left in graded)
        is_slow = tail.decay > min(0.7, 0.12 ** (2 / max(degree, 6)))
        if needed <= min(MAX_DEGREE, 2 * degree + 6) and (not is_slow or error < 1.5 * aim):
            return [element._replace(degree=needed)], 0.0
        if is_slow:  # a front or a kink, which is worth no high degree
            halves = _halves(element, max(min(degree, 5), math.ceil(0.65 * degree), 4))
            if error > 8 * aim and halves[0].degree < 9 and not self.is_stuck(halves[0]):
                return [part for half in halves for part in _halves(half, half.degree)], error / 8
            return halves, error / 4
        return _halves(element, min(math.ceil(0.65 * needed), degree + 6, 20)), error * tail.decay ** (degree / 2)

    def _graded(self, element: Element, end: int, error: float, aim: float) -> tuple[list[Element], float]:
        power, is_singular, _ = self.corners[element[end]]
        shrinking = LAYER**power
        room = math.floor(math.log(self._shortest(element[end]) / (element.high - element.low), LAYER))
        count = max(
            min(math.ceil(math.log(aim / error, shrinking)), 99 if is_singular else 2 + (error > 0.03), room), 1
        )
        left = error * shrinking**count
        if not is_singular:  # a boundary layer, which needs as high a degree as anything else
            degree = min(max(element.degree, round(3 - 1.2 * math.log10(aim))), 18)
            return layers(element, end, [degree] * (count + 1)), left
        aim = max(aim, left / 100)  # where the corner cannot be resolved, its layers need not be
        amplitude = min(error * element.degree ** (2 * power), 1)
        wanted = [math.log(amplitude * shrinking**n / aim, _LAYER_DECAY) for n in range(count + 1)]
        degrees = [min(max(math.ceil(degree), 4), MAX_DEGREE - 2) for degree in wanted]
        degrees[0], degrees[-1] = max(degrees[0], element.degree), max(degrees[-1], min(element.degree, 5))
        return layers(element, end, degrees), 0.0


def _halves(element: Element, degree: int) -> list[Element]:
    middle = (element.low + element.high) / 2
    return [Element(element.low, middle, degree), Element(middle, element.high, degree)]


def _fitting(element: Element, degree: int) -> Iterator[Element]:
    yield from [element._replace(degree=degree)] if degree <= MAX_DEGREE else _halves(element, 3 * degree // 4)
