"""Solve an equation to a tolerance."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN
from fracheat.solver.operators.levy import Levy
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.brief_doses import with_longer_doses
from fracheat.solver.refinement.loop import RefinementLoop
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.observed import observed_to_tolerance
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.shortfall import reported_error
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.elements.spreading_steps import may_be_self_similar, may_last
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.blas_threads import one_blas_thread
from fracheat.solver.support.errors import ProblemError, clue_of
from fracheat.solver.support.progress import Progress
from fracheat.solver.time import similarity

_DRAFT_TOLERANCE = 1e-2  # about what a plot shows
_KEEPS_DETAIL_FROM = 1.75  # α: such a wave may need short elements all along its way


@dataclass
class Neighbour:
    """Keeps the last run of the first solve that gets it. Later ones, of nearly equal equations, start from that."""

    run: ElementRun | None = None


def is_quick(equation: Equation) -> bool:
    """Return whether a draft would hardly come sooner than the solution."""
    is_steady = not any(field.depends_on & {"t", "u"} for field in equation.fields)
    has_density = any(isinstance(term, Levy) for term in equation.terms)
    if equation.memory.order > _KEEPS_DETAIL_FROM:
        return False
    return equation.dim == 1 and is_steady and not equation.velocity and not has_density


def to_tolerance(
    equation: Equation,
    tolerance: float,
    times: Floats,
    progress: Progress | None = None,
    draft: bool = False,
    budget_share: float = 1.0,
    neighbour: Neighbour | None = None,
) -> Approximation:
    """Return the solution at these rising times, with an error of at most tolerance·max|u| or else a `shortfall`.

    The equation's own grid and times play no part. A `draft` is one coarse run, with no estimate. `budget_share` is the
    share of the usual budget of work that may be used. A caller that gives a `neighbour` checks the error by other
    means, so a run that would only confirm the last may be left out. The error is then NaN.
    """
    equation, brief = with_longer_doses(equation, times, tolerance)
    with one_blas_thread(), _explaining_open_sides(equation):
        asked, near = _DRAFT_TOLERANCE if draft else tolerance, neighbour.run if neighbour else None
        loop = RefinementLoop(equation, asked, times, progress, budget_share, near)
        best = None if draft or loop.is_like_near or (neighbour and loop.resolve_without_steps()) else loop.refine()
        best, seen = observed_to_tolerance(loop, best, equation, tolerance, times)
    run = best.run if best else loop.run
    if neighbour and not near and equation.dim == 1:
        neighbour.run = run
    reached = times[times <= (best.times[-1] if best else run.trajectory.end)]
    failure = loop.failure if len(reached) < len(times) else ""
    if best is None:
        unknown = np.full(len(reached), np.nan)
        nothing = np.nan, run.size, unknown, unknown, None
        return Approximation(run.nodal, None, reached, failure, tolerance, *nothing, {}, *seen)
    largest, l2 = (np.r_[[0] * int(times[0] == 0), norm][: len(reached)] for norm in (best.max_errors, best.l2_errors))
    error, size, parts, shortfall = reported_error(best, tolerance, loop.is_spent, brief=brief)
    errors = error, size, largest, l2, shortfall, parts
    return Approximation(run.nodal, best.pair, reached, failure, tolerance, *errors, *seen)


def similar_solution(equation: Equation, end: float, tolerance: float) -> similarity.SimilarTrajectory | None:
    """Return the solution as functions of x/√t, if it is such up to `end`. It is good at any place, but not in sums."""
    memory = equation.memory
    if not (memory.is_classical and end > 0 and may_be_self_similar(equation)):
        return None
    if not may_last(equation, memory.effective_time(end), tolerance):
        return None
    system = ElementDiscretisation(equation, ElementMesh(equation, np.array([end]), tolerance).space)
    found = similarity.until_they_meet(system, memory, [end], tolerance)
    return found if found and found.end == end else None


@contextmanager
def _explaining_open_sides(equation: Equation) -> Iterator[None]:
    """Add the remedy to the error of a field that lacks a value only beyond an open side, outside the stated domain."""
    try:
        yield
    except ProblemError as error:
        field = next((field for field in equation.fields if field.key == error.key), None)
        if field is None or "u" in field.depends_on or not clue_of(error).has_place:
            raise
        if not any(equation.domain.sides(OPEN)) or field.key.startswith("walls"):
            raise
        for t in [0.0] if field in equation.initial_data else equation.times[1::16]:  # raises if at fault within too
            field(*equation.grid.coordinates, t)
        remedy = "define it there, and bound it if it overflows; or close that side"
        remedy = f"With a tolerance, space goes on beyond an open side: {remedy}"
        raise ProblemError(error.key, f"{error.cause}. {remedy}") from None
