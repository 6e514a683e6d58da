"""The exact solution of a problem, laid out like the result of `solve`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.problem.cautions import warn_about
from fracheat.solver.problem.problem import Problem, equation_of, with_mesh
from fracheat.solver.solution.result import StoredSolution
from fracheat.solver.solution.solution import Solution, solution_of
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import Frames

if TYPE_CHECKING:
    from fracheat.solver.exact.recognition import ExactSolution

_FINE_STEPS = 8192  # on a line, where interpolation then costs less than the solution's own error
_VALUES_AT_ONCE = 2**22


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

    Raises
    ------
    ProblemError
        If an argument is invalid, or the solution would not fit in memory.

    Warns
    -----
    UserWarning
        If the `exact` formula does not solve the problem, or some input is dropped, changed or not seen.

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
    found, complaint = _found(equation_of(problem), t[t > 0].min(initial=problem.T))
    if complaint is not None:
        warnings.warn(str(complaint), stacklevel=2)
    if problem.exact is None or complaint is not None:  # a formula that holds shows that the data are meant
        warn_about(problem)
    if found is None:
        return None
    equation = equation_of(with_mesh(problem))
    kept = Frames(equation.grid.axes, equation.domain.periods, t, found.at(np.minimum(t, problem.T)))
    result = ExactResult(frames=kept, T=problem.T, problem=problem, is_formula=found.is_formula)
    return solution_of(result, t, kept.u)


@dataclass(eq=False, kw_only=True)
class ExactResult(StoredSolution, stored_as="exact"):
    """An exact solution. Between its frames it is evaluated anew, and not interpolated."""

    is_formula: bool  # it is the problem's own `exact`

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        is_kept = self.frames.has(t)
        if is_kept.all() and self.frames.has_points(places):
            return self.interpolate(places, t)
        problem = self._problem_for(t[np.argmin(is_kept)])
        return self._with_initial(places, t, partial(self._evaluated, problem))

    def _evaluated(self, problem: Problem, places: Sequence[Floats], t: Floats) -> Floats:
        """Return the formula's values, or else those read from a fine grid. The times lie after 0."""
        if self.is_formula and (formula := equation_of(problem).exact):
            return formula(*places, t)
        if self._further is None or t.min() < self._further[0]:
            self._further = t.min(), *_on_fine_grid(problem, t.min())
        _, grid, found = self._further
        values, times, count = np.empty(len(t)), np.unique(t), max(_VALUES_AT_ONCE // grid.size, 1)
        for some in np.split(times, range(count, len(times), count)):
            own, frames = (some[0] <= t) & (t <= some[-1]), Frames(grid.axes, self.frames.periods, some, found.at(some))
            values[own] = frames.at([x[own] for x in places], t[own])
        return values

    def _to_plain(self) -> dict[str, Any]:
        return super()._to_plain() | {"is_formula": self.is_formula}


def _on_fine_grid(problem: Problem, first: float) -> tuple[Grid, "ExactSolution"]:
    """Return the finest grid on which the exact solution passes its check from `first` on, and that solution."""
    meshed = equation_of(with_mesh(problem))
    factor = _FINE_STEPS // meshed.grid.lines[0].steps if problem.dim == 1 else 1
    for candidate in [meshed.refined(factor)] * (factor > 1) + [equation_of(problem)]:
        if (found := _found(replace(candidate, exact=None), first)[0]) is not None:
            return candidate.grid, found
    raise ProblemError("t", f"{first:.10g} is so early that the exact solution does not pass its check there")


def _found(equation: Equation, first: float) -> tuple["ExactSolution | None", ProblemError | None]:
    from fracheat.solver.exact.recognition import find_exact  # so that importing fracheat does not load it

    return find_exact(equation, first=first)
