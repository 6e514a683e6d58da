"""The survey of all of an equation's data: along each axis, beyond its value walls, in time and along u."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.parts import couples, is_affine_in
from fracheat.solver.fields.poles import Pole
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, PERIODIC, VALUE
from fracheat.solver.refinement.breaks import DATA_ROUNDING, is_cusp
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.subdivision import Panel, Subdivider, Subdivision
from fracheat.solver.refinement.traces import Edges, Trace
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.space.elements.nodal_field import MEAN_SAMPLES
from fracheat.solver.space.elements.space import Averaging, Taper
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_ACCURACY_IN_U, _HIGHEST_IN_U, _MOST_IN_U = 1e-4, 12, 600  # of the search along u, which need only locate features
_NARROW = 1 / 24  # of u's range: anything wider, ordinary nodes and steps do see
_WHOLE = 0.95  # of a feature: a step over just one must count in spite of rounding
_HIGHEST_IN_SPACE, _HIGHEST_IN_TIME = 20, 12  # degrees of a panel, which leave room to raise those of the solution
# As a sum of degrees, by dimension: without memory, and with it, where each step costs more.
_MOST_IN_TIME = {1: (8400, 4400), 2: (400, 400), 3: (200, 200)}
_EARLIEST = 1e-14  # of the last time: data are not read at t = 0, where they may have a pole
_TAPER_STEPS = {1: 200, 2: 60, 3: 16}  # the length of a taper, in the steps that sample its oscillation
_SAME_MEAN = 0.15  # of an oscillation's amplitude: well above the scatter of a mean of 2,000 samples
_COEFFICIENTS = ("diffusivity", "velocity")  # the keys of the fields that multiply u
AVERAGED = frozenset({"initial", "initial_rate", "source", "supply"})  # these may enter by means about the nodes


class NarrowFeatures(NamedTuple):
    """Narrow features of the equation along u, such as a phase change. No step in space or time may skip one.

    The piecewise linear function with `counts` at the `knots` rises by 1 over each stretch that must be sampled.
    """

    knots: Floats
    counts: Floats

    def skipped(self, values: Floats) -> np.ndarray:
        """Return whether a whole feature lies between each value and the next, along the first axis."""
        return np.abs(np.diff(np.interp(values, self.knots, self.counts), axis=0)) > _WHOLE

    def skipping_steps(self, axis: Axis, values: Floats) -> Floats:
        """Return each element's largest step in u that skips a feature, from values indexed [node, column]."""
        ring = np.r_[values, values[:1]] if axis.is_periodic else values
        steps = (np.abs(np.diff(ring, axis=0)) * self.skipped(ring)).max(axis=1)
        degrees = np.array(axis.degrees)
        return np.maximum.reduceat(steps, np.cumsum(degrees) - degrees) * (degrees != GAP)


class DataSurvey:
    """Finds where the data break, peak or have poles, before any solve.

    `edges` has the first cuts of each axis, with those past its open sides. `traces` has those of every field, by the
    name of the variable.
    """

    def __init__(self, equation: Equation, edges: Sequence[Sequence[float]], end: float, accuracy: float) -> None:
        self._equation, self._domain, self._accuracy = equation, equation.domain, accuracy
        self._cuts = {name: tuple(own) for name, own in zip(AXES, edges, strict=False)} | {"t": (_EARLIEST * end, end)}
        self._fields = [field.at_start() for field in equation.initial_data]
        self._fields += [equation.diffusivity, equation.source, equation.supply, *equation.velocity]
        for side in self._domain.sides(VALUE, FLUX):
            self._fields.append(equation.walls[side].on_plane(AXES[side.axis], self._wall(side)))
        walls = (equation.walls[side] for side in self._domain.sides(VALUE))
        in_time = [*self._fields, *(field for field in walls if len(field.depends_on) > 1)]  # beyond the walls too
        self.traces = {
            name: list(self._traces(in_time if name == "t" else self._fields, name, self._cuts, span))
            for name, span in zip(self._cuts, [*self._domain.spans, (_EARLIEST * end, end)], strict=True)
        }
        every = [trace for traces in self.traces.values() for trace in traces]
        for name, field, pole in [(trace.name, trace.field, pole) for trace in every for pole in trace.poles]:
            for trace in (trace for trace in every if trace.field == field):
                trace.avoid(name, pole)

    def along(self, axis: int, influence: Influence, most_within: int, most_beyond: int) -> Subdivision:
        """Return the subdivision of an axis, with at most so many nodes within the domain and beyond it."""
        traces, span = self.traces[AXES[axis]], self._domain.spans[axis]
        poles = [pole for trace in traces for pole in self.poles(trace)]
        subdivide = Subdivider(traces, span, self._accuracy, _HIGHEST_IN_SPACE, influence.of_panel, poles)
        return subdivide(self._cuts[AXES[axis]], most_within, most_beyond)

    def jumps_where_it_wraps(self, axis: int) -> bool:
        """Return whether the axis is periodic, and some field differs between its ends by more than rounding."""
        traces = self.traces[AXES[axis]] if self._domain.ends[axis][0] == PERIODIC else []
        ends = np.array(self._domain.spans[axis])
        return any(np.ptp(one(ends), axis=0).max() > DATA_ROUNDING * np.abs(one(one.checks)).max() for one in traces)

    def beyond(self, side: Side, edges: Sequence[float], influence: Influence, most: int) -> Subdivision:
        """Return the subdivision of a wall's values past that wall, from these edges and with at most so many nodes."""
        name, first = AXES[side.axis], (min(edges[:2]), max(edges[:2]))
        cuts = self._cuts | {name: tuple(sorted(edges))}
        traces = list(self._traces([self._equation.walls[side]], name, cuts, first))
        return Subdivider(traces, first, self._accuracy, _HIGHEST_IN_SPACE, influence.of_panel)(cuts[name], most, most)

    @property
    def has_timed_response(self) -> bool:
        """Whether D, the drift, or the way that a source or a flux depends on u, changes in time."""
        timed = (field for field in self._fields if "t" in field.depends_on)
        return any(field.key.startswith(_COEFFICIENTS) or couples(field, "u", "t") for field in timed)

    @property
    def is_affine(self) -> bool:
        """Whether the equation is linear in u, but for terms that are given."""
        D = self._equation.diffusivity
        return "u" not in D.depends_on and all(is_affine_in(field, "u") for field in self._fields)

    def in_time(self, accuracy: float, skips_tables: bool = False) -> Subdivision:
        """Return the subdivision of the time."""
        span = self._cuts["t"][0], self._cuts["t"][-1]
        traces = [trace for trace in self.traces["t"] if not (skips_tables and trace.field.table)]
        if not traces:
            return Subdivision([Panel(*span)], {}, frozenset(), frozenset())
        poles = [pole._replace(place=max(pole.place, span[0])) for trace in traces for pole in trace.poles]
        most = _MOST_IN_TIME[self._domain.dim][not self._equation.memory.is_classical]
        return Subdivider(traces, span, accuracy, _HIGHEST_IN_TIME, poles=poles, merges=True)(span, most)

    def poles_in_time(self) -> dict[str, list[Pole]]:
        """Return the strongest pole at each time and side, by the field's key.

        Raises ProblemError if one adds an infinite amount.
        """
        found: dict[str, dict[tuple[float, int], Pole]] = {}
        pairs = ((pole, trace) for trace in self.traces["t"] for pole in trace.poles)
        for pole, trace in sorted(pairs, key=lambda pair: pair[0].exponent):
            key = trace.field.key
            if not (pole.is_integrable or trace.is_at_one_state or key.startswith(_COEFFICIENTS)):
                distance = f"|t − {pole.place:.6g}|" if pole.place else "t"
                fault = f"grows like {distance}^{-pole.exponent:.3g} at t = {pole.place:.6g}"
                raise ProblemError(key, f"{fault}, so its integral is infinite. The power must be above −1")
            found.setdefault(key, {})[pole.place, pole.side] = pole
        return {key: list(poles.values()) for key, poles in found.items()}

    def poles(self, trace: Trace) -> list[Pole]:
        """Return the poles of a trace in space that means about the nodes can take in."""
        is_averaged = trace.field.key in AVERAGED and not trace.is_at_one_state
        return [pole for pole in trace.poles if pole.is_integrable] if is_averaged else []

    def averagings(self, rough: frozenset[str]) -> dict[tuple[str, int], Averaging]:
        """Return how to average the `rough` fields and those with poles, by key and axis."""
        dim, found = self._domain.dim, {}
        traces = [(n, trace) for n in range(dim) for trace in self.traces[AXES[n]]]
        averaged = rough | {trace.field.key for _, trace in traces if self.poles(trace)}
        for n, trace in (pair for pair in traces if pair[1].field.key in averaged):
            cuts = trace.quadrature_cuts(on_lines=False) if trace.is_searched else np.zeros(0)
            if not (dim == 1 or trace.field.table or len(cuts) <= MEAN_SAMPLES[dim]["t" in trace.field.depends_on] / 2):
                cuts = cuts[:0]  # there are too many to afford
            found[trace.field.key, n] = Averaging(cuts, self.poles(trace))
        for side in (side for side in self._domain.sides(VALUE) if self._equation.walls[side].key in rough):
            field = self._equation.walls[side]
            for n in (n for n in range(dim) if AXES[n] in field.depends_on):  # long jumps read it beyond the wall
                found.setdefault((field.key, n), Averaging(field.table.columns[0] if field.table else np.zeros(0)))
        return found

    def along_u(self, low: float, high: float) -> NarrowFeatures | None:
        """Return the narrow features of D, the source and the fluxes between these values of u, or None."""
        fields = [field.with_u_last() for field in self._fields if "u" in field.depends_on]
        if not fields or not 1e-9 * max(abs(low), abs(high)) < high - low < 1e100:
            return None  # u is constant to rounding, or has blown up
        span = (low, high)
        traces = [Trace(field, "u", self._cuts | {"u": span}, span, is_at_one_state=True) for field in fields]
        found = Subdivider(traces, span, _ACCURACY_IN_U, _HIGHEST_IN_U)(span, _MOST_IN_U)
        cusps = {place for place, order in found.breaks.items() if is_cusp(order)} | {low, high}
        steps = []
        for panel in found.panels:
            count = max(panel.degree / 4, 1)
            is_narrow = (panel.high - panel.low) / count < _NARROW * (high - low)
            steps.append(count * (is_narrow and panel.weight == 1 and cusps.isdisjoint(panel[:2])))
        knots = np.array([low, *(panel.high for panel in found.panels)])
        return NarrowFeatures(knots, np.cumsum([0, *steps])) if any(steps) else None

    def tapers(self, side: Side, subdivision: Subdivision) -> Iterator[Taper]:
        """Yield a taper for each field that goes on oscillating beyond that side, about one mean.

        Its step is the least shift that changes the field by as much as its amplitude.
        """
        wall, outwards, name = self._wall(side), 2 * side.end - 1, AXES[side.axis]
        traces, span = self.traces[name], self._domain.spans[side.axis]
        width, steps = span[1] - span[0], _TAPER_STEPS[self._domain.dim]
        if side.kind == VALUE and subdivision.rough_only_beyond:
            traces = list(self._traces([self._equation.walls[side]], name, self._cuts, span))
        for trace in (trace for trace in traces if trace.field.key in subdivision.rough_only_beyond):
            distances = outwards * width * np.random.default_rng(0).uniform(30, 100, 2000)
            near, far = trace(wall + distances), trace(wall + 1000 * distances)
            if np.abs(near.mean(axis=0) - far.mean(axis=0)).max() < _SAME_MEAN * (amplitude := near.std(axis=0).max()):
                for step in width * 2.0 ** np.arange(-10, 4, 0.5):
                    if (trace(wall + distances[:200] + step) - near[:200]).std(axis=0).max() > amplitude:
                        yield Taper(trace.field.key, side.axis, wall, outwards * steps * step, step)
                        break

    def _wall(self, side: Side) -> float:
        return self._domain.spans[side.axis][side.end]

    def _traces(
        self, fields: list[Field], name: str, cuts: dict[str, Edges], span: tuple[float, float]
    ) -> Iterator[Trace]:
        for field in (field for field in fields if name in field.depends_on):
            for state in self._equation.at_likely_states(field):
                yield Trace(state, name, cuts, span, is_at_one_state="u" in field.depends_on)
