"""A problem on its grid: F(U, t), with its walls."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.fields.field import AXES
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.problem.problem import Problem, field_of, grid_of, is_nonlinear, level_of
from fracheat.solver.system.linear_steps import LinearSteps
from fracheat.solver.system.newton.newton_steps import NewtonSteps
from fracheat.solver.system.newton.rate import Rate
from fracheat.solver.system.walls import Walls
from fracheat.solver.time.interface import ImplicitSteps


class GridEquation:
    """U is flat, and is u − `level`: tolerances are shares of its size, so a constant under the data is kept out."""

    def __init__(self, problem: Problem) -> None:
        grid = grid_of(problem)
        self._problem, self.size, self.level = problem, grid.size, level_of(problem)
        self.initial = field_of(problem, "initial")(*grid.coordinates, 0.0)

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        problem, u = self._problem, (self.initial - self.level).flatten()
        walls = Walls(problem, self.level, t)
        with np.errstate(all="ignore"):  # the first step reports an overflow
            if has_plain_form(problem):
                return LinearSteps(problem, walls, u, t, c, checkpoint)
            return NewtonSteps(Rate(problem, walls, self.level, t), u, t, c, checkpoint)


def has_plain_form(problem: Problem) -> bool:
    """Whether F = D(x, t)·L_h U + f(x, t), as it is for a conservative problem too if D is the same everywhere."""
    varies = not field_of(problem, "diffusivity").depends_on.isdisjoint(AXES)
    return problem.velocity is None and not (problem.conservative and varies) and not is_nonlinear(problem)
