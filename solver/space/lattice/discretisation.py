"""A problem on its grid: F(U, t), with its walls."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, PERIODIC, SEALED, VALUE, ZERO
from fracheat.solver.space.discretisation import (
    Discretisation,
    Unsupported,
    inseparable_diffusivity,
    slanted_at_mirror,
    unknown_condition,
)
from fracheat.solver.space.lattice.linear_steps import LinearSteps
from fracheat.solver.space.lattice.newton.newton_steps import NewtonSteps
from fracheat.solver.space.lattice.newton.rate import Rate
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.interface import ImplicitSteps


class LatticeDiscretisation(Discretisation):
    """U is flat, and is u − `level`: tolerances are shares of its size, so a constant under the data is kept out."""

    def __init__(self, equation: Equation) -> None:
        grid = equation.grid
        self._equation, self.size, self.level = equation, grid.size, equation.level
        self.initial = equation.initial(*grid.coordinates, 0.0)

    @staticmethod
    def unsupported(equation: Equation) -> Unsupported | None:
        wall = unknown_condition(equation, (VALUE, FLUX, SEALED, PERIODIC, OPEN, ZERO), "on a mesh")
        return wall or slanted_at_mirror(equation) or inseparable_diffusivity(equation)

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        equation, u = self._equation, (self.initial - self.level).flatten()
        walls = Walls(equation, self.level, t)
        with np.errstate(all="ignore"):  # the first step reports an overflow
            if has_plain_form(equation):
                return LinearSteps(equation, walls, u, t, c, checkpoint)
            return NewtonSteps(Rate(equation, walls, self.level, t), u, t, c, checkpoint)


def has_plain_form(equation: Equation) -> bool:
    """Whether F = D(x, t)·L_h U + f(x, t), as it is for a conservative problem too if D is the same everywhere."""
    varies = not equation.diffusivity.depends_on.isdisjoint(AXES)
    return not equation.velocity and not (equation.conservative and varies) and not equation.is_nonlinear
