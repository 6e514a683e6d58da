"""Survey all of a problem's data: along each axis, beyond its value walls, and in time."""

from collections.abc import Iterator, Sequence

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.parts import couples, is_affine_in
from fracheat.solver.fields.poles import Pole
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, PERIODIC, VALUE
from fracheat.solver.refinement.along_u import NarrowFeatures
from fracheat.solver.refinement.influence import Influence
from fracheat.solver.refinement.subdivision import Panel, Subdivider, Subdivision
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.space.elements.nodal_means import samples_for
from fracheat.solver.space.elements.space import Averaging, Fade
from fracheat.solver.support.errors import ProblemError

_HIGHEST_IN_SPACE, _HIGHEST_IN_TIME = 20, 12
# As a sum of degrees: without memory, and with it, where the cost grows with the square of the steps.
_MOST_IN_TIME = {1: (8400, 4400), 2: (400, 400), 3: (200, 200)}
_EARLIEST = 1e-14  # of the last time


class DataSurvey:
    """`edges` has the first cuts of each axis, with those past its open sides. `traces` are by variable."""

    def __init__(self, equation: Equation, edges: Sequence[Sequence[float]], end: float, accuracy: float) -> None:
        self._equation, self._domain, self._accuracy = equation, equation.domain, accuracy
        self._cuts = {name: tuple(own) for name, own in zip(AXES, edges, strict=False)} | {"t": (_EARLIEST * end, end)}
        fields = [
            equation.initial.at_start(),
            equation.diffusivity,
            equation.source,
        ]
        self._fields = [*fields, *equation.velocity]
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

    def along(self, axis: int, influence: Influence, most: tuple[int, int]) -> tuple[Subdivision, bool]:
        """With whether the data jump where the axis wraps. `most` is the size within the domain, and beyond it."""
        traces, span = self.traces[AXES[axis]], self._domain.spans[axis]
        poles = [pole for trace in traces for pole in self.poles(trace)]
        survey = Subdivider(traces, span, self._accuracy, _HIGHEST_IN_SPACE, influence.of_panel, poles)
        seams = [trace(np.array(span)) for trace in traces] if self._domain.ends[axis][0] == PERIODIC else []
        sizes = [np.abs(trace(trace.checks)).max() for trace in traces] if seams else []
        jumps = any(np.ptp(seam, axis=0).max() > 1e-13 * size for seam, size in zip(seams, sizes, strict=True))
        return survey(self._cuts[AXES[axis]], *most), jumps

    def beyond(self, side: Side, edges: Sequence[float], influence: Influence, most: int) -> Subdivision:
        name, first = AXES[side.axis], (min(edges[:2]), max(edges[:2]))
        cuts = self._cuts | {name: tuple(sorted(edges))}
        traces = list(self._traces([self._equation.walls[side]], name, cuts, first))
        return Subdivider(traces, first, self._accuracy, _HIGHEST_IN_SPACE, influence.of_panel)(cuts[name], most, most)

    @property
    def has_timed_response(self) -> bool:
        """Whether D, the drift, or the way that a source or a flux depends on u, changes in time."""
        timed = (field for field in self._fields if "t" in field.depends_on)
        return any(field.key.startswith(("diffusivity", "velocity")) or couples(field, "u", "t") for field in timed)

    @property
    def is_affine(self) -> bool:
        """Whether the equation is linear in u, but for terms that are given."""
        D = self._equation.diffusivity
        return "u" not in D.depends_on and all(is_affine_in(field, "u") for field in self._fields)

    def in_time(self, accuracy: float) -> Subdivision:
        span, traces = (self._cuts["t"][0], self._cuts["t"][-1]), self.traces["t"]
        if not traces:
            return Subdivision([Panel(*span)], {}, frozenset(), frozenset())
        poles = [pole._replace(place=max(pole.place, span[0])) for trace in traces for pole in trace.poles]
        most = _MOST_IN_TIME[self._domain.dim][self._equation.alpha < 1]
        return Subdivider(traces, span, accuracy, _HIGHEST_IN_TIME, poles=poles, merges=True)(span, most)

    def poles_in_time(self) -> dict[str, list[Pole]]:
        """By key, with the strongest one at each time and side. Raises ProblemError for an infinite amount."""
        found: dict[str, dict[tuple[float, int], Pole]] = {}
        pairs = ((pole, trace) for trace in self.traces["t"] for pole in trace.poles)
        for pole, trace in sorted(pairs, key=lambda pair: pair[0].exponent):
            key = trace.field.key
            if not (pole.is_integrable or trace.is_at_one_state or key.startswith(("diffusivity", "velocity"))):
                distance = f"|t − {pole.place:.6g}|" if pole.place else "t"
                fault = f"grows like {distance}^{-pole.exponent:.3g} at t = {pole.place:.6g}"
                raise ProblemError(key, f"{fault}, so its integral is infinite. The power must be above −1")
            found.setdefault(key, {})[pole.place, pole.side] = pole
        return {key: list(poles.values()) for key, poles in found.items()}

    def poles(self, trace: Trace) -> list[Pole]:
        """In space, those that means about the nodes can take in."""
        is_averaged = trace.field.key in ("initial", "source") and not trace.is_at_one_state
        return [pole for pole in trace.poles if pole.is_integrable] if is_averaged else []

    def averagings(self, rough: frozenset[str]) -> dict[tuple[str, int], Averaging]:
        """By key and axis, for the rough fields and those with poles."""
        dim, found = self._domain.dim, {}
        traces = [(n, trace) for n in range(dim) for trace in self.traces[AXES[n]]]
        averaged = rough | {trace.field.key for _, trace in traces if self.poles(trace)}
        for n, trace in (pair for pair in traces if pair[1].field.key in averaged):
            cuts = trace.quadrature_cuts(on_lines=False) if trace.is_searched else np.zeros(0)
            is_affordable = dim == 1 or len(cuts) <= samples_for(dim, "t" not in trace.field.depends_on) / 2
            found[trace.field.key, n] = Averaging(
                cuts if is_affordable or trace.field.table else cuts[:0], self.poles(trace)
            )
        for side in (side for side in self._domain.sides(VALUE) if self._equation.walls[side].key in rough):
            field = self._equation.walls[side]
            for n in (n for n in range(dim) if AXES[n] in field.depends_on):  # long jumps read it beyond the wall
                found.setdefault((field.key, n), Averaging(field.table.columns[0] if field.table else np.zeros(0)))
        return found

    def along_u(self, low: float, high: float) -> NarrowFeatures | None:
        return NarrowFeatures.of([field for field in self._fields if "u" in field.depends_on], self._cuts, low, high)

    def fades(self, side: Side, findings: Subdivision, steps: int) -> Iterator[Fade]:
        """For the fields that go on oscillating beyond that side, about one mean. Each fades within so many steps."""
        wall, outwards, name = self._wall(side), 2 * side.end - 1, AXES[side.axis]
        width = float(np.ptp(self._domain.spans[side.axis]))
        traces, span = self.traces[name], self._domain.spans[side.axis]
        if side.kind == VALUE and findings.endless:
            traces = list(self._traces([self._equation.walls[side]], name, self._cuts, span))
        for trace in (trace for trace in traces if trace.field.key in findings.endless):
            distances = outwards * width * np.random.default_rng(0).uniform(30, 100, 2000)
            near, far = trace(wall + distances), trace(wall + 1000 * distances)
            if np.abs(near.mean(axis=0) - far.mean(axis=0)).max() < 0.15 * (swing := near.std(axis=0).max()):
                shifts = width * 2.0 ** np.arange(-10, 4, 0.5)
                changes = ((trace(wall + distances[:200] + shift) - near[:200]).std(axis=0).max() for shift in shifts)
                if step := next((shift for shift, change in zip(shifts, changes, strict=True) if change > swing), 0):
                    yield Fade(trace.field.key, side.axis, wall, outwards * steps * step, step)

    def _wall(self, side: Side) -> float:
        return self._domain.spans[side.axis][side.end]

    def _traces(
        self, fields: Sequence[Field], name: str, cuts: dict[str, tuple[float, ...]], span: tuple[float, float]
    ) -> Iterator[Trace]:
        for field in (field for field in fields if name in field.depends_on):
            for state in self._equation.at_likely_states(field):
                yield Trace(state, name, cuts, span, is_at_one_state="u" in field.depends_on)
