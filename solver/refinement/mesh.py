"""All that one run is discretised with: the first such mesh from the data, and each further one from the last."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from fracheat.solver.memory.wave import Wave
from fracheat.solver.model.domain import Side, read_beyond
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.operators.jump import Jump
from fracheat.solver.refinement.axis_mesh import AxisMesh, Element, axis_of, matched
from fracheat.solver.refinement.breakpoints import TimeBreakpoints
from fracheat.solver.refinement.data_survey import AVERAGED, DataSurvey, NarrowFeatures
from fracheat.solver.refinement.influence import Influence, is_empty_beyond
from fracheat.solver.refinement.initial_mesh import InitialAxisMesh, outward_cuts
from fracheat.solver.refinement.margins import SafetyMargins
from fracheat.solver.refinement.scales import CoefficientScales
from fracheat.solver.refinement.subdivision import Subdivision
from fracheat.solver.refinement.tails import Tail
from fracheat.solver.refinement.wall_jumps import felt_outside, wall_jumps, with_singular_corners
from fracheat.solver.refinement.wave_reach import WaveReach
from fracheat.solver.space.elements.axis import GAP, MAX_DEGREE, Axis
from fracheat.solver.space.elements.dry_media import floor_for
from fracheat.solver.space.elements.inputs import has_linear_form
from fracheat.solver.space.elements.space import ElementSpace, Taper
from fracheat.solver.support.arrays import Floats

# The nodes that the data may ask for along an axis, within the domain and beyond it: by dimension and long jumps.
_FIRST_NODES = {(1, False): (3200, 800), (1, True): (400, 240), (2, False): (120, 50), (3, False): (28, 14)}
_FIRST_NODES_OF_A_WAVE = {(1, False): 1300, (1, True): 600, (2, False): 130, (3, False): 32}  # likewise, in all
_KEEPS_WAVES_FROM = 1.4  # α: below it, a wave is damped within about two wavelengths
_UNDERSHOOT = 0.05  # of u's range: a solution that passes the data's range by less is taken to oscillate
_LOST_BY_THE_FLOOR = 0.1  # of the tolerance. A lower floor under D only makes ripples at the front count more
_TAPER_GROWTH = 1.3  # with each refinement, so that two runs differ by what a taper costs
_CUT_GROWTH = {True: 5, False: 1.6}  # from one far element to the next, by whether influence falls like a power
_CENTRAL_SHARE = 0.25  # of an inner radius, at the least, for the element at the centre. A sliver there gains nothing
_FARTHEST = 1e15  # widths of the domain: from farther off, the whole domain is lost in rounding


class ElementMesh:
    """The elements of each axis and the breakpoints in time, for the wanted `times`, which rise from above 0.

    `rough` and `rough_in_time` have the keys of the fields that polynomials cannot follow. With such data, poles or
    fronts, it `converges_unevenly`: two runs may agree by chance. It `skips_tables` in time while Laplace inversion,
    which takes their rows as they are, may do without breakpoints for them.
    """

    def __init__(self, equation: Equation, times: Floats, accuracy: float, near: Self | None = None) -> None:
        """`near` is the mesh of a nearly equal equation. Its survey in time serves again if the data are the same."""
        self.equation, self.domain, domain, end = equation, equation.domain, equation.domain, float(times[-1])
        self.scales = CoefficientScales(equation, end)
        self.influences = [Influence(equation, self.scales, axis) for axis in range(domain.dim)]
        self.waves: list[WaveReach] = []  # for each axis, if u is a wave
        if isinstance(wave := equation.memory, Wave):
            self.waves = [WaveReach(wave, one, self.scales.least_D, float(times[0])) for one in self.influences]
        self.margins = SafetyMargins(equation, self.scales, self.influences)
        reads_beyond = not equation.is_local or any(domain.sides(OPEN))
        cuts = [outward_cuts(one, accuracy) if reads_beyond else [] for one in self.influences]
        edges = [[*span] for span in domain.spans]
        for side in domain.sides(OPEN):
            edges[side.axis] = sorted(edges[side.axis] + self._outwards(side, cuts[side.axis]))
        self.data = DataSurvey(equation, edges, end, accuracy)
        poles = self.data.poles_in_time()
        self.skips_tables = any(trace.field.table for trace in self.data.traces["t"]) and has_linear_form(equation)
        key = _timed_data(equation, accuracy, end, self.skips_tables)
        is_known = near is not None and key is not None and near._in_time[0] == key
        self._in_time: tuple[Hashable, Subdivision] = (
            near._in_time if near and is_known else (key, self.data.in_time(accuracy, self.skips_tables))
        )
        self.breakpoints = TimeBreakpoints(self._in_time[1], poles, times, accuracy)
        self.rough, self.rough_in_time = frozenset[str](), self.breakpoints.subdivision.rough
        self.converges_unevenly, self._tapers = bool(self.rough_in_time), list[Taper]()
        self.axis_meshes, self._beyond = list[AxisMesh](), dict[Side, list[Element]]()
        breaks = [self._add_axis(axis, cuts[axis], accuracy) for axis in range(domain.dim)]
        self._averagings = self.data.averagings(self.rough)
        self.wall_jumps = wall_jumps(equation, breaks, times, accuracy) if domain.dim > 1 else []
        self.axis_meshes = [with_singular_corners(line, n, self.wall_jumps) for n, line in enumerate(self.axis_meshes)]
        drifting = domain.sides(OPEN) if equation.conservative and equation.velocity else ()
        self._empty_cuts = tuple((side.axis, side.end) for side in drifting if is_empty_beyond(equation, side))
        self.features: NarrowFeatures | None = None
        self._range_of_u, self._searched_range, self._range_factor = equation.data_range, (np.inf, -np.inf), 1.0
        self._floor = floor_for(equation, *self._range_of_u, end, accuracy)
        self.value_keys = {equation.walls[side].key for side in domain.sides(VALUE)}
        self.has_discrete_jumps = any(isinstance(term, Jump) for term in equation.terms)
        self.converges_unevenly |= bool(self.rough - {taper.key for taper in self._tapers}) or self.has_dry_front
        self.converges_unevenly |= any(averaging.poles for averaging in self._averagings.values())

    def like(self, other: "ElementMesh") -> Self | None:
        """Return this first mesh with the refined elements of a nearly equal equation, moved with the walls and breaks.

        None unless both are plain lines with the same corners.
        """
        line, theirs = self.axis_meshes[0], other.axis_meshes[0]
        new, old = (np.array(sorted({*own.span, *own.corners})) for own in (line, theirs))
        is_plain = not any(own._beyond or own._tapers or own._averagings or own.waves for own in (self, other))
        if self.domain.dim > 1 or not is_plain or len(new) != len(old) or self.breakpoints.windows:
            return None
        edges = np.array(theirs.axis.edges)
        edges = np.where(
            (edges[:, None] == old).any(axis=1), np.interp(edges, old, new), edges + np.interp(edges, old, new - old)
        )
        if np.diff(edges).min() <= 0 or edges[0] < self.domain.least_coordinate:
            return None
        mesh, elements = copy.copy(self), map(Element, edges.tolist(), edges[1:].tolist(), theirs.axis.degrees)
        vars(mesh).pop("space", None)
        mesh.axis_meshes, mesh._range_factor = [replace(line, elements=tuple(elements))], other._range_factor
        mesh.features, mesh._searched_range, mesh._floor = other.features, other._searched_range, other._floor
        return mesh

    def following_tables(self) -> Self:
        """Return the mesh with the breakpoints that steps need."""
        mesh, in_time = copy.copy(self), self.data.in_time(self.breakpoints.window_error)
        mesh.breakpoints, mesh.rough_in_time = replace(self.breakpoints, subdivision=in_time), in_time.rough
        mesh.skips_tables, mesh.converges_unevenly = False, self.converges_unevenly or bool(in_time.rough)
        return mesh

    def _add_axis(self, axis: int, cuts: Sequence[float], accuracy: float) -> dict[float, float]:
        """Lay out the elements of an axis, and those past its value walls. Return the data's breaks along it."""
        influence, dim = self.influences[axis], self.domain.dim
        initial = InitialAxisMesh(self.equation, axis, self.scales, influence, accuracy)
        most_within, most_beyond = _FIRST_NODES[dim, initial.has_long_jumps and dim == 1]
        along = self.data.along(axis, influence, most_within, most_beyond)
        line = initial(along, self.data.jumps_where_it_wraps(axis))
        if self.waves:
            most = _FIRST_NODES_OF_A_WAVE[dim, initial.has_long_jumps and dim == 1]
            elements = tuple(self.waves[axis].along_the_way(line.elements, along.panels, accuracy, most))
            line = replace(line, elements=elements, keeps_waves=self.equation.memory.order > _KEEPS_WAVES_FROM)
        self.axis_meshes.append(line)
        self.rough |= along.rough
        self.converges_unevenly |= bool(along.rough - along.rough_only_beyond)
        for side in (side for side in self.domain.sides(OPEN, VALUE) if side.axis == axis):
            if side.kind == OPEN and influence.has_heavy_tail and not self._leads_to_the_centre(side):
                self._tapers += self.data.tapers(side, along)
            elif side.kind == VALUE and initial.has_long_jumps and side.name not in self.domain.spectral:
                with read_beyond(side):
                    beyond = self.data.beyond(side, self._outwards(side, [0, *cuts]), influence, most_beyond // 2)
                self._beyond[side] = initial.beyond(beyond)
                self.rough |= beyond.rough
                self._tapers += [] if self._leads_to_the_centre(side) else self.data.tapers(side, beyond)
        return along.breaks

    @cached_property
    def space(self) -> ElementSpace:
        axes = tuple(line.axis for line in self.axis_meshes)
        outside = {(side.axis, side.end): self._exterior(side) for side in self._beyond}
        beyond = tuple((outside.get((n, 0)), outside.get((n, 1))) for n in range(len(axes)))
        weights = tuple(self.influences[n].importance(axis.x, self._range_factor) for n, axis in enumerate(axes))
        means = self._averagings, tuple(self._tapers), self.breakpoints.windows
        spectral = tuple((side.axis, side.end) for side in self.domain.sides() if side.name in self.domain.spectral)
        return ElementSpace(axes, beyond, weights, *means, self._floor, self._empty_cuts, spectral)

    @property
    def has_dry_front(self) -> bool:
        """Whether u takes values at which D nearly vanishes, outside the conservative form."""
        return self._floor is not None and self._floor.is_reached

    @property
    def least_error(self) -> float:
        """The error that is due to the data's poles, however far the refinement goes, as a share of max|u|."""
        poles = (pole for averaging in self._averagings.values() for pole in averaging.poles)
        return max((self.breakpoints.least_error, *(pole.uncertainty for pole in poles)))

    def element_importance(self, axis: int) -> tuple[Floats, Floats]:
        """Return the share of each element's error that counts, and the factor by which that falls with each degree."""
        line, rough_coefficients = self.axis_meshes[axis], self.rough - AVERAGED - self.value_keys
        # A smooth kernel hardly sees a far element's error, unless that is multiplied by rough data on the way.
        is_smoothed = not (self.has_discrete_jumps or rough_coefficients or (self.rough and self.equation.is_nonlinear))
        importance, per_degree = self.influences[axis].of_elements(line.axis, self._range_factor, is_smoothed)
        return importance * felt_outside(self.wall_jumps, axis, line), per_degree

    def note_range_of_u(self, low: float, high: float) -> None:
        """Take in the range of a solution, and search any new part of it for narrow features of the equation."""
        (least, most), margin = self._range_of_u, _UNDERSHOOT * (high - low)
        self._range_of_u = low if low < least - margin else least, high if high > most + margin else most
        (least, most), margin = self._searched_range, (high - low) / 20  # so that the next run's range falls within
        if low < least or high > most:
            self._searched_range = min(low - margin, least), max(high + margin, most)
            self.features = self.data.along_u(*self._searched_range)
            self.converges_unevenly |= self.features is not None

    def refined(
        self, tails: Sequence[Sequence[Tail]], target: float, tolerance: float, is_unexplained: bool
    ) -> tuple[Self, float]:
        """Return a mesh that is better in every respect, for that target, and the error expected if it falls short.

        `is_unexplained` says that the tails did not account for the last error. Its cause may then lie far away or in
        time, so the range of influence doubles and the data in time are surveyed anew.
        """
        mesh, in_time = copy.copy(self), self.breakpoints.subdivision
        vars(mesh).pop("space", None)
        mesh._range_factor *= 2 if is_unexplained else 1
        if (
            is_unexplained
            and not self.rough_in_time
            and not (finer := self.data.in_time(target, self.skips_tables)).rough
        ):
            in_time = finer
        mesh.breakpoints = self.breakpoints.refined(in_time, target)
        if self._floor is not None or self._range_of_u != self.equation.data_range:
            mesh._floor = floor_for(self.equation, *self._range_of_u, self.scales.end, _LOST_BY_THE_FLOOR * tolerance)
            mesh.converges_unevenly |= mesh.has_dry_front
        mesh._tapers = [taper._replace(length=_TAPER_GROWTH * taper.length) for taper in self._tapers]
        refined = [line.refined(own, target) for line, own in zip(self.axis_meshes, tails, strict=True)]
        lines = mesh.axis_meshes = [line for line, _ in refined]
        for side in self.domain.sides(OPEN):
            widened = mesh._widened(side, lines[side.axis].elements, target)
            lines[side.axis] = replace(lines[side.axis], elements=tuple(widened))
        mesh._beyond = {side: mesh._widened(side, _raised(elements), target) for side, elements in self._beyond.items()}
        return mesh, max(expected for _, expected in refined)

    def _outwards(self, side: Side, distances: Sequence[float]) -> list[float]:
        """Return the places at these distances beyond a side. Within a hollow sample, they go on to its centre."""
        wall = self.domain.spans[side.axis][side.end]
        places = [wall + (2 * side.end - 1) * distance for distance in distances]
        if self._leads_to_the_centre(side):
            return [x for x in places if x > _CENTRAL_SHARE * wall] + [0.0]
        return places

    def _leads_to_the_centre(self, side: Side) -> bool:
        return bool(self.domain.radial_power) and not side.end

    def _widened(self, side: Side, elements: Sequence[Element], target: float) -> list[Element]:
        """Return the elements with at least one more beyond that side, and as many as the target needs."""
        influence, span, last = self.influences[side.axis], self.domain.spans[side.axis], elements[-side.end][side.end]
        cuts = [abs(last - span[side.end])]
        if cuts[0] > _FARTHEST * (span[1] - span[0]) or self._leads_to_the_centre(side):
            return list(elements)
        while len(cuts) < 2 or cuts[-1] < influence.extent(target, self._range_factor):
            cuts.append(cuts[-1] * _CUT_GROWTH[influence.has_heavy_tail])
        edges = sorted([last, *self._outwards(side, cuts[1:])])
        return sorted([*elements, *(Element(low, high, 2) for low, high in pairwise(edges))])

    def _exterior(self, side: Side) -> Axis:
        """Return the axis past a value wall, graded towards the wall like the elements within."""
        elements, own = list(self._beyond[side]), self.axis_meshes[side.axis].elements
        nearest = elements.pop(side.end - 1)
        if (gap := own[-side.end]).degree == GAP:  # so that the wall's node, which counts as inside, weighs nothing
            wall, edge = gap[side.end], 2 * gap[side.end] - gap[1 - side.end]
            elements.append(Element(min(wall, edge), max(wall, edge), GAP))
            nearest = nearest._replace(low=edge) if side.end else nearest._replace(high=edge)
        elements += matched(nearest, 1 - side.end, own[::-1] if side.end else own)
        return axis_of(sorted(elements), radial_power=self.domain.radial_power)


def _raised(elements: Sequence[Element]) -> list[Element]:
    """Return the elements with one degree more, but for the gaps."""
    return [element._replace(degree=min(element.degree + (element.degree != GAP), MAX_DEGREE)) for element in elements]


def _timed_data(equation: Equation, *settings: Hashable) -> Hashable:
    """Return all that the survey in time depends on, or None unless each timed field is a formula in t alone."""
    timed = [field for field in equation.fields if "t" in field.depends_on]
    if any(field.formula is None or field.depends_on != {"t"} for field in timed):
        return None
    return *settings, equation.memory.is_classical, *((field.key, field.identity) for field in timed)
