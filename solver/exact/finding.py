"""Exact solutions. Each is recognised from the problem's values and checked, or else there is none.

docs/exact-solutions.md states the range and the check of every route.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fracheat.solver.exact.closed_forms import compact_support, spreading_green, sum_over_jumps
from fracheat.solver.exact.flow import Evolution, free_flow
from fracheat.solver.exact.formula_check import check_formula, formula_values
from fracheat.solver.exact.green import green_solution
from fracheat.solver.exact.linear_sample import linear_sample
from fracheat.solver.exact.on_domain import solution_on_domain
from fracheat.solver.exact.probes import probes
from fracheat.solver.exact.ridge import along_ridge
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.grid import OPEN, SEALED, VALUE, ZERO
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    field_of,
    grid_of,
    is_nonlinear,
    terms_of,
    times_of,
    velocity_of,
    widened,
    with_mesh,
)
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

# Of those that are no closed form, as shares of u: what is usual, and what their checks allow, by dimension.
TYPICAL_ERROR = 1e-7
PROMISED_ERROR = {1: 1e-6, 2: 1e-2, 3: 1e-2}

_WHOLE = {1: "on the whole line", 2: "on the whole plane", 3: "in the whole space"}
_PAST_OPEN_SIDES = "that goes on past the open sides"


@dataclass(frozen=True)
class ExactSolution:
    name: str
    at: Evolution
    is_closed_form: bool = False  # then it is right to rounding
    is_formula: bool = False  # the problem's own


def find_exact(
    problem: Problem, checkpoint: Callable[[], object] = lambda: None, first: float = math.inf
) -> tuple[ExactSolution | None, ProblemError | None]:
    """The exact solution, and what is wrong with the problem's own `exact` formula, if anything.

    It is checked from the first time level on, or from the time `first` if that is earlier.
    """
    meshed, complaint = with_mesh(problem), None
    if problem.exact is not None:
        try:
            has_walls = any(side.kind not in (OPEN, ZERO) for side in domain_of(meshed).sides())
            beyond = ", past the open sides too" if has_walls else f" {_WHOLE[problem.dim]}"
            name = "your formula" + beyond * check_formula(meshed)
            if problem.tolerance is not None and any(domain_of(meshed).sides(OPEN)):
                _check_beyond(meshed)
            return ExactSolution(name, partial(formula_values, meshed), True, is_formula=True), None
        except ProblemError as error:
            if error.key != "exact":
                raise
            complaint = error
    if domain_of(problem).is_absorbing and constant_value(meshed, "diffusivity") is None:
        return _recognised(problem, checkpoint), complaint  # a bump inside the box never meets the walls
    return _recognised(_starting_by(meshed, first), checkpoint), complaint


def _check_beyond(meshed: Problem) -> None:
    """With a tolerance, u is not frozen past an open side. So a formula has to solve the equation there too."""
    try:
        check_formula(widened(meshed, 2))
    except ProblemError as error:
        cause = "holds in the box, but not beyond its open sides, where a tolerance solves the equation too"
        raise ProblemError("exact", cause) from error


def _starting_by(problem: Problem, first: float) -> Problem:
    """Graded, if its first level comes after that time."""
    if first >= times_of(problem)[1] * (1 - 1e-9):
        return problem
    grading = (math.log2(problem.T) - math.log2(first)) / 7
    return replace(problem, tau=problem.T / 2**7, grading=min(max(grading, 1), 100))


def _recognised(problem: Problem, checkpoint: Callable[[], object]) -> ExactSolution | None:
    domain, at = domain_of(problem), None
    if any(field.depends_on or field(*[0.0] * (problem.dim + 1)) for field in velocity_of(problem)):
        return None
    has_source = constant_value(problem, "source") != 0
    if has_source and domain.is_centred:
        return None
    D = constant_value(problem, "diffusivity")
    if D is None:
        is_plain = not (has_source or problem.conservative or is_nonlinear(problem))
        at = compact_support(problem) if is_plain and (domain.is_centred or domain.is_frozen) else None
        return None if at is None else ExactSolution("the compactly supported solution", at, True)
    if D and any(term.symbol_doubt(problem.dim) > 1e-6 for term in terms_of(problem)):
        return None
    if domain.is_centred:
        at = _constant_diffusivity(problem, D, checkpoint)
    elif (sample := linear_sample(problem, D, has_source)) is not None:
        at = solution_on_domain(sample, checkpoint)
    return None if at is None else ExactSolution(_name(domain), at)


def _name(domain: Domain) -> str:
    kinds = {side.kind for side in domain.sides()}
    if kinds <= {OPEN, ZERO}:
        return f"the solution {_WHOLE[domain.dim]}"
    if OPEN in kinds:
        return "the solution on the half-line" if domain.dim == 1 else f"the solution {_PAST_OPEN_SIDES}"
    return "the sine series" if VALUE in kinds else "the cosine series" if SEALED in kinds else "the Fourier series"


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
    grid, initial, terms = grid_of(problem), field_of(problem, "initial"), terms_of(problem)
    if D == 0 or not terms:
        return lambda t: np.multiply.outer(np.ones(len(t)), initial(*grid.coordinates, 0.0))

    def rate(*xi: Floats) -> Floats:
        return D * sum((term.weight * term.symbol(*xi) for term in terms), np.zeros(xi[0].shape))

    flow = free_flow(problem, terms, grid, initial, rate, range(grid.dim), checkpoint)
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
