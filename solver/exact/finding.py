"""Exact solutions. Each is recognised from the problem's values and checked, or else there is none.

docs/exact-solutions.md states the range and the check of every route.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from fracheat.solver.exact.closed_forms import compact_support, spreading_green, sum_over_jumps
from fracheat.solver.exact.flow import Evolution, free_flow
from fracheat.solver.exact.formula_check import check_formula, formula_values
from fracheat.solver.exact.green import green_solution
from fracheat.solver.exact.linear_sample import linear_sample
from fracheat.solver.exact.on_domain import solution_on_domain
from fracheat.solver.exact.probes import probes
from fracheat.solver.exact.ridge import along_ridge
from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, SEALED, VALUE, ZERO
from fracheat.solver.operators.levy import Levy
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
    equation: Equation, checkpoint: Callable[[], object] = lambda: None, first: float = math.inf
) -> tuple[ExactSolution | None, ProblemError | None]:
    """The exact solution, and what is wrong with the problem's own `exact` formula, if anything.

    It is checked from the first time level on, or from the time `first` if that is earlier.
    """
    meshed, complaint = equation, None
    if equation.tolerance is not None and equation.domain.is_absorbing:
        meshed = equation.with_value_walls(Field.zero("exterior", equation.dim), ZERO)
    if equation.exact is not None:
        try:
            has_walls = any(side.kind not in (OPEN, ZERO) for side in meshed.domain.sides())
            beyond = ", past the open sides too" if has_walls else f" {_WHOLE[equation.dim]}"
            name = "your formula" + beyond * check_formula(meshed)
            if equation.tolerance is not None and any(meshed.domain.sides(OPEN)):
                _check_beyond(meshed)
            return ExactSolution(name, partial(formula_values, meshed), True, is_formula=True), None
        except ProblemError as error:
            if error.key != "exact":
                raise
            complaint = error
    if equation.domain.is_absorbing and constant_value(meshed, "diffusivity") is None:
        return _recognised(equation, checkpoint), complaint  # a bump inside the box never meets the walls
    return _recognised(_starting_by(meshed, first), checkpoint), complaint


def _check_beyond(meshed: Equation) -> None:
    """With a tolerance, u is not frozen past an open side. So a formula has to solve the equation there too."""
    try:
        check_formula(meshed.widened(2))
    except ProblemError as error:
        cause = "holds in the box, but not beyond its open sides, where a tolerance solves the equation too"
        raise ProblemError("exact", cause) from error


def _starting_by(equation: Equation, first: float) -> Equation:
    """Graded, if its first level comes after that time."""
    if first >= equation.times[1] * (1 - 1e-9):
        return equation
    grading = (math.log2(equation.T) - math.log2(first)) / 7
    return replace(equation, step_count=2**7, grading=min(max(grading, 1), 100))


def _recognised(equation: Equation, checkpoint: Callable[[], object]) -> ExactSolution | None:
    domain, at = equation.domain, None
    if any(field.depends_on or field(*[0.0] * (equation.dim + 1)) for field in equation.velocity):
        return None
    has_source = constant_value(equation, "source") != 0
    if has_source and domain.is_centred:
        return None
    D = constant_value(equation, "diffusivity")
    if D is None:
        is_plain = not (has_source or equation.conservative or equation.is_nonlinear)
        at = compact_support(equation) if is_plain and (domain.is_centred or domain.is_frozen) else None
        return None if at is None else ExactSolution("the compactly supported solution", at, True)
    if D and any(term.symbol_doubt(equation.dim) > 1e-6 for term in equation.terms):
        return None
    if domain.is_centred:
        at = _constant_diffusivity(equation, D, checkpoint)
    elif (sample := linear_sample(equation, D, has_source)) is not None:
        at = solution_on_domain(sample, checkpoint)
    return None if at is None else ExactSolution(_name(domain), at)


def _name(domain: Domain) -> str:
    kinds = {side.kind for side in domain.sides()}
    if kinds <= {OPEN, ZERO}:
        return f"the solution {_WHOLE[domain.dim]}"
    if OPEN in kinds:
        return "the solution on the half-line" if domain.dim == 1 else f"the solution {_PAST_OPEN_SIDES}"
    return "the sine series" if VALUE in kinds else "the cosine series" if SEALED in kinds else "the Fourier series"


def is_quick_to_compare(equation: Equation) -> bool:
    """Whether `find_exact` is sure to take no more than a moment."""
    if equation.exact is None and equation.diffusivity.depends_on:
        return True
    return equation.dim == 1 and not any(isinstance(term, Levy) for term in equation.terms)


def constant_value(equation: Equation, key: Literal["diffusivity", "source"]) -> float | None:
    """The field's value, if it is the same at all places and times."""
    field, grid = getattr(equation, key), equation.grid
    if "u" in field.depends_on or (field.formula is not None and field.depends_on):
        return None
    value = float(field(*(x[[len(x) // 2]] for x in grid.axes), equation.T).flat[0])
    try:
        for points, t in probes(field, grid, equation.times[1:]) if field.depends_on else ():
            if np.any(field.unchecked(*points, t) != value):
                return None
    except ProblemError:  # it is fine on the grid, but not between its points or beyond them
        return None
    return value


def _constant_diffusivity(equation: Equation, D: float, checkpoint: Callable[[], object]) -> Evolution | None:
    grid, initial, terms = equation.grid, equation.initial, equation.terms
    if D == 0 or not terms:
        return lambda t: np.multiply.outer(np.ones(len(t)), initial(*grid.coordinates, 0.0))

    def rate(*xi: Floats) -> Floats:
        return D * sum((term.weight * term.symbol(*xi) for term in terms), np.zeros(xi[0].shape))

    flow = free_flow(equation, terms, grid, initial, rate, range(grid.dim), checkpoint)
    for route in (
        partial(spreading_green, equation, D),
        partial(along_ridge, equation, flow),
        partial(green_solution, flow),
        partial(sum_over_jumps, equation, D),
    ):
        with suppress(ProblemError):  # the data are outside its range, or undefined somewhere off the grid
            if (at := route()) is not None:
                return at
    return None
