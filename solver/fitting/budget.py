"""The work that a fit may do. It is counted and never timed, so a result does not depend on the machine's load."""

import math
from collections.abc import Callable, Sequence

from fracheat.solver.fitting.prediction import NO_FIELD, Points, Solver
from fracheat.solver.fitting.work import work_of_failure
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

# A step of the search takes a solve for each unknown, and one more. These hold for each of those solves.
_STEPS = 25  # few searches that succeed take more
_LEAST_WORK = 8.0  # so that a quick problem can afford to try other starts
_MOST_WORK = {1: 40.0, 2: 150.0, 3: 150.0}  # by dimension


class Budget:
    """Runs a fit's solves, and counts their work. `on_batch` is called after each batch of them."""

    def __init__(self, solver: Solver, on_batch: Callable[[], object]) -> None:
        self._solver, self._on_batch = solver, on_batch
        self.solves = 0
        self.left = math.inf  # of the work that the present stage of the fit may do
        self.work_per_solve = 0.0  # of the last one that succeeded

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def renew(self, unknowns: int, dim: int, share: float = 1.0) -> None:
        """Begin a stage, which may do this share of the work of one search."""
        self.left = share * (unknowns + 1) * min(max(_STEPS * self.work_per_solve, _LEAST_WORK), _MOST_WORK[dim])

    def solve(self, problems: Sequence[Problem], points: Points) -> list[Floats | ProblemError]:
        """The values at the points, or why there are none. It solves even when the work is spent."""
        found: list[Floats | ProblemError] = []
        for problem, result in zip(problems, self._solver(problems, points) if problems else [], strict=True):
            if isinstance(result, ProblemError):
                has_diverged = result.key in NO_FIELD  # a field at fault is found before the work begins
                self.left -= work_of_failure(problem) * has_diverged
                found.append(result)
            else:
                self.left -= result.work
                self.work_per_solve = result.work
                found.append(result.values)
        self.solves += len(problems)
        if problems:
            self._on_batch()
        return found
