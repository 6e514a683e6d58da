"""Exact solutions. Each is recognised from the problem's values, so none is offered for a problem it does not solve."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from fracheat.solver.analysis.formula_check import check_formula, formula_values
from fracheat.solver.analysis.green import FreeFlow, green_solution
from fracheat.solver.analysis.ridge import along_ridge
from fracheat.solver.arrays import Floats
from fracheat.solver.errors import ProblemError
from fracheat.solver.field import Field
from fracheat.solver.grid import open_mesh, spread
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.term import squared_norm
from fracheat.solver.problem import Problem, field_of, grid_of, terms_of, times_of
from fracheat.solver.solution import Solution, kept_levels
from fracheat.solver.special import mittag_leffler, stable_density


@dataclass(frozen=True)
class ExactSolution:
    name: str
    at: Callable[[Floats], Floats]  # from times to values on the grid


def exact(problem: Problem, frames: int | None = None) -> Solution | None:
    """The exact solution at the points and times of `solve(problem, frames)`, or None where none is known.

    An `exact` formula that does not solve the problem is passed over with a warning.
    """
    levels = kept_levels(problem, frames)
    found, complaint = find_exact(problem)
    if complaint is not None:
        warnings.warn(str(complaint), stacklevel=2)
    t = times_of(problem)[levels]
    return None if found is None else Solution(grid_of(problem).x, t, found.at(t))


def find_exact(
    problem: Problem, checkpoint: Callable[[], object] = lambda: None
) -> tuple[ExactSolution | None, ProblemError | None]:
    """The exact solution, and what is wrong with the problem's own `exact` formula, if anything."""
    complaint = None
    if problem.exact is not None:
        try:
            check_formula(problem)
            return ExactSolution("your formula", partial(formula_values, problem)), None
        except ProblemError as error:
            if error.key != "exact":
                raise
            complaint = error
    if constant_value(problem, "source") != 0:
        return None, complaint
    return _compact_support(problem) or _constant_diffusivity(problem, checkpoint), complaint


def is_quick_to_compare(problem: Problem) -> bool:
    """Whether `find_exact` is sure to take no more than a moment."""
    if problem.exact is None and field_of(problem, "diffusivity").depends_on:
        return True
    return problem.dim == 1 and not any(isinstance(term, Levy) for term in problem.operator)


def _constant_diffusivity(problem: Problem, checkpoint: Callable[[], object]) -> ExactSolution | None:
    D = constant_value(problem, "diffusivity")
    if D is None:
        return None
    grid, terms, initial = grid_of(problem), terms_of(problem), field_of(problem, "initial")
    axes = tuple(sorted({axis for term in terms for axis in term.axes(grid.dim)})) or (0,)
    flow = FreeFlow(
        grid,
        lambda *x: initial(*x, 0.0),
        lambda *xi: D * sum((term.weight * term.symbol(*xi) for term in terms), np.zeros(xi[0].shape)),
        problem.alpha,
        problem.T,
        axes,
        kinked_along_axes=any(term.axes(grid.dim) != axes and term.order(grid.dim) < 2 for term in terms),
        checkpoint=checkpoint,
        data_key=initial.identity,
    )
    try:
        at = _spreading_green(problem, D) or along_ridge(flow) or green_solution(flow)
    except ProblemError:  # the data are fine on the grid, but not between its points or beyond them
        return None
    name = "the Fourier series" if grid.periodic else "the Green's function solution"
    return None if at is None else ExactSolution(name, at)


def _spreading_green(problem: Problem, D: float) -> Callable[[Floats], Floats] | None:
    """At α = 1, G(·,1) becomes G(·,1 + Dt). For small s it is a spike that no sampling would resolve."""
    grid, terms = grid_of(problem), terms_of(problem)
    if problem.alpha < 1 or grid.dim > 1 or grid.periodic or [type(term) for term in terms] != [Fractional]:
        return None
    s, initial = terms[0].order(1) / 2, field_of(problem, "initial")
    x = np.r_[grid.x, _probes(problem)[0]]
    if not np.allclose(initial(x, 0.0), stable_density(s, x), rtol=1e-9, atol=1e-300):
        return None

    def at(t: Floats) -> Floats:
        width = np.exp(np.minimum(np.log1p(D * terms[0].weight * t[:, None]) / (2 * s), 700))
        return stable_density(s, grid.x / width) / width

    return at


def _compact_support(problem: Problem) -> ExactSolution | None:
    """(−Δ)ˢ of the bump (1 − |x|²)₊ˢ is constant on its support. So if D and u₀ are multiples of it, u only shrinks."""
    grid, terms = grid_of(problem), terms_of(problem)
    if len(terms) != 1 or grid.periodic or problem.X < 1 or len(terms[0].axes(grid.dim)) < grid.dim:
        return None
    if not isinstance(terms[0], Fractional | Laplacian):
        return None
    s = terms[0].order(grid.dim) / 2
    meshes = [grid.coordinates, _probes(problem)]
    bumps = [np.maximum(1 - squared_norm(mesh), 0) for mesh in meshes]

    def multiple_of_bump(field: Field, times: Floats) -> float | None:
        height = float(field.unchecked(*[np.zeros(1)] * grid.dim, float(times[0])).flat[0])
        for mesh, bump in zip(meshes, bumps, strict=True):
            clear = np.abs(1 - squared_norm(mesh)) > 1e-6  # on the rim, a small power magnifies rounding
            for t in times:
                if not np.all(np.abs(field.unchecked(*mesh, float(t)) - height * bump**s)[clear] <= 1e-9 * abs(height)):
                    return None
        return height

    initial, diffusivity = field_of(problem, "initial"), field_of(problem, "diffusivity")
    height = multiple_of_bump(diffusivity, _probe_times(problem, diffusivity))
    if not height or multiple_of_bump(initial, np.zeros(1)) is None:
        return None
    half = grid.dim / 2
    rate = height * terms[0].weight * 4**s * math.gamma(1 + s) * math.gamma(half + s) / math.gamma(half)

    def at(t: Floats) -> Floats:
        return np.multiply.outer(
            mittag_leffler(problem.alpha, -rate * t**problem.alpha), initial(*grid.coordinates, 0.0)
        )

    return ExactSolution("the compactly supported solution", at)


def constant_value(problem: Problem, key: str) -> float | None:
    field = field_of(problem, key)
    if field.formula is not None and field.depends_on:
        return None
    grid = grid_of(problem)
    value = float(field(*[np.zeros(1)] * grid.dim, problem.T).flat[0])
    for mesh in (grid.coordinates, _probes(problem)) if field.depends_on else ():
        if any(np.any(field.unchecked(*mesh, float(t)) != value) for t in _probe_times(problem, field)):
            return None
    return value


def _probes(problem: Problem) -> tuple[Floats, ...]:
    """Points off the grid, from the centre to far outside the box."""
    return open_mesh([np.sinh(np.linspace(-7, 7.1, {1: 2000, 2: 150, 3: 40}[problem.dim])) / 2] * problem.dim)


def _probe_times(problem: Problem, field: Field) -> Floats:
    t = times_of(problem)[1:]
    return t[spread(len(t), 1024)] if "t" in field.depends_on else t[-1:]
