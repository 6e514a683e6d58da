"""What one solve of a fit costs. Work is in seconds of a modest core, and is counted from sizes and never timed."""

from fracheat.solver.problem.problem import Problem, is_nonlinear, terms_of
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.work import BUDGET, WorkModel
from fracheat.solver.solution.choice import method_for
from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.support.arrays import Floats

PATIENCE = 0.25  # the share of a tolerance's usual budget that one solve may use
_SET_UP = 0.02  # of any solve: checking the problem, and surveying its data
_READING = 2e-6  # for each point
_RUNS = 2  # all the runs towards a tolerance cost about so many times the last
_EVALUATIONS = {False: 5, True: 15}  # for each level in time, by whether the equation is nonlinear
_STEEP_FRONT = 6  # a fit takes a mesh only where D is steep in u, and Newton's method then needs more iterations


def work_to_tolerance(problem: Problem, found: Approximation, t: Floats) -> float:
    """The work of a solve that ended with `found`, and was read at the times `t`."""
    axes, levels = found.axes, found.levels
    has_long_jumps = not all(term.is_local for term in terms_of(problem))
    run = WorkModel(ElementSpace(axes, ((None, None),) * len(axes), ()), has_long_jumps)
    solving = _RUNS * run.seconds(_EVALUATIONS[is_nonlinear(problem)] * levels, levels / 2, levels)
    return _SET_UP + _READING * len(t) + solving


def work_on_mesh(problem: Problem) -> float:
    """The work of a solve by L1."""
    return _SET_UP + _STEEP_FRONT * method_for(problem).seconds


def work_of_failure(problem: Problem) -> float:
    """What is charged for a solve that did not converge. Some fail at once, and others when their budget is spent."""
    return work_on_mesh(problem) if problem.tolerance is None else PATIENCE * BUDGET[problem.dim] / 3
