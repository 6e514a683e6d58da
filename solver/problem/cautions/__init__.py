"""Warnings about a valid problem: input that the scheme drops, changes or cannot see, or that may be meant otherwise.

The page, the terminal and Python's `warnings` all show this one list. A check returns or yields None where all is well.
The costly ones are cached by the fields that they read, so that moving α or s does not repeat them.
"""

import warnings

import numpy as np

from fracheat.solver.problem.cautions.densities import about_densities
from fracheat.solver.problem.cautions.edges import at_the_edges
from fracheat.solver.problem.cautions.frozen_exterior import frozen_exterior
from fracheat.solver.problem.cautions.meaning import dose_under_memory, outside_the_divergence
from fracheat.solver.problem.cautions.noise import amplified_noise
from fracheat.solver.problem.cautions.reinterpreted import reinterpreted
from fracheat.solver.problem.cautions.subgrid import missed_by_the_mesh
from fracheat.solver.problem.cautions.wave_reach import wave_at_a_cut
from fracheat.solver.problem.cautions.wave_steps import too_few_steps
from fracheat.solver.problem.problem import Problem, equation_of, has_chosen_form
from fracheat.solver.problem.read import steps_of
from fracheat.solver.support.caution import Caution

__all__ = ["Caution", "cautions_for", "warn_about"]


def warn_about(problem: Problem) -> None:
    """Issue a warning for each caution. It points at the caller of the public function that calls this."""
    for caution in cautions_for(problem):
        warnings.warn(str(caution), stacklevel=3)


@np.errstate(all="ignore")  # data near overflow are the solver's to report
def cautions_for(problem: Problem) -> list[Caution]:
    """Return the problem's cautions. With a tolerance the mesh is not the user's, so none is about that."""
    equation = equation_of(problem)
    edges, typed = at_the_edges(equation.with_real_walls()), reinterpreted(problem, equation)
    if equation.tolerance is None:
        h = steps_of(problem).h
        at_a_cut = wave_at_a_cut(equation, h) or frozen_exterior(equation, h)
        found = [*missed_by_the_mesh(equation), *edges, at_a_cut, too_few_steps(equation)]
    else:
        found = [caution for caution in edges if caution and not caution.hides_error]
    found += [*typed, outside_the_divergence(equation, has_chosen_form(problem)), dose_under_memory(equation)]
    found += about_densities(problem.operator, equation)
    found.append(amplified_noise(equation) if equation.tolerance is None else None)
    return list({str(caution): caution for caution in found if caution}.values())  # sides may share a wall
