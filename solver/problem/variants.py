"""The same problem, on a mesh or with a tolerance."""

from dataclasses import replace

from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.read import read_domain, steps_of
from fracheat.solver.support.memo import remembered


def with_mesh(problem: Problem) -> Problem:
    """Return the problem on a mesh. A tolerance is replaced by the steps at which its solution is returned."""
    if problem.tolerance is None:
        return problem
    domain = read_domain(problem)
    place = domain.real_walls() if domain.is_absorbing else {}
    return remembered(
        problem, Problem, lambda: replace(problem, tolerance=None, **steps_of(problem)._asdict(), **place)
    )


def with_tolerance(problem: Problem, tolerance: float) -> Problem:
    """Return the problem with this tolerance in place of its mesh."""
    return replace(problem, tolerance=tolerance, h=None, tau=None, grading=1)
