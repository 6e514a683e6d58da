"""The whole discretisation of a problem, and the next one in a sequence that improves in every respect."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from fracheat.solver.model.beyond import read_beyond
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.refinement.along_u import NarrowFeatures
from fracheat.solver.refinement.axis_mesh import AxisMesh, Corner, Element, axis_of, matched
from fracheat.solver.refinement.breakpoints import TimeBreakpoints
from fracheat.solver.refinement.breaks import gap_at
from fracheat.solver.refinement.data_survey import DataSurvey
from fracheat.solver.refinement.diffusivity_floor import floor_for
from fracheat.solver.refinement.influence import Influence, is_empty_beyond
from fracheat.solver.refinement.initial_mesh import InitialAxisMesh, outward_cuts
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.tails import Tail, tails_of
from fracheat.solver.refinement.wall_jumps import felt_outside, wall_jumps
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.lobatto import MAX_DEGREE
from fracheat.solver.space.elements.space import ElementSpace, Fade
from fracheat.solver.support.arrays import Floats

# The nodes that the data may ask for along an axis, within the domain and beyond it: by dimension and long jumps.
_FIRST_NODES = {(1, False): (3200, 800), (1, True): (400, 240), (2, False): (120, 50), (3, False): (28, 14)}
_FADED_WITHIN = {1: 200, 2: 60, 3: 16}  # steps
_AT_A_WALL_JUMP = Corner(1.0, True, "the walls' values jump")
_UNDERSHOOT = 0.05  # of u's range: a solution that passes the data's range by more is taken at its word
_LEAST_SPREAD = 1e-4  # where nothing diffuses, a start at odds with a wall must still be passed
_SLUGS_LAST_FROM = 0.9  # α. Longer memory spreads a slug over the whole way that it has come
_STEEP = 50.0  # the largest D over the least
_LOST_BY_THE_FLOOR = 0.1  # of the tolerance. A lower floor under D only makes ripples at the front count more
_MOST_HIDDEN = 30.0
_FARTHEST = 1e15  # widths of the domain


class ElementMesh:
    """`times` are those wanted, and rise from above 0."""

    def __init__(self, equation: Equation, times: Floats, accuracy: float) -> None:
        self.domain = domain = equation.domain
        end = float(times[-1])
        self.scales, self._stretch, self._end = CoefficientScales(equation, end), 1.0, end
        self.influences = [Influence(equation, self.scales, axis) for axis in range(domain.dim)]
        self._firsts = [
            InitialAxisMesh(equation, n, self.scales, influence, accuracy)
            for n, influence in enumerate(self.influences)
        ]
        cuts = [outward_cuts(influence, influence.extent(accuracy)) for influence in self.influences]
        edges = [[*span] for span in domain.spans]
        for side in domain.sides(OPEN):
            edges[side.axis] = sorted(edges[side.axis] + self._outwards(side, cuts[side.axis]))
        data = self.data = DataSurvey(equation, edges, end, accuracy)
        self.features: NarrowFeatures | None = None
        self._searched = (np.inf, -np.inf)  # the range of u
        poles = data.poles_in_time()
        self.breakpoints = TimeBreakpoints(data.in_time(accuracy), poles, times, accuracy)
        self.rough_in_time = self.breakpoints.findings.rough
        self.rough: frozenset[str] = frozenset()
        self.is_erratic = bool(self.rough_in_time)  # errors then fall unevenly, and two runs may agree by chance
        self._fades: list[Fade] = []
        walls = self.value_keys = {equation.walls[side].key for side in domain.sides(VALUE)}
        self.axis_meshes: list[AxisMesh] = []
        breaks = []
        self._beyond: dict[Side, list[Element]] = {}
        for axis, (first, influence) in enumerate(zip(self._firsts, self.influences, strict=True)):
            most = _FIRST_NODES[domain.dim, first.is_crossed and domain.dim == 1]
            findings, wraps_with_a_jump = data.along(axis, influence, most)
            self.axis_meshes.append(first(findings, wraps_with_a_jump))
            breaks.append(findings.breaks)
            self.rough |= findings.rough
            self.is_erratic |= bool(findings.rough - findings.endless)
            for side in (side for side in domain.sides(OPEN) if side.axis == axis and influence.has_heavy_tail):
                self._fades += data.fades(side, findings, _FADED_WITHIN[domain.dim])
            for side in (side for side in domain.sides(VALUE) if side.axis == axis and first.is_crossed):
                with read_beyond(side):
                    found = data.beyond(side, self._outwards(side, [0, *cuts[axis]]), influence, most[1] // 2)
                self._beyond[side] = first.beyond(found)
                self.rough |= found.rough
                self._fades += data.fades(side, found, _FADED_WITHIN[domain.dim])
        self.is_erratic |= bool(self.rough - {fade.key for fade in self._fades})
        self._averagings = data.averagings(self.rough)
        self.is_erratic |= any(averaging.poles for averaging in self._averagings.values())
        self.wall_jumps = wall_jumps(equation, breaks, times, accuracy) if domain.dim > 1 else []
        self.axis_meshes = [self._with_wall_jumps(axis_mesh, n) for n, axis_mesh in enumerate(self.axis_meshes)]
        drifting = domain.sides(OPEN) if equation.conservative and equation.velocity else ()
        self._empty_cuts = tuple((side.axis, side.end) for side in drifting if is_empty_beyond(equation, side))
        self._equation, self._range_of_u = equation, equation.data_range
        self._floor = floor_for(equation, *self._range_of_u, end, accuracy)
        self.is_erratic |= self.has_dry_front
        # Unless something mixes far errors with like ones, long jumps feel only the little that a smooth kernel sees.
        self._is_blurred = not self.rough or not (equation.is_nonlinear or self.rough - {"initial", "source"} - walls)
        self.has_discrete_jumps = any(isinstance(term, Jump) for term in equation.terms)
        self._is_blurred &= not self.has_discrete_jumps

    @cached_property
    def space(self) -> ElementSpace:
        axes = tuple(axis_mesh.axis for axis_mesh in self.axis_meshes)
        outside = {(side.axis, side.end): self._exterior(side) for side in self._beyond}
        beyond = tuple((outside.get((n, 0)), outside.get((n, 1))) for n in range(len(axes)))
        weights = (
            influence.importance(axis.x, self._stretch) for influence, axis in zip(self.influences, axes, strict=True)
        )
        data = self._averagings, tuple(self._fades), self.breakpoints.windows
        return ElementSpace(axes, beyond, tuple(weights), *data, self._floor, self._empty_cuts)

    @property
    def has_dry_front(self) -> bool:
        """Whether u influences values at which D nearly vanishes, outside the conservative form."""
        return self._floor is not None and self._floor.is_reached

    @property
    def has_steep_diffusivity(self) -> bool:
        """Whether D depends on u, and varies enough to give a front a sharp foot."""
        uses_u = "u" in self._equation.diffusivity.depends_on
        return uses_u and _STEEP * self.scales.least_D < self.scales.largest_D

    @property
    def spread(self) -> float:
        """The share of the domain over which an error of the steps spreads.

        Without drift, the steps miss only waves that decay within them. With it, they may miss a slug that lasts.
        """
        if not any(self.scales.speeds):
            return 1.0
        return max(math.prod(influence.mixed_share for influence in self.influences), _LEAST_SPREAD)

    @property
    def hidden_by_steps(self) -> float:
        """The factor by which a step's last terms may understate its error.

        A slug that passes a place within a small share of a step hardly shows in its polynomial, and is wiped out.
        """
        if self._equation.alpha < _SLUGS_LAST_FROM:
            return 1.0
        return min(max(1.0, *(influence.widths_travelled for influence in self.influences)), _MOST_HIDDEN)

    @property
    def least_error(self) -> float:
        """What the data's poles cost, however far the refinement goes."""
        poles = (pole for averaging in self._averagings.values() for pole in averaging.poles)
        return max((self.breakpoints.least_error, *(pole.uncertainty for pole in poles)))

    def fades(self, key: str, axis: int) -> bool:
        """Whether that field gives way to its mean beyond a side of that axis."""
        return any(fade[:2] == (key, axis) for fade in self._fades)

    def search_u(self, low: float, high: float) -> None:
        """Note the range of a solution, and search it for features unless that has been done."""
        (least, most), margin = self._range_of_u, _UNDERSHOOT * (high - low)
        self._range_of_u = low if low < least - margin else least, high if high > most + margin else most
        if low < self._searched[0] or high > self._searched[1]:
            margin = (high - low) / 20
            self._searched = min(low - margin, self._searched[0]), max(high + margin, self._searched[1])
            self.features = self.data.along_u(*self._searched)
            self.is_erratic |= self.features is not None

    def tails(self, t: Floats, frames: Floats, size: float) -> list[list[Tail]]:
        """For each axis and element, from values that are indexed [time, node, …]."""
        found, felt = [], np.exp(-np.minimum(self.scales.growth_rate * (self._end - t), 200))
        for n, (axis_mesh, influence) in enumerate(zip(self.axis_meshes, self.influences, strict=True)):
            own = self.space.importance[n].reshape(-1, *[1] * (len(self.axis_meshes) - 1 - n))
            values = frames * (self.space.weights / own / size if len(self.axis_meshes) > 1 else 1 / size)
            importance, blur = influence.of_elements(axis_mesh.axis, self._stretch, self._is_blurred)
            if self.wall_jumps:
                importance = importance * felt_outside(
                    self.wall_jumps, n, np.array(axis_mesh.axis.edges), axis_mesh.span
                )
            weights = importance * self._at_poles(axis_mesh, n), blur
            singular = np.array([axis_mesh.singular_end(element) is not None for element in axis_mesh.elements])
            columns = np.moveaxis(values, n + 1, 0).reshape(axis_mesh.axis.size, -1)
            found.append(
                tails_of(axis_mesh.axis, columns, *weights, singular, np.repeat(felt, columns.shape[1] // len(t)))
            )
            if self.features:
                leaps = self.features.leaps(axis_mesh.axis, np.moveaxis(frames, n + 1, 0).reshape(columns.shape))
                pairs = zip(found[-1], (leaps * weights[0] / size).tolist(), strict=True)
                found[-1] = [tail if leap <= tail.error else Tail(leap, 0.9, (False, False)) for tail, leap in pairs]
        return found

    def refined(
        self, tails: Sequence[Sequence[Tail]], aim: float, tolerance: float, is_unexplained: bool
    ) -> tuple[Self, float]:
        """With the error that is expected of it. `is_unexplained` says that the tails missed the last error."""
        mesh = copy.copy(self)
        vars(mesh).pop("space", None)
        mesh._stretch = self._stretch * (2 if is_unexplained else 1)
        findings = self.data.in_time(aim) if is_unexplained and not self.rough_in_time else self.breakpoints.findings
        mesh.breakpoints = self.breakpoints.refined(self.breakpoints.findings if findings.rough else findings, aim)
        if mesh._floor is not None or self._range_of_u != self._equation.data_range:
            mesh._floor = floor_for(self._equation, *self._range_of_u, self._end, _LOST_BY_THE_FLOOR * tolerance)
            mesh.is_erratic |= mesh.has_dry_front
        axis_meshes, expected = zip(*map(AxisMesh.refined, self.axis_meshes, tails, [aim] * len(tails)), strict=True)
        mesh.axis_meshes, mesh._fades = (
            list(axis_meshes),
            [fade._replace(reach=1.3 * fade.reach) for fade in self._fades],
        )
        for side in self.domain.sides(OPEN):
            axis_mesh = mesh.axis_meshes[side.axis]
            mesh.axis_meshes[side.axis] = replace(
                axis_mesh, elements=tuple(mesh._widened(side, axis_mesh.elements, aim))
            )
        mesh._beyond = {side: mesh._widened(side, _raised(elements), aim) for side, elements in self._beyond.items()}
        return mesh, max(expected)

    def _at_poles(self, axis_mesh: AxisMesh, axis: int) -> Floats:
        """For each element, its error over its tail."""
        factors, edges = np.ones(len(axis_mesh.elements)), np.array(axis_mesh.axis.edges)
        poles = (pole for (_, n), averaging in self._averagings.items() if n == axis for pole in averaging.poles)
        for pole in poles:
            power = axis_mesh.corners[pole.place].power if pole.place in axis_mesh.corners else 1.0
            is_beside = np.minimum(*np.abs([edges[:-1], edges[1:]] - np.array(pole.place))) < 4 * gap_at(
                pole.place, axis_mesh.span
            )
            factors[is_beside] = max(1 / power, 1)
        return factors

    def _with_wall_jumps(self, axis_mesh: AxisMesh, axis: int) -> AxisMesh:
        """The chain with a singular corner at each of them."""
        places = {jump.place[axis] for jump in self.wall_jumps if axis in jump.place}
        near = (
            corner
            for corner in axis_mesh.corners
            if any(abs(corner - x) < 4 * gap_at(x, axis_mesh.span) for x in places)
        )
        return (
            replace(axis_mesh, corners={**axis_mesh.corners, **dict.fromkeys(near, _AT_A_WALL_JUMP)})
            if places
            else axis_mesh
        )

    def _outwards(self, side: Side, distances: Sequence[float]) -> list[float]:
        return [self.domain.spans[side.axis][side.end] + (2 * side.end - 1) * distance for distance in distances]

    def _widened(self, side: Side, elements: Sequence[Element], aim: float) -> list[Element]:
        influence, (low, high) = self.influences[side.axis], self.domain.spans[side.axis]
        cuts = [abs(elements[-side.end][side.end] - (low, high)[side.end])]
        while len(cuts) < 2 or cuts[-1] < influence.extent(aim, self._stretch):
            cuts.append(cuts[-1] * (5 if influence.has_heavy_tail else 1.6))
        if cuts[0] > _FARTHEST * (high - low):
            return list(elements)
        edges = sorted([elements[-side.end][side.end], *self._outwards(side, cuts[1:])])
        more = [Element(one, two, 2) for one, two in pairwise(edges)]
        return sorted([*elements, *more])

    def _exterior(self, side: Side) -> Axis:
        elements, own = list(self._beyond[side]), self.axis_meshes[side.axis].elements
        nearest = elements.pop(side.end - 1)
        if (gap := own[-side.end]).degree == GAP:  # so that the wall's node, which counts as inside, weighs nothing
            wall, edge = gap[side.end], 2 * gap[side.end] - gap[1 - side.end]
            elements.append(Element(min(wall, edge), max(wall, edge), GAP))
            nearest = nearest._replace(low=edge) if side.end else nearest._replace(high=edge)
        return axis_of(sorted(elements + matched(nearest, 1 - side.end, own[::-1] if side.end else own)))


def _raised(elements: Sequence[Element]) -> list[Element]:
    return [element._replace(degree=min(element.degree + (element.degree != GAP), MAX_DEGREE)) for element in elements]
