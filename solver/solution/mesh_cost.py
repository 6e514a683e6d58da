"""The memory and the time that a solve on a mesh will take, forecast before anything is allocated."""

import math

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.space.lattice.linear.subspace import CAPACITY
from fracheat.solver.space.lattice.newton.predictor import KEPT
from fracheat.solver.space.lattice.newton.step_solver import DIRECTIONS
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.time.history import BLOCK, expected_modes

# Numbers of arrays of the grid's size, by dimension.
_WORK_ARRAYS = {1: 37, 2: 45, 3: 65}  # of the steps and their FFTs
_NEWTON_ARRAYS = {1: 40, 2: 120, 3: 80}  # links, and in 2D a sparse factorisation
_WAVE_ARRAYS = 8  # u, its rate, the mean state and F
_NUMBERS_A_STEP = {False: 6, True: 60}  # by whether it is a wave, whose data are sampled several times in each step
# The steps that need an iteration. The increments of a travelling wave go on changing their shape for longer.
_ITERATED_STEPS = {False: 40, True: 60}
_SET_UP_ARRAYS = {"zero": {1: 20, 2: 30, 3: 60}, "frozen": {1: 60, 2: 160, 3: 800}, "periodic": {1: 30, 2: 80, 3: 200}}


def bytes_needed(equation: Equation, frames: int) -> float:
    """Return the peak memory of a solve that keeps so many time levels."""
    dim, history = equation.dim, expected_modes(equation.memory, equation.step_count, equation.grading)
    solver = 3 * CAPACITY if equation.has_plain_form else KEPT + 2 * DIRECTIONS + _NEWTON_ARRAYS[dim]
    work = _WORK_ARRAYS[dim] + _WAVE_ARRAYS * equation.memory.is_wave
    arrays = max(frames + BLOCK + history + solver + work, _set_up_arrays(equation))
    return 8 * (arrays * equation.grid.size + _NUMBERS_A_STEP[equation.memory.is_wave] * equation.step_count)


def seconds_needed(equation: Equation) -> float:
    """Return the time on one core of a modest machine. For smooth data it is good to a factor of about 3."""
    points, steps = equation.grid.size, equation.step_count
    stepping = steps * (3e-5 + points * (6e-8 + 6e-10 * expected_modes(equation.memory, steps, equation.grading)))
    iterations = 15 * min(steps, _ITERATED_STEPS[equation.memory.is_wave])
    linear = stepping + iterations * points * 2**equation.dim * 2.5e-8
    return linear if equation.has_plain_form else 3 * linear + steps * 2e-4


def _set_up_arrays(equation: Equation) -> float:
    """Return the number of arrays that computing the operator's weights and inflow needs for a moment."""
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
