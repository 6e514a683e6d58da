"""A problem's estimated error against time, in one shape for a mesh and for a tolerance."""

from collections.abc import Sequence

from fracheat.solver.analysis.budget import ErrorBudget, error_budget, refinements
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem, domain_of
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.solution.cost import check_memory, seconds_needed
from fracheat.solver.support.errors import ProblemError, without_remedy
from fracheat.solver.support.progress import Progress

_DISTRUST = "Do not trust this run. The mesh does not see all of the data, so the error may be far above any estimate."


def finer_runs(problem: Problem) -> list[Problem]:
    """With a tolerance there are none: the estimate comes with the run."""
    return [] if problem.tolerance is not None else [run for runs in refinements(problem).values() for run in runs]


def estimate_seconds(problem: Problem) -> float:
    try:
        runs = finer_runs(problem)
    except ProblemError:  # it will be refused
        return 0.0
    return 5 * seconds_needed(problem) + sum(map(seconds_needed, runs)) if runs else 0.0


def estimate_on_mesh(problem: Problem, progress: Progress | None) -> ErrorBudget:
    """Refused at once if its finer grids do not fit in this machine."""
    try:
        for run in finer_runs(problem):
            check_memory(run, 2)
    except ProblemError as error:
        raise ProblemError("h", f"is too small for an estimate, which refines it: {without_remedy(error)}") from None
    return error_budget(problem, progress)


def estimate_to_tolerance(problem: Problem, found: Approximation) -> ErrorBudget:
    """The distance from the run before the last, which refined space and time together. So it has no parts."""
    later = found.times > 0
    curves = found.times[later], found.max_errors[later], found.l2_errors[later]
    return ErrorBudget(*curves, {}, domain_of(problem).spans, float(found.size))


def distrust(cautions: Sequence[Caution]) -> list[str]:
    return [_DISTRUST] * any(caution.hides_error for caution in cautions)
