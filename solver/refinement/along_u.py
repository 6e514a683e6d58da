"""Narrow features of D, the source or a flux along u, such as a phase change. No step in space or time may skip one."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.refinement.breaks import is_cusp
from fracheat.solver.refinement.subdivision import Subdivider
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.support.arrays import Floats

_ACCURACY, _HIGHEST_DEGREE, _MOST_NODES = 1e-4, 12, 600  # of the search, which need only locate them
_NARROW = 1 / 24  # of u's range: anything wider, ordinary nodes and steps do see
_WHOLE = 0.95  # of a feature: a step over just one must count in spite of rounding


class NarrowFeatures(NamedTuple):
    """A piecewise linear function of u that rises by 1 over each stretch that must be sampled."""

    knots: Floats
    counts: Floats

    @classmethod
    def of(cls, fields: Sequence[Field], cuts: dict[str, tuple[float, ...]], low: float, high: float) -> Self | None:
        """Return those of the fields between two values of u, or None. `cuts` are as for a `Trace`."""
        if not fields or not 1e-9 * max(abs(low), abs(high)) < high - low < 1e100:
            return None  # u is constant to rounding, or has blown up
        span = (low, high)
        traces = [Trace(field.with_u_last(), "u", cuts | {"u": span}, span, is_at_one_state=True) for field in fields]
        found = Subdivider(traces, span, _ACCURACY, _HIGHEST_DEGREE)(span, _MOST_NODES)
        cusps = {place for place, order in found.breaks.items() if is_cusp(order)} | {low, high}
        steps = []
        for panel in found.panels:
            count = max(panel.degree / 4, 1)
            is_narrow = (panel.high - panel.low) / count < _NARROW * (high - low)
            steps.append(count * (is_narrow and panel.weight == 1 and cusps.isdisjoint(panel[:2])))
        knots = np.array([low, *(panel.high for panel in found.panels)])
        return cls(knots, np.cumsum([0, *steps])) if any(steps) else None

    def skipped(self, values: Floats) -> np.ndarray:
        """Return whether a whole feature lies between each value and the next, along the first axis."""
        return np.abs(np.diff(np.interp(values, self.knots, self.counts), axis=0)) > _WHOLE

    def skipping_steps(self, axis: Axis, values: Floats) -> Floats:
        """Return each element's largest step in u that skips a feature, from values indexed [node, column]."""
        ring = np.r_[values, values[:1]] if axis.is_periodic else values
        steps = (np.abs(np.diff(ring, axis=0)) * self.skipped(ring)).max(axis=1)
        degrees = np.array(axis.degrees)
        return np.maximum.reduceat(steps, np.cumsum(degrees) - degrees) * (degrees != GAP)
