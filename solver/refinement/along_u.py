"""Narrow features of D, the source or a flux along u, such as a phase change. No step in space or time may skip one."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.refinement.subdivision import Subdivider
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.support.arrays import Floats

_ACCURACY = 1e-4
_NARROW = 1 / 24  # of u's range: anything wider, ordinary nodes and steps do see


class NarrowFeatures(NamedTuple):
    """`counts` rises by 1 over each stretch of u that must be sampled."""

    knots: Floats
    counts: Floats

    @classmethod
    def of(cls, fields: Sequence[Field], cuts: dict[str, tuple[float, ...]], low: float, high: float) -> Self | None:
        """Between those values of u. None if there are none."""
        if not fields or not 1e-9 * max(abs(low), abs(high)) < high - low < 1e100:
            return None
        span = (low, high)
        traces = [Trace(field.with_u_last(), "u", cuts | {"u": span}, span, is_at_one_state=True) for field in fields]
        found = Subdivider(traces, span, _ACCURACY, 12)(span, 600)
        cusps = {place for place, order in found.breaks.items() if 0.1 < order % 1 < 0.9} | {low, high}
        steps = []
        for panel in found.panels:
            count = max(panel.degree / 4, 1)
            is_narrow = (panel.high - panel.low) / count < _NARROW * (high - low)
            steps.append(count * (is_narrow and panel.weight == 1 and cusps.isdisjoint(panel[:2])))
        knots = np.array([low, *(panel.high for panel in found.panels)])
        return cls(knots, np.cumsum([0, *steps])) if any(steps) else None

    def skipped(self, values: Floats) -> np.ndarray:
        """Whether one lies between each value and the next, along the first axis."""
        return np.abs(np.diff(np.interp(values, self.knots, self.counts), axis=0)) > 0.95

    def leaps(self, axis: Axis, values: Floats) -> Floats:
        """For each element, the largest step in u that skips one. The values are indexed [node, column]."""
        ring = np.r_[values, values[:1]] if axis.is_periodic else values
        steps = (np.abs(np.diff(ring, axis=0)) * self.skipped(ring)).max(axis=1)
        degrees = np.array(axis.degrees)
        return np.maximum.reduceat(steps, np.cumsum(degrees) - degrees) * (degrees != GAP)
