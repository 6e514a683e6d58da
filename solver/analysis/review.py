"""The cautions for a study, which also puts the problem's `exact` formula to use."""

from fracheat.solver.analysis.stand_in import on_ordinary_mesh
from fracheat.solver.exact.formula_check import check_formula
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress


def review(problem: Problem, progress: Progress | None = None, has_stand_in: bool = True) -> list[Caution]:
    cautions = cautions_for(problem)
    if has_stand_in and problem.tolerance is not None:
        unseen = (caution for caution in cautions_for(on_ordinary_mesh(problem)) if caution.hides_error)
        cause = "is not all seen by the mesh that stands in for the tolerance. Choose h and τ yourself to learn why"
        cautions += [Caution(key, cause, hides_error=True) for key in dict.fromkeys(each.key for each in unseen)]
    try:
        if problem.exact is not None:
            check_formula(equation_of(on_ordinary_mesh(problem)))
    except ProblemError as error:
        if error.key != "exact":
            raise
        cautions.append(Caution("exact", f"{error.cause}, so it is not used"))
    return cautions
