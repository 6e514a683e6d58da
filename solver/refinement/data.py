"""Survey all of a problem's data: along each axis, beyond its value walls, and in time."""

from collections.abc import Iterator, Sequence

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.problem.cautions.missed import at_likely_states
from fracheat.solver.problem.domain import Side
from fracheat.solver.problem.grid import FLUX, PERIODIC, VALUE
from fracheat.solver.problem.problem import Problem, domain_of, field_of, velocity_of, wall_field
from fracheat.solver.refinement.along_u import Features
from fracheat.solver.refinement.reach import Reach
from fracheat.solver.refinement.survey import Findings, Survey
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.system.elements.space import Fade
from fracheat.solver.time.pace import SMOOTH

_HIGHEST_IN_SPACE, _HIGHEST_IN_TIME = 20, 12
_MOST_IN_TIME = {1: 2400, 2: 400, 3: 200}  # as a sum of degrees
_EARLIEST = 1e-14  # of the last time


class Data:
    """`edges` has the first cuts of each axis, with those past its open sides."""

    def __init__(self, problem: Problem, edges: Sequence[Sequence[float]], end: float, accuracy: float) -> None:
        self._problem, self._domain, self._end, self._accuracy = problem, domain_of(problem), end, accuracy
        self._cuts = {name: tuple(own) for name, own in zip(AXES, edges, strict=False)} | {"t": (_EARLIEST * end, end)}
        fields = [
            field_of(problem, "initial").at_start(),
            field_of(problem, "diffusivity"),
            field_of(problem, "source"),
        ]
        self._fields = [*fields, *velocity_of(problem)]
        for side in self._domain.sides(VALUE, FLUX):
            self._fields.append(wall_field(problem, side).on_plane(AXES[side.axis], self._wall(side)))

    def along(self, axis: int, reach: Reach, most: tuple[int, int]) -> tuple[Findings, bool]:
        """With whether the data jump where the axis wraps. `most` is the size within the domain, and beyond it."""
        traces, span = list(self._traces(self._fields, AXES[axis], self._cuts)), self._domain.spans[axis]
        survey = Survey(traces, span, self._accuracy, _HIGHEST_IN_SPACE, reach.of_panel)
        seams = [trace(np.array(span)) for trace in traces] if self._domain.ends[axis][0] == PERIODIC else []
        sizes = [np.abs(trace(trace.checks)).max() for trace in traces] if seams else []
        jumps = any(np.ptp(seam, axis=0).max() > 1e-13 * size for seam, size in zip(seams, sizes, strict=True))
        return survey(self._cuts[AXES[axis]], *most), jumps

    def beyond(self, side: Side, edges: Sequence[float], reach: Reach, most: int) -> Findings:
        name, first = AXES[side.axis], tuple(sorted(edges[:2]))
        cuts = self._cuts | {name: tuple(sorted(edges))}
        traces = list(self._traces([wall_field(self._problem, side)], name, cuts))
        return Survey(traces, (first[0], first[1]), self._accuracy, _HIGHEST_IN_SPACE, reach.of_panel)(
            cuts[name], most, most
        )

    def in_time(self) -> tuple[dict[float, float], frozenset[str]]:
        """Where steps must end, with the order of each break, and at 0 that of any pole; and the rough fields."""
        fields = [*self._fields, *(wall_field(self._problem, side) for side in self._domain.sides(VALUE))]
        fields = [field for field in fields if field in self._fields or len(field.depends_on) > 1]
        if not (traces := list(self._traces(fields, "t", self._cuts))):
            return {}, frozenset()
        span = (self._cuts["t"][0], self._end)
        found = Survey(traces, span, self._accuracy, _HIGHEST_IN_TIME)(span, _MOST_IN_TIME[self._domain.dim])
        early = (np.abs(trace(self._end * np.array([1e-12, 1e-10]))).max(axis=1) for trace in traces)
        stops, since = {0.0: min(0.0, *(np.log10(b / a) / 2 if a > 1.1 * b > 0 else 0.0 for a, b in early))}, 0.0
        for low, high, _, _ in found.panels:
            since = low if low in found.breaks else since
            if high - low < 0.3 * (low - since):  # steps that follow a break would find longer panels by themselves
                stops |= {low: SMOOTH, high: SMOOTH}
        return stops | {t: order for t, order in found.breaks.items() if t > span[0]}, found.rough

    def along_u(self, low: float, high: float) -> Features | None:
        return Features.of([field for field in self._fields if "u" in field.depends_on], self._cuts, low, high)

    def fades(self, side: Side, findings: Findings, steps: int) -> Iterator[Fade]:
        """For the fields that go on oscillating beyond that side, about one mean. Each fades within so many steps."""
        wall, outwards, name = self._wall(side), 2 * side.end - 1, AXES[side.axis]
        width = float(np.ptp(self._domain.spans[side.axis]))
        fields = [wall_field(self._problem, side)] if side.kind == VALUE else self._fields
        for trace in self._traces([field for field in fields if field.key in findings.endless], name, self._cuts):
            distances = outwards * width * np.random.default_rng(0).uniform(30, 100, 2000)
            near, far = trace(wall + distances), trace(wall + 1000 * distances)
            if np.abs(near.mean(axis=0) - far.mean(axis=0)).max() < 0.15 * (swing := near.std(axis=0).max()):
                shifts = width * 2.0 ** np.arange(-10, 4, 0.5)
                changes = ((trace(wall + distances[:200] + shift) - near[:200]).std(axis=0).max() for shift in shifts)
                if step := next((shift for shift, change in zip(shifts, changes, strict=True) if change > swing), 0):
                    yield Fade(trace.field.key, side.axis, wall, outwards * steps * step, step)

    def _wall(self, side: Side) -> float:
        return self._domain.spans[side.axis][side.end]

    def _traces(self, fields: Sequence[Field], name: str, cuts: dict[str, tuple[float, ...]]) -> Iterator[Trace]:
        for field in (field for field in fields if name in field.depends_on):
            for state in at_likely_states(self._problem, field):
                yield Trace(state, name, cuts, may_lack_values="u" in field.depends_on)
