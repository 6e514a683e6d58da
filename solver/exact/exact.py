"""The exact solution of a problem, laid out like the result of `solve`."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.exact.between import Known
from fracheat.solver.exact.finding import find_exact
from fracheat.solver.problem.cautions import warn_about
from fracheat.solver.problem.problem import Problem, with_mesh
from fracheat.solver.solution.solution import Solution, on_grid
from fracheat.solver.solution.wanted import wanted_times


def exact(problem: Problem, frames: int | None = None, *, times: ArrayLike | None = None) -> Solution | None:
    """The exact solution at the points and times of `solve` with the same arguments, or None where none is known.

    An `exact` formula that does not solve the problem is passed over with a warning.
    """
    t = wanted_times(problem, frames, times)
    found, complaint = find_exact(problem, first=t[t > 0].min(initial=problem.T))
    if complaint is not None:
        warnings.warn(str(complaint), stacklevel=2)
    if problem.exact is None or complaint is not None:  # a formula that holds shows that the data are meant
        warn_about(problem)
    if found is None:
        return None
    return on_grid(with_mesh(problem), t, found.at(np.minimum(t, problem.T)), Known(problem, found))
