"""The work that each stage of a fit may do, in the counted seconds of `prediction.py`."""

import math
from collections.abc import Callable, Sequence

from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import BatchSolver, is_divergence, work_of_failure
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

# A step of the search takes a solve for each unknown, and one more. These hold for each of those solves.
_STEPS = 25  # few searches that succeed take more
_LEAST_WORK = 8.0  # so that a quick problem can afford to try other starts
_MOST_WORK = {1: 40.0, 2: 150.0, 3: 150.0}  # by dimension


class WorkBudget:
    """Runs a fit's solves, and counts their work. `on_batch` is called after each batch of them."""

    def __init__(self, solver: BatchSolver, on_batch: Callable[[], object]) -> None:
        self._solver, self._on_batch = solver, on_batch
        self.solves = 0
        self.left = math.inf  # of the work that the present stage of the fit may do
        self.work_per_solve = 0.0  # of the last one that succeeded

    @property
    def is_spent(self) -> bool:
        return self.left <= 0

    def renew(self, unknowns: int, dim: int, share: float) -> None:
        """Begin a stage, which may do this share of the work of one search."""
        self.left = share * (unknowns + 1) * min(max(_STEPS * self.work_per_solve, _LEAST_WORK), _MOST_WORK[dim])

    def solve(self, problems: Sequence[Problem], points: Points) -> list[Floats | ProblemError]:
        """Return each problem's values at the points, or why there are none. It solves even when the work is spent."""
        if not problems:
            return []
        results = self._solver(problems, points)
        for problem, result in zip(problems, results, strict=True):
            if not isinstance(result, ProblemError):
                self.left, self.work_per_solve = self.left - result.work, result.work
            elif is_divergence(result):  # a field at fault is found before the work begins
                self.left -= work_of_failure(problem)
        self.solves += len(problems)
        self._on_batch()
        return [result if isinstance(result, ProblemError) else result.values for result in results]
