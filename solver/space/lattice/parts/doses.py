"""What the supply and the inflows add to U in each time step. Their integrals are true, whatever the steps are."""

import numpy as np

from fracheat.solver.fields.step_means import mean_rule, step_means
from fracheat.solver.model.equation import Equation
from fracheat.solver.space.lattice.parts.time_signal import signal_of
from fracheat.solver.space.lattice.parts.timed_field import TimedField
from fracheat.solver.support.arrays import Floats


class LatticeDoses:
    """For the steps between the times `t`. An inflow enters the cells at its wall, which are half a step deep."""

    def __init__(self, equation: Equation, t: Floats) -> None:
        grid, self._lengths, self._middles = equation.grid, np.diff(t), (t[:-1] + t[1:]) / 2
        self._size, self._terms = grid.size, []
        for field, side in equation.doses:
            if "t" in field.depends_on:
                field = step_means(field, mean_rule(signal_of(equation, field, side), t, is_exact=True))
            means = TimedField(field, side.points(grid) if side else grid.coordinates, self._middles)
            points, factor = (side.indices(grid), 2 / grid.spacing[side.axis]) if side else (slice(None), 1.0)
            self._terms.append((points, factor, means))

    def __call__(self, step: int) -> Floats:
        added = np.zeros(self._size)
        for points, factor, means in self._terms:
            added[points] += factor * self._lengths[step] * means.at(self._middles[step])
        return added
