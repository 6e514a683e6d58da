"""The state at rest and the modes of a problem, on its mesh or to its tolerance. A worker can run either as a task."""

import numbers
from collections.abc import Callable
from dataclasses import replace

from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution import mesh_cost
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.method import check_fits
from fracheat.solver.stationary.grids import three_grids
from fracheat.solver.stationary.on_mesh import modes_on_mesh, rest_on_mesh
from fracheat.solver.stationary.profiles import Profiles
from fracheat.solver.stationary.rest import check_settles, with_doses_in_f
from fracheat.solver.stationary.structure import has_steady_slope, is_open, nonlinear_field, reactions, symbols_at
from fracheat.solver.stationary.to_tolerance import modes_to_tolerance, rest_to_tolerance
from fracheat.solver.support.blas_threads import one_blas_thread
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

MOST_MODES = 100
_ARRAYS_FOR_A_MODE = 16  # of the grid's size, which LOBPCG holds
_TICKS, _HALF_WAY = 1000, 300  # nobody knows how many iterations will come, so the bar is half full after so many
_TOLERANCE_SECONDS = {1: 0.3, 2: 4.0, 3: 20.0}  # by dimension


def steady_profile(problem: Problem, progress: Progress | None = None) -> Profiles:
    """Return the state at rest that u₀ leads to. Raise ProblemError if there is none."""
    equation = steady_equation(problem)
    with one_blas_thread():
        if problem.tolerance is not None:
            return rest_to_tolerance(equation, problem.tolerance, progress)
        _check_memory(equation, 2)
        return rest_on_mesh(equation, _checkpoint(progress))


def mode_profiles(problem: Problem, count: int, progress: Progress | None = None) -> Profiles:
    """Return so many of the slowest modes. Raise ProblemError if the problem has none."""
    equation = modal_equation(problem, count)
    with one_blas_thread():
        if problem.tolerance is not None:
            return modes_to_tolerance(equation, int(count), problem.tolerance, progress)
        _check_memory(equation, _ARRAYS_FOR_A_MODE * (count + 2))
        return modes_on_mesh(equation, int(count), _checkpoint(progress))


def steady_equation(problem: Problem) -> Equation:
    """Return the problem's equation. Raise ProblemError if its form alone rules out a state at rest."""
    equation = _equation(problem)
    if equation.memory.power == 1:
        equation = with_doses_in_f(equation)
    check_settles(equation)
    return equation


def modal_equation(problem: Problem, count: int) -> Equation:
    """Return the problem's equation. Raise ProblemError if its form alone rules out so many modes."""
    equation = replace(_equation(problem), supply=Field.zero("supply", problem.dim), inflows=frozenset())
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or not 1 <= count <= MOST_MODES:
        raise ProblemError("n", f"must be a whole number from 1 to {MOST_MODES}, not {count!r}")
    if field := nonlinear_field(equation):
        raise ProblemError(field.key, "makes the equation nonlinear in u, and only a linear one has modes")
    if any(not field.is_zero for field in equation.velocity):
        raise ProblemError(
            "velocity", "makes the equation unsymmetric, so its rates need not be real; remove the drift"
        )
    timed = [equation.diffusivity] * ("t" in equation.diffusivity.depends_on)
    for field in timed + [field for field in reactions(equation) if not has_steady_slope(field, equation)]:
        raise ProblemError(field.key, "gives u a factor that varies in time, so no shape decays at one rate")
    if is_open(equation):
        key, remedy = ("exterior", "choose zero or periodic") if equation.domain.is_centred else ("walls", "close them")
        cause = "open, and the rates of open space form a continuum unless a sink confines u"
        raise ProblemError(key, f"{'leaves' if key == 'exterior' else 'leave'} space {cause}", remedy=remedy)
    if not (symbols := symbols_at(equation)).all():
        cause = f"does not act along {'xyz'[symbols.argmin()]}, so each rate has infinitely many modes"
        raise ProblemError("operator", cause)
    return replace(equation, velocity=())


def steady_seconds(problem: Problem) -> float:
    """Return a forecast of the time that `steady_profile` takes, on one core of a modest machine."""
    equation = _equation(problem)
    factor = 10 if nonlinear_field(equation) else 1
    return factor * (4 if is_open(equation) else 1) * _solve_seconds(problem, equation)


def modes_seconds(problem: Problem, count: int) -> float:
    """Return the same for `mode_profiles`."""
    return (count + 2) * _solve_seconds(problem, _equation(problem))


def _solve_seconds(problem: Problem, equation: Equation) -> float:
    if problem.tolerance is not None:
        return _TOLERANCE_SECONDS[equation.dim]
    points = max(1.5 * equation.grid.size, min(4**equation.dim * equation.grid.size, 20_000))
    return 0.02 + points * 2**equation.dim * (5e-7 if equation.has_plain_form else 1.5e-6)


def _equation(problem: Problem) -> Equation:
    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, not {type(problem).__name__}; see Problem.load")
    return method_for(problem).equation


def _check_memory(equation: Equation, arrays: int) -> None:
    largest = replace(equation if equation.grid.size > 2**24 else three_grids(equation)[-1], step_count=1)
    check_fits(mesh_cost.bytes_needed(largest, arrays), "h", "the grid", "raise h")


def _checkpoint(progress: Progress | None) -> Callable[[], None]:
    count = 0

    def checkpoint() -> None:
        nonlocal count
        count += 1
        if progress is not None:
            progress(_TICKS * count // (count + _HALF_WAY), _TICKS)

    return checkpoint
