"""A forecast of the memory and the time that a run on the lattice takes, made before anything is allocated."""

import math
from typing import NamedTuple

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.space.lattice.linear.subspace import CAPACITY
from fracheat.solver.space.lattice.newton.predictor import KEPT
from fracheat.solver.space.lattice.newton.step_solver import DIRECTIONS
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary

# Numbers of arrays of the grid's size, by dimension.
_WORK_ARRAYS = {1: 37, 2: 45, 3: 65}  # of the steps and their FFTs
_NEWTON_ARRAYS = {1: 40, 2: 120, 3: 80}  # links, and in 2D a sparse factorisation
_SET_UP_ARRAYS = {"zero": {1: 20, 2: 30, 3: 60}, "frozen": {1: 60, 2: 160, 3: 800}, "periodic": {1: 30, 2: 80, 3: 200}}


class LatticeCost(NamedTuple):
    equation: Equation
    history_modes: float  # the arrays in which the integrator keeps the past

    def arrays(self, others: int) -> float:
        """Return the most arrays of the grid's size that exist at once, if the caller keeps so many `others`."""
        dim, is_plain = self.equation.dim, self.equation.has_plain_form
        solver = 3 * CAPACITY if is_plain else KEPT + 2 * DIRECTIONS + _NEWTON_ARRAYS[dim]
        return max(others + self.history_modes + solver + _WORK_ARRAYS[dim], _set_up_arrays(self.equation))

    def seconds(self) -> float:
        """Return the time on one core of a modest machine, to a factor of about 3 for smooth data."""
        points, steps = self.equation.grid.size, self.equation.step_count
        stepping = steps * (3e-5 + points * (6e-8 + 6e-10 * self.history_modes))
        iterations = 15 * min(steps, 40)
        linear = stepping + iterations * points * 2**self.equation.dim * 2.5e-8
        return linear if self.equation.has_plain_form else 3 * linear + steps * 2e-4


def _set_up_arrays(equation: Equation) -> float:
    """Return the number that computing the operator's weights and inflow needs for a moment."""
    domain, grid, dim = equation.domain, equation.grid, equation.dim
    beyond = "frozen" if domain.is_frozen else "periodic" if domain.is_periodic else "zero"
    if domain.is_centred:
        return _SET_UP_ARRAYS[beyond][dim]
    lengths = [line.unfolded()[0].points * line.h for line in grid.lines]
    images = math.prod(lengths) / math.prod(line.points * line.h for line in grid.lines)
    if equation.is_local or not any(domain.sides(VALUE, OPEN)):
        return images * _SET_UP_ARRAYS["zero" if beyond == "frozen" else beyond][dim]
    if dim > 1 and LatticeBoundary(equation, 0.0).is_uniform:
        return images * _SET_UP_ARRAYS["zero"][dim]
    # Long jumps read the values outside on a ball around the box, however thin that is.
    ball = (sum(length**2 for length in lengths) / dim) ** (dim / 2)
    return images * ball / math.prod(lengths) * _SET_UP_ARRAYS["frozen"][dim]
