"""The mesh for a study of orders or regularity. Those are about its scheme, so a tolerance gives way to a mesh."""

from dataclasses import replace

from fracheat.solver.analysis.study_plan import Series, with_half_step
from fracheat.solver.exact.verification.check import check_formula
from fracheat.solver.model.grid import OPEN
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.window import is_cut_off
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_STEPS = {1: (256, 128), 2: (64, 32), 3: (16, 16)}  # along the longest axis, and in time


def on_study_mesh(problem: Problem) -> Problem:
    """Return the problem itself if it has a mesh, and else the same on a mesh of moderate size."""
    if problem.tolerance is None:
        return problem
    (across, in_time), domain = _STEPS[problem.dim], equation_of(problem).domain
    run = replace(problem, tolerance=None, h=2 * domain.half_width / across, tau=problem.T / in_time)
    # With a tolerance, a zero exterior is a wall. That matters only if u gets there.
    return replace(run, **domain.real_walls()) if domain.is_absorbing and is_cut_off(equation_of(run)) else run


def check_finest(study: list[Series]) -> None:
    """Raise ProblemError if the run with which a finest mesh is compared would not fit in memory."""
    for series in study:
        method_for(with_half_step(series.problems[-1], series.refine)).check_memory(2)


def study_mesh_note(problem: Problem) -> str:
    """Return the sentences that tell of such a mesh, or nothing if the problem has its own."""
    if problem.tolerance is None:
        return ""
    across, in_time = _STEPS[problem.dim]
    steps = f"{across} steps across, {in_time} in time"
    scheme = "scheme for waves" if equation_of(problem).memory.is_wave else "L1 scheme"
    note = f"This is about the {scheme}, so a mesh stands in for the tolerance: {steps}."
    return note + " It holds u at u₀ beyond an open side." * any(equation_of(problem).domain.sides(OPEN))


def study_cautions(problem: Problem, progress: Progress | None = None, uses_study_mesh: bool = True) -> list[Caution]:
    """Return the problem's cautions, with those on the study's mesh and on an `exact` formula that it cannot use."""
    cautions, meshed = cautions_for(problem), on_study_mesh(problem)
    if uses_study_mesh and meshed is not problem:
        unseen = (caution.key for caution in cautions_for(meshed) if caution.hides_error)
        cause = "is not all seen by the mesh that stands in for the tolerance. Choose h and τ yourself to learn why"
        cautions += [Caution(key, cause, hides_error=True) for key in dict.fromkeys(unseen)]
    try:
        if problem.exact is not None:
            check_formula(equation_of(meshed))
    except ProblemError as error:
        if error.key != "exact":
            raise
        cautions.append(Caution("exact", f"{error.cause}, so it is not used"))
    return cautions
