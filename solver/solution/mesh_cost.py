"""The memory and the time that a solve on a mesh will take, forecast before anything is allocated."""

import math

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.space.lattice.discretisation import has_plain_form
from fracheat.solver.space.lattice.linear.subspace import CAPACITY
from fracheat.solver.space.lattice.newton.predictor import KEPT
from fracheat.solver.space.lattice.newton.step_solver import DIRECTIONS
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.time.history import BLOCK

# Arrays of the grid's size that the FFTs need, and that setting up the operator needs for a moment, by dimension.
_FFT_ARRAYS = {1: 12, 2: 20, 3: 40}
_NEWTON_ARRAYS = {1: 40, 2: 120, 3: 80}  # links, and in 2D a sparse factorisation
_SET_UP_ARRAYS = {"zero": {1: 20, 2: 30, 3: 60}, "frozen": {1: 60, 2: 160, 3: 800}, "periodic": {1: 30, 2: 80, 3: 200}}


def _exponentials(equation: Equation) -> float:
    """Return about how many terms the history's sum of exponentials has. Each holds one array."""
    steps = equation.step_count
    return 0 if equation.alpha == 1 else 12 + 2.7 * equation.grading * math.log(max(steps / BLOCK, 1)) + 8


def _set_up_arrays(equation: Equation) -> float:
    """Return how many arrays of the grid's size are held while the operator is set up."""
    domain, grid = equation.domain, equation.grid
    beyond = "frozen" if domain.is_frozen else "periodic" if domain.is_periodic else "zero"
    if domain.is_centred:
        return _SET_UP_ARRAYS[beyond][equation.dim]
    lengths = [line.unfolded()[0].points * line.h for line in grid.lines]
    images = math.prod(lengths) / math.prod(line.points * line.h for line in grid.lines)
    if all(term.is_local for term in equation.terms) or not any(domain.sides(VALUE, OPEN)):
        return images * _SET_UP_ARRAYS["zero" if beyond == "frozen" else beyond][equation.dim]
    if equation.dim > 1 and Walls(equation, 0.0).are_uniform:
        return images * _SET_UP_ARRAYS["zero"][equation.dim]
    # Long jumps read the values outside on a ball around the box, however thin that is.
    ball = (sum(length**2 for length in lengths) / equation.dim) ** (equation.dim / 2)
    return images * ball / math.prod(lengths) * _SET_UP_ARRAYS["frozen"][equation.dim]


def bytes_needed(equation: Equation, frames: int) -> float:
    """Return the peak memory of a solve that keeps so many time levels."""
    stepping = frames + _exponentials(equation) + BLOCK + 3 * CAPACITY + 25 + _FFT_ARRAYS[equation.dim]
    if not has_plain_form(equation):
        stepping += KEPT + 2 * DIRECTIONS + _NEWTON_ARRAYS[equation.dim] - 3 * CAPACITY
    arrays = max(stepping, _set_up_arrays(equation))
    return 8 * (arrays * equation.grid.size + 6 * equation.step_count)


def seconds_needed(equation: Equation) -> float:
    """Return the time on one core of a modest machine. For smooth data it is good to a factor of about 3."""
    points, steps = equation.grid.size, equation.step_count
    stepping = steps * (3e-5 + points * (6e-8 + 6e-10 * _exponentials(equation)))
    iterations = 15 * min(steps, 40)
    linear = stepping + iterations * points * 2**equation.dim * 2.5e-8
    return linear if has_plain_form(equation) else 3 * linear + steps * 2e-4
