"""Find an equation's exact solution. Each is recognised from the equation's values and checked, or else there is none.

docs/exact-solutions.md states the range and the check of every route.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from fracheat.solver.exact.closed_forms import shrinking_bump, spreading_kernel, sum_over_jumps
from fracheat.solver.exact.constant_coefficients import ConstantCoefficients, constant_coefficients
from fracheat.solver.exact.evolution import Checkpoint, Evolution, with_data
from fracheat.solver.exact.fourier.cauchy_problem import cauchy_problem
from fracheat.solver.exact.fourier.images import by_images
from fracheat.solver.exact.fourier.planar_data import planar_solution
from fracheat.solver.exact.fourier.solution import fourier_solution
from fracheat.solver.exact.sampling import sample_points
from fracheat.solver.exact.series.radial import radial_series
from fracheat.solver.exact.series.solution import series_solution
from fracheat.solver.exact.verification.by_solving import check_by_solving
from fracheat.solver.exact.verification.check import check_formula, formula_values
from fracheat.solver.memory.wave import AveragedWave
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, SEALED, VALUE, ZERO
from fracheat.solver.operators.levy import Levy
from fracheat.solver.support.arrays import on_axis
from fracheat.solver.support.errors import ProblemError

# The error of a solution that is no closed form, as a share of u: the usual one, and by dimension the most allowed.
TYPICAL_ERROR = 1e-7
PROMISED_ERROR = {1: 1e-6, 2: 1e-2, 3: 1e-2}

_WHOLE = {1: "on the whole line", 2: "on the whole plane", 3: "in the whole space"}

Route = Callable[[], Evolution | None]  # gives None, or raises ProblemError, for data outside its range


@dataclass(frozen=True)
class ExactSolution:
    name: str
    at: Evolution  # t = 0 is allowed here
    is_closed_form: bool = False  # then it is right to rounding
    is_formula: bool = False  # the problem's own


def find_exact(
    equation: Equation, checkpoint: Checkpoint = lambda: None, first: float = math.inf
) -> tuple[ExactSolution | None, ProblemError | None]:
    """Return the exact solution or None, and the fault of the equation's own `exact` formula or None.

    The solution is checked from the first time level on, or from the time `first` if that is earlier.
    """
    walled, fault = equation.with_real_walls(), None
    if equation.exact is not None:
        try:
            return _from_formula(walled), None
        except ProblemError as error:
            if error.key != "exact":
                raise
            fault = error
    has_no_route = equation.region or equation.doses
    if has_no_route or any(v.depends_on or v(*[0.0] * (equation.dim + 1)) for v in equation.velocity):
        return None, fault
    walled = _with_level_by(walled, first)
    D, has_source = constant_value(walled, "diffusivity"), constant_value(walled, "source") != 0
    if D is not None:
        return _for_constant_diffusivity(walled, D, has_source, checkpoint), fault
    # A bump inside the box never meets the walls of a zero exterior, so the box is taken as it was stated.
    stated = equation if equation.domain.is_absorbing else walled
    bump = None if has_source or equation.domain.radial_power else _superposed(stated, shrinking_bump)
    return bump and ExactSolution("the compactly supported solution", partial(with_data, equation, bump), True), fault


def is_quick_to_compare(equation: Equation) -> bool:
    """Return whether `find_exact` is sure to take no more than a moment."""
    if equation.exact is None and equation.diffusivity.depends_on:
        return True
    return equation.dim == 1 and not any(isinstance(term, Levy) for term in equation.terms)


def constant_value(equation: Equation, key: Literal["diffusivity", "source"]) -> float | None:
    """Return that field's value if it is the same at all places and times, and None otherwise."""
    field, grid = getattr(equation, key), equation.grid
    if "u" in field.depends_on or (field.formula is not None and field.depends_on):
        return None
    value = float(field(*(x[[len(x) // 2]] for x in grid.axes), equation.T).flat[0])
    samples = sample_points(field, grid, equation.times[1:]) if field.depends_on else ()
    with suppress(ProblemError):  # it is fine on the grid, but not between its points or beyond them
        return value if all(np.all(field.unchecked(*points, t) == value) for points, t in samples) else None
    return None


def _from_formula(equation: Equation) -> ExactSolution:
    """Return the user's formula as the solution. Raise ProblemError if it is none."""
    if equation.domain.radial_power or equation.doses:
        check_by_solving(equation)
        return ExactSolution("your formula", partial(formula_values, equation), is_closed_form=True, is_formula=True)
    has_walls = any(side.kind not in (OPEN, ZERO) for side in equation.domain.sides())
    beyond = ", past the open sides too" if has_walls else f" {_WHOLE[equation.dim]}"
    name = "your formula" + beyond * check_formula(equation)
    if equation.tolerance is not None and any(equation.domain.sides(OPEN)):
        try:
            check_formula(equation.widened(2))
        except ProblemError as error:
            cause = "holds in the box, but not beyond its open sides, where a tolerance solves the equation too"
            raise ProblemError("exact", cause) from error
    return ExactSolution(name, partial(formula_values, equation), is_closed_form=True, is_formula=True)


def _with_level_by(equation: Equation, first: float) -> Equation:
    """Return the equation with a time mesh whose first level comes no later than `first`, so that checks cover it."""
    if first >= equation.times[1] * (1 - 1e-9):
        return equation
    grading = (math.log2(equation.T) - math.log2(first)) / 7
    return replace(equation, step_count=2**7, grading=min(max(grading, 1), 100))


def _for_constant_diffusivity(
    equation: Equation, D: float, has_source: bool, checkpoint: Checkpoint
) -> ExactSolution | None:
    """Return the solution of the first route that gives one, or None."""
    if has_source and equation.domain.is_centred:
        return None
    if D and any(term.symbol_error(equation.dim) > PROMISED_ERROR[1] for term in equation.terms):
        return None
    if (linear := constant_coefficients(equation, D, has_source, checkpoint)) is None:
        return None
    unforced = replace(linear, source=None, wall_values=dict.fromkeys(linear.wall_values, 0.0))
    evolution = _superposed(
        equation, lambda part: _first_route(linear if part is equation else replace(unforced, equation=part))
    )
    return evolution and ExactSolution(_name(equation.domain), partial(with_data, equation, evolution))


def _superposed(equation: Equation, solve: Callable[[Equation], Evolution | None]) -> Evolution | None:
    """Return u, from a function that solves an equation as if it had no initial rate. None if that fails.

    The initial rate adds t times the solution that starts from it, with each mode averaged over the time.
    """
    evolution = solve(equation)
    if evolution is None or equation.initial_rate is None:
        return evolution
    averaged = AveragedWave(alpha=equation.memory.order)
    if (mean := solve(replace(equation, memory=averaged, initial=equation.initial_rate, initial_rate=None))) is None:
        return None
    return lambda t: evolution(t) + on_axis(t, 0, equation.dim + 1) * mean(t)


def _first_route(linear: ConstantCoefficients) -> Evolution | None:
    for route in _routes(linear):
        with suppress(ProblemError):  # the data are outside its range, or undefined somewhere off the grid
            if (evolution := route()) is not None:
                return evolution
    return None


def _routes(linear: ConstantCoefficients) -> Sequence[Route]:
    """Return the routes to try, the most accurate first."""
    equation, grid = linear.equation, linear.equation.grid
    kernel, jumps = partial(spreading_kernel, equation, linear.D), partial(sum_over_jumps, equation, linear.D)
    if equation.domain.radial_power:
        return [partial(radial_series, linear)]
    if not equation.domain.is_centred:
        images, series = partial(by_images, linear), partial(series_solution, linear)
        if linear.decay or linear.source or linear.wall_values or not linear.diffusing_axes:
            return [images, series]
        return [kernel, images, jumps, series] if equation.domain.is_frozen else [images, jumps, series]
    if linear.D == 0 or not equation.terms:
        return [lambda: lambda t: linear.initial(*grid.coordinates, 0.0)]
    cauchy = cauchy_problem(linear, equation.terms, grid, linear.initial, dict.fromkeys(range(grid.dim), 1.0))
    return [kernel, partial(planar_solution, cauchy), partial(fourier_solution, cauchy), jumps]


def _name(domain: Domain) -> str:
    kinds = {side.kind for side in domain.sides()}
    if domain.radial_power:
        return f"Crank's series for a {domain.shape}"
    if kinds <= {OPEN, ZERO}:
        return f"the solution {_WHOLE[domain.dim]}"
    if OPEN in kinds:
        return "the solution on the half-line" if domain.dim == 1 else "the solution that goes on past the open sides"
    return "the sine series" if VALUE in kinds else "the cosine series" if SEALED in kinds else "the Fourier series"
