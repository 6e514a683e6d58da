"""What a valid problem's owner should know: input that the scheme drops, changes or cannot see, or that may not
mean what was intended.

The page, the terminal and Python's `warnings` all show this one list.
"""

import warnings

import numpy as np

from fracheat.solver.problem.cautions.edges import at_the_edges
from fracheat.solver.problem.cautions.frozen import frozen_tails
from fracheat.solver.problem.cautions.meaning import other_meanings
from fracheat.solver.problem.cautions.missed import missed_by_the_mesh
from fracheat.solver.problem.cautions.noise import amplified_noise
from fracheat.solver.problem.cautions.reinterpreted import reinterpreted
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.support.caution import Caution

__all__ = ["Caution", "cautions_for", "warn_about"]


def warn_about(problem: Problem) -> None:
    """For a public function: the warnings point at its caller."""
    for caution in cautions_for(problem):
        warnings.warn(str(caution), stacklevel=3)


@np.errstate(all="ignore")  # data near overflow are the solver's to report
def cautions_for(problem: Problem) -> list[Caution]:
    if problem.tolerance is None:
        checks = missed_by_the_mesh, at_the_edges, frozen_tails, reinterpreted, other_meanings, amplified_noise
        found = [caution for check in checks for caution in check(problem) if caution]
    else:  # the mesh is not the user's, so what it costs counts as error
        edges = (caution for caution in at_the_edges(with_mesh(problem)) if caution and not caution.hides_error)
        found = [*edges, *reinterpreted(problem), *other_meanings(problem)]
    return list({str(caution): caution for caution in found}.values())  # sides may share a wall
