"""A problem on its grid: F(U, t) = D·L_h U + f."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, level_of, terms_of
from fracheat.solver.system.lattice.lattice_operator import LatticeOperator
from fracheat.solver.system.linear_steps import LinearSteps


class GridEquation:
    """U is flat, and is u − `level`: tolerances are shares of its size, so a constant under the data is kept out."""

    def __init__(self, problem: Problem) -> None:
        grid, initial = grid_of(problem), field_of(problem, "initial")
        self.size, self.level = grid.size, level_of(problem)
        self.initial = initial(*grid.coordinates, 0.0)
        self._fields = field_of(problem, "diffusivity"), field_of(problem, "source")
        outside = (lambda *x: initial(*x, 0.0) - self.level) if domain_of(problem).is_frozen else None
        with np.errstate(all="ignore"):  # the first step reports an overflow
            self._operator = LatticeOperator(terms_of(problem), grid, outside)

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> LinearSteps:
        return LinearSteps(self._operator, *self._fields, (self.initial - self.level).flatten(), t, c, checkpoint)
