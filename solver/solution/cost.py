"""What a problem will cost, known before anything is allocated."""

import math

from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, grid_of, step_count, terms_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.refinement.to_tolerance import is_quick
from fracheat.solver.space.lattice.discretisation import has_plain_form
from fracheat.solver.space.lattice.linear.subspace import CAPACITY
from fracheat.solver.space.lattice.newton.predictor import KEPT
from fracheat.solver.space.lattice.newton.step_solver import DIRECTIONS
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.machine import usable_memory
from fracheat.solver.time.history import BLOCK

# Arrays of the grid's size that the FFTs need, and that setting up the operator needs for a moment, by dimension.
_FFT_ARRAYS = {1: 12, 2: 20, 3: 40}
_NEWTON_ARRAYS = {1: 40, 2: 120, 3: 80}  # links, and in 2D a sparse factorisation
_SET_UP_ARRAYS = {"zero": {1: 20, 2: 30, 3: 60}, "frozen": {1: 60, 2: 160, 3: 800}, "periodic": {1: 30, 2: 80, 3: 200}}
_SECONDS_TO_TOLERANCE = {1: 1.5, 2: 6.0, 3: 30.0}


def _exponentials(problem: Problem) -> float:
    steps = step_count(problem)
    return 0 if problem.alpha == 1 else 12 + 2.7 * problem.grading * math.log(max(steps / BLOCK, 1)) + 8


def _set_up_arrays(problem: Problem) -> float:
    domain, grid = domain_of(problem), grid_of(problem)
    beyond = "frozen" if domain.is_frozen else "periodic" if domain.is_periodic else "zero"
    if domain.is_centred:
        return _SET_UP_ARRAYS[beyond][problem.dim]
    lengths = [line.unfolded()[0].points * line.h for line in grid.lines]
    images = math.prod(lengths) / math.prod(line.points * line.h for line in grid.lines)
    if all(term.is_local for term in terms_of(problem)) or not any(domain.sides(VALUE, OPEN)):
        return images * _SET_UP_ARRAYS["zero" if beyond == "frozen" else beyond][problem.dim]
    if problem.dim > 1 and Walls(equation_of(problem), 0.0).are_uniform:
        return images * _SET_UP_ARRAYS["zero"][problem.dim]
    # Long jumps read the values outside on a ball around the box, however thin that is.
    ball = (sum(length**2 for length in lengths) / problem.dim) ** (problem.dim / 2)
    return images * ball / math.prod(lengths) * _SET_UP_ARRAYS["frozen"][problem.dim]


def bytes_needed(problem: Problem, frames: int) -> float:
    if problem.tolerance is not None:  # the refinement keeps to a budget of its own
        return 3 * 8 * frames * grid_of(problem).size
    stepping = frames + _exponentials(problem) + BLOCK + 3 * CAPACITY + 25 + _FFT_ARRAYS[problem.dim]
    if not has_plain_form(equation_of(problem)):
        stepping += KEPT + 2 * DIRECTIONS + _NEWTON_ARRAYS[problem.dim] - 3 * CAPACITY
    arrays = max(stepping, _set_up_arrays(problem))
    return 8 * (arrays * grid_of(problem).size + 6 * step_count(problem))


def seconds_needed(problem: Problem) -> float:
    """A rough figure for one core of a modest machine; good to a factor of about 3 for smooth data."""
    if problem.tolerance is not None:  # only the refinement will tell, so this merely sorts quick from slow
        return 0.05 if is_quick(equation_of(with_mesh(problem))) else _SECONDS_TO_TOLERANCE[problem.dim]
    points, steps = grid_of(problem).size, step_count(problem)
    stepping = steps * (3e-5 + points * (6e-8 + 6e-10 * _exponentials(problem)))
    iterations = 15 * min(steps, 40)
    linear = stepping + iterations * points * 2**problem.dim * 2.5e-8
    return linear if has_plain_form(equation_of(problem)) else 3 * linear + steps * 2e-4


def check_memory(problem: Problem, frames: int, key: str = "frames", beside: int = 0) -> None:
    """`key` is what asks for these frames, and `beside` counts others that are held meanwhile."""
    needed, available = bytes_needed(problem, frames + beside), usable_memory()
    if needed > 0.9 * available:
        amounts = f"needs about {needed / 1e9:,.1f} GB, and this machine has {available / 1e9:.1f} GB"
        if bytes_needed(problem, 2) < 0.9 * available:
            remedy = "keep fewer with frames" if key == "frames" else "ask for fewer at once"
            raise ProblemError(key, f"keeping {frames:,} time levels {amounts}", remedy=remedy)
        raise ProblemError("h", f"the grid {amounts}", remedy="raise h")
