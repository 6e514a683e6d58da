"""The exact solution of a problem, laid out like the result of `solve`."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.exact.between import Known
from fracheat.solver.exact.finding import find_exact
from fracheat.solver.problem.cautions import warn_about
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.solution.solution import Solution, on_grid
from fracheat.solver.solution.wanted import wanted_times


def exact(problem: Problem, frames: int | None = None, *, times: ArrayLike | None = None) -> Solution | None:
    """Return the exact solution, at the points and times that `solve` gives for the same arguments.

    Parameters
    ----------
    problem : Problem
        If its `exact` formula does not solve it, that formula is passed over with a warning.
    frames : int, optional
        The most times to return, with the first and the last among them. By default there is every time level of a
        mesh, or 129 even times with a tolerance.
    times : array_like, optional
        Exactly these times, from 0 to T and in any order, in place of `frames`.

    Returns
    -------
    Solution or None
        None if no exact solution is known.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=2, h=0.05, tau=0.01,
    ... )
    >>> print(f"{abs(fracheat.solve(rod).u - fracheat.exact(rod).u).max():.0e}")
    1e-03
    """
    t = wanted_times(problem, frames, times)
    found, complaint = find_exact(equation_of(problem), first=t[t > 0].min(initial=problem.T))
    if complaint is not None:
        warnings.warn(str(complaint), stacklevel=2)
    if problem.exact is None or complaint is not None:  # a formula that holds shows that the data are meant
        warn_about(problem)
    if found is None:
        return None
    return on_grid(with_mesh(problem), t, found.at(np.minimum(t, problem.T)), Known(problem, found))
