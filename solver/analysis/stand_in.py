"""Orders and regularity are those of the L1 scheme. For them, an ordinary mesh stands in for a tolerance."""

from dataclasses import replace

from fracheat.solver.analysis.norms import is_cut_off
from fracheat.solver.model.grid import OPEN
from fracheat.solver.problem.problem import Problem, domain_of

_STEPS = {1: (256, 128), 2: (64, 32), 3: (16, 16)}  # along the longest axis, and in time


def on_ordinary_mesh(problem: Problem) -> Problem:
    if problem.tolerance is None:
        return problem
    across, in_time = _STEPS[problem.dim]
    domain = domain_of(problem)
    run = replace(problem, tolerance=None, h=2 * domain.half_width / across, tau=problem.T / in_time)
    # With a tolerance, a zero exterior is a wall. That matters only if u gets there.
    return replace(run, **domain.real_walls()) if domain.is_absorbing and is_cut_off(run) else run


def stand_in_note(problem: Problem) -> str:
    if problem.tolerance is None:
        return ""
    across, in_time = _STEPS[problem.dim]
    note = (
        f"This is about the L1 scheme, so a mesh stands in for the tolerance: {across} steps across, {in_time} in time."
    )
    return note + " It holds u at u₀ beyond an open side." * any(domain_of(problem).sides(OPEN))
