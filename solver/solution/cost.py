"""What a problem will cost, known before anything is allocated."""

import math

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.machine import usable_memory
from fracheat.solver.problem.problem import Problem, domain_of, grid_of
from fracheat.solver.problem.time_mesh import count_steps
from fracheat.solver.system.linear.subspace import CAPACITY
from fracheat.solver.time.history import BLOCK

# Arrays of the grid's size that the FFTs need, and that setting up the operator needs for a moment, by dimension.
_FFT_ARRAYS = {1: 12, 2: 20, 3: 40}
_SET_UP_ARRAYS = {"zero": {1: 20, 2: 30, 3: 60}, "frozen": {1: 60, 2: 160, 3: 800}, "periodic": {1: 30, 2: 80, 3: 200}}


def _exponentials(problem: Problem) -> float:
    steps = count_steps(problem.T, problem.tau)
    return 0 if problem.alpha == 1 else 12 + 2.7 * problem.grading * math.log(max(steps / BLOCK, 1)) + 8


def bytes_needed(problem: Problem, frames: int) -> float:
    stepping = frames + _exponentials(problem) + BLOCK + 3 * CAPACITY + 25 + _FFT_ARRAYS[problem.dim]
    domain = domain_of(problem)
    beyond = "frozen" if domain.is_frozen else "periodic" if domain.is_periodic else "zero"
    arrays = max(stepping, _SET_UP_ARRAYS[beyond][problem.dim])
    return 8 * (arrays * grid_of(problem).size + 6 * count_steps(problem.T, problem.tau))


def seconds_needed(problem: Problem) -> float:
    """A rough figure for one core of a modest machine; good to a factor of about 3 for smooth data."""
    points, steps = grid_of(problem).size, count_steps(problem.T, problem.tau)
    stepping = steps * (3e-5 + points * (6e-8 + 6e-10 * _exponentials(problem)))
    iterations = 15 * min(steps, 40)
    return stepping + iterations * points * 2**problem.dim * 2.5e-8


def check_memory(problem: Problem, frames: int) -> None:
    needed, available = bytes_needed(problem, frames), usable_memory()
    if needed > 0.9 * available:
        amounts = f"needs about {needed / 1e9:,.1f} GB, and this machine has {available / 1e9:.1f} GB"
        if bytes_needed(problem, 2) < 0.9 * available:
            raise ProblemError("frames", f"keeping {frames:,} time levels {amounts}; keep fewer with frames")
        raise ProblemError("h", f"the grid {amounts}; raise h or lower X")
