"""Orders and regularity are those of the L1 scheme. For them, an ordinary mesh stands in for a tolerance."""

from dataclasses import replace

from fracheat.solver.problem.problem import Problem, domain_of

_STEPS = {1: (256, 128), 2: (64, 32), 3: (16, 16)}  # along the longest axis, and in time


def on_ordinary_mesh(problem: Problem) -> Problem:
    if problem.tolerance is None:
        return problem
    across, in_time = _STEPS[problem.dim]
    return replace(problem, tolerance=None, h=2 * domain_of(problem).half_width / across, tau=problem.T / in_time)


def stand_in_note(problem: Problem) -> str:
    if problem.tolerance is None:
        return ""
    across, in_time = _STEPS[problem.dim]
    return (
        f"This is about the L1 scheme, so a mesh stands in for the tolerance: {across} steps across, {in_time} in time."
    )
