"""A wave on its even grid: its start, and its data as means over the time steps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.step_means import end_rule, jumps_within, mean_rule, step_means
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.space.lattice.parts.time_signal import signal_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.implicit_system import ImplicitSteps

_ROUGH = 0.5  # fourth differences over values. A sine passes this below 7.5 points a period, and a spike has 1 to 6


class LatticeWave:
    """The WaveSystem of a discretisation, which is to be read at the times `t`."""

    def __init__(self, equation: Equation, lattice: LatticeDiscretisation, t: Floats) -> None:
        self._equation, self._level, self.size = equation, lattice.level, lattice.size
        self._boundary, rate = LatticeBoundary(equation, lattice.level, t[1:]), equation.initial_rate
        V = rate(*equation.grid.coordinates, 0.0).flatten() if rate else np.zeros(self.size)
        self.start = (lattice.initial - lattice.level).ravel(), V
        self._moving_walls = {side: wall for side, wall in equation.walls.items() if "t" in wall.depends_on}

    def impose_walls(self, U: Floats, t: float) -> None:
        if len(dirichlet := self._boundary.dirichlet):
            U[dirichlet] = self._boundary.dirichlet_values(t)

    def jumps_within(self, t: Floats) -> np.ndarray:
        each = [jumps_within(signal_of(self._equation, wall, side), t) for side, wall in self._moving_walls.items()]
        return np.asarray(np.any([np.zeros(len(t) - 1), *each], axis=0))

    def averaged_steps(
        self, t: Floats, is_damped: np.ndarray, c: Floats, checkpoint: Callable[[], None]
    ) -> ImplicitSteps:
        def averaged(field: Field, side: Side | None = None) -> Field:
            if "t" not in field.depends_on:
                return field
            signal, is_value = signal_of(self._equation, field, side), side is not None and side.kind == VALUE
            return step_means(field, end_rule(signal, t, is_damped) if is_value else mean_rule(signal, t))

        own = self._equation
        walls = {side: averaged(wall, side) for side, wall in own.walls.items()}
        equation = replace(own, diffusivity=averaged(own.diffusivity), source=averaged(own.source), walls=walls)
        if own.region:  # all walls have its value
            equation = replace(equation, region=replace(own.region, value=next(iter(walls.values()))))
        return LatticeDiscretisation(equation, self._level).implicit_steps((t[:-1] + t[1:]) / 2, c, checkpoint)

    @np.errstate(all="ignore")  # the first step reports an overflow
    def starts_smoothly(self) -> bool:
        """Return whether the grid resolves the forces that u₀ and its rate cause, in a medium and walls at rest.

        A jump or a kink makes a spike in those forces, and so do data that disagree with a wall of any kind.
        """
        equation, (U, V), dirichlet = self._equation, np.array(self.start), self._boundary.dirichlet
        if self._moving_walls or "t" in equation.diffusivity.depends_on:
            return False
        unforced = replace(equation, source=Field.zero("source", equation.dim))
        F = LatticeDiscretisation(unforced, self._level).right_hand_side(equation.T)
        self.impose_walls(U, equation.T)
        V[dirichlet] = 0
        forces = np.array([F(U), np.zeros(self.size)])
        if speed := np.abs(V).max():
            duration = np.abs(U).max() / speed or equation.T
            forces[1] = (F(U + duration * V) - forces[0]) / duration
            forces[1, dirichlet] = 0
            forces[1] *= min(np.sqrt(speed / np.abs(forces[1]).max()), equation.T)  # V displaces U for about 1/ω
        forces[:, dirichlet] = np.nan
        forces = forces.reshape(2, *equation.grid.shape)
        bends = (np.fmax.reduce(np.abs(np.diff(forces, 4, 1 + axis)), None, initial=0) for axis in range(equation.dim))
        return bool(max(bends) <= _ROUGH * np.fmax.reduce(np.abs(forces), None, initial=0))
