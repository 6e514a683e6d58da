"""Exact solutions. Each is recognised from the problem's values and checked, or else there is none.

docs/exact-solutions.md states the range and the check of every route.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from fracheat.solver.exact.closed_forms import compact_support, spreading_green, sum_over_jumps
from fracheat.solver.exact.flow import Evolution, FreeFlow
from fracheat.solver.exact.formula_check import check_formula, formula_values
from fracheat.solver.exact.green import green_solution
from fracheat.solver.exact.probes import probes
from fracheat.solver.exact.ridge import along_ridge
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.cautions import warn_about
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, is_nonlinear, terms_of, times_of
from fracheat.solver.solution.solution import Solution, kept_levels, on_grid

_WHOLE = {1: "on the whole line", 2: "on the whole plane", 3: "in the whole space"}


@dataclass(frozen=True)
class ExactSolution:
    name: str
    at: Evolution


def exact(problem: Problem, frames: int | None = None) -> Solution | None:
    """The exact solution at the points and times of `solve(problem, frames)`, or None where none is known.

    An `exact` formula that does not solve the problem is passed over with a warning.
    """
    levels = kept_levels(problem, frames)
    found, complaint = find_exact(problem)
    if complaint is not None:
        warnings.warn(str(complaint), stacklevel=2)
    if problem.exact is None or complaint is not None:  # a formula that holds shows that the data are meant
        warn_about(problem)
    t = times_of(problem)[levels]
    return None if found is None else on_grid(problem, t, found.at(t))


def find_exact(
    problem: Problem, checkpoint: Callable[[], object] = lambda: None
) -> tuple[ExactSolution | None, ProblemError | None]:
    """The exact solution, and what is wrong with the problem's own `exact` formula, if anything."""
    complaint = None
    if problem.exact is not None:
        try:
            name = f"your formula {_WHOLE[problem.dim]}" if check_formula(problem) else "your formula"
            return ExactSolution(name, partial(formula_values, problem)), None
        except ProblemError as error:
            if error.key != "exact":
                raise
            complaint = error
    if problem.domain is not None or problem.velocity is not None or constant_value(problem, "source") != 0:
        return None, complaint
    D = constant_value(problem, "diffusivity")
    if D is None and (problem.conservative or is_nonlinear(problem)):
        return None, complaint
    if D is None:
        name, at = "the compactly supported solution", compact_support(problem)
    else:
        name = "the Fourier series" if domain_of(problem).is_periodic else f"the solution {_WHOLE[problem.dim]}"
        at = _constant_diffusivity(problem, D, checkpoint)
    return None if at is None else ExactSolution(name, at), complaint


def is_quick_to_compare(problem: Problem) -> bool:
    """Whether `find_exact` is sure to take no more than a moment."""
    if problem.exact is None and field_of(problem, "diffusivity").depends_on:
        return True
    return problem.dim == 1 and not any(isinstance(term, Levy) for term in problem.operator)


def constant_value(problem: Problem, key: str) -> float | None:
    """The field's value, if it is the same at all places and times."""
    field, grid = field_of(problem, key), grid_of(problem)
    if "u" in field.depends_on or (field.formula is not None and field.depends_on):
        return None
    value = float(field(*(x[[len(x) // 2]] for x in grid.axes), problem.T).flat[0])
    try:
        for points, t in probes(field, grid, times_of(problem)[1:]) if field.depends_on else ():
            if np.any(field.unchecked(*points, t) != value):
                return None
    except ProblemError:  # it is fine on the grid, but not between its points or beyond them
        return None
    return value


def _constant_diffusivity(problem: Problem, D: float, checkpoint: Callable[[], object]) -> Evolution | None:
    grid, initial, t = grid_of(problem), field_of(problem, "initial"), times_of(problem)
    terms = terms_of(problem)
    if D == 0 or not terms:
        return lambda t: np.multiply.outer(np.ones(len(t)), initial(*grid.coordinates, 0.0))
    if any(term.symbol_doubt(grid.dim) > 1e-6 for term in terms):
        return None
    axes = tuple(sorted({axis for term in terms for axis in term.axes(grid.dim)}))
    flow = FreeFlow(
        grid,
        initial,
        lambda *xi: D * sum((term.weight * term.symbol(*xi) for term in terms), np.zeros(xi[0].shape)),
        problem.alpha,
        float(t[np.argmax(t > 0)]),
        problem.T,
        axes,
        kinked_along_axes=any(term.axes(grid.dim) != axes and term.order(grid.dim) < 2 for term in terms),
        bounded_rate=all(term.order(grid.dim) == 0 for term in terms),
        discrete_jumps=any(isinstance(term, Jump) for term in terms),
        checkpoint=checkpoint,
    )
    for route in (
        partial(spreading_green, problem, D),
        partial(along_ridge, problem, flow),
        partial(green_solution, flow),
        partial(sum_over_jumps, problem, D),
    ):
        with suppress(ProblemError):  # the data are outside its range, or undefined somewhere off the grid
            if (at := route()) is not None:
                return at
    return None
