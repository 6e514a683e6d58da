"""The one place that chooses how a problem is solved."""

from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.error.norms import ErrorNorms
from fracheat.solver.solution.mesh_method import MeshMethod
from fracheat.solver.solution.method import Method
from fracheat.solver.solution.tolerance_method import ToleranceMethod
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.memo import remembered
from fracheat.solver.support.progress import Progress


def method_for(problem: Problem) -> Method:
    """Return the method for the problem's mesh or tolerance. Raise ProblemError if that cannot solve its equation."""
    method = MeshMethod(problem) if problem.tolerance is None else ToleranceMethod(problem)
    if unsupported := remembered(problem, Method, lambda: method.discretisation.unsupported(method.equation)):
        raise ProblemError(*unsupported)
    return method


def estimate_error(problem: Problem, progress: Progress | None = None) -> ErrorNorms:
    """Return the estimated error of the problem's solution. A worker runs this as a task."""
    return method_for(problem).estimate_error(progress)
