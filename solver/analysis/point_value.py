"""u at one place and time, with an estimate of its error there."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.budget import extrapolated, reference_mesh, refinements, slowest_decay
from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.model.grid import PERIODIC
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, grid_of, parameters_of, times_of
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.solution.frames import Frames, neighbours
from fracheat.solver.solution.march import at_levels
from fracheat.solver.solution.wanted import wanted_points
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError, clue_of
from fracheat.solver.support.progress import Progress

_ROUNDING = 1e-8  # as a share of u: each step on a mesh is solved no better
_AROUND = np.array([0, -1, -0.5, 0.5, 1])  # steps. An error that changes sign at the point would look too small there
_QUARTERED = 4 / 3  # steps a quarter as long keep a quarter of the error, at order 1


@dataclass(frozen=True)
class PointValue:
    point: tuple[float, ...]  # the place, and then the time
    u: float
    error: float  # NaN if it is not known
    doubt: str = ""  # why it is not known, or not within the tolerance


def point_value(problem: Problem, texts: list[str], obstacle: str, progress: Progress) -> PointValue:
    """`texts` has a formula for each axis, and then one for t. An `obstacle` says why there can be no finer runs."""
    known = parameters_of(problem) | {"T": problem.T} | ({"X": problem.X} if problem.X else {})
    names = [*AXES[: problem.dim], "t"]
    try:
        given = {n: float(Formula.parse(n, text, list(known))(known)) for n, text in zip(names, texts, strict=True)}
    except ProblemError as fault:  # its whole cause has advice for a file
        raise ProblemError(fault.key, clue_of(fault).brief) from None
    spans = [np.array(span) for span in domain_of(problem).spans]
    place, t, _ = wanted_points(dict.fromkeys(AXES) | given, spans, _periods(problem), problem.T)
    point = tuple(given.values())
    if t[0] == 0:
        return PointValue(point, float(field_of(problem, "initial")(*place, 0.0)[0]), 0.0)
    if problem.tolerance is None:
        return PointValue(point, *_on_mesh(problem, place, t, obstacle, progress))
    found = to_tolerance(equation_of(with_mesh(problem)), problem.tolerance, t, progress)
    if found.failure:
        raise ConvergenceError(found.failure)
    error = float(max(found.error, problem.tolerance) * found.size)
    return PointValue(point, float(found.at(place, t)[0]), error, "the tolerance was not met" * bool(found.shortfall))


def _periods(problem: Problem) -> list[float]:
    domain = domain_of(problem)
    return [(high - low) * (ends[0] == PERIODIC) for (low, high), ends in zip(domain.spans, domain.ends, strict=True)]


def _on_mesh(
    problem: Problem, place: list[Floats], t: Floats, obstacle: str, progress: Progress
) -> tuple[float, float, str]:
    """The value, its error and the doubt. The error has the budget's parts, but added without their signs."""
    domain, grid, mesh = domain_of(problem), grid_of(problem), times_of(problem)
    lines = [
        np.clip(domain.wrapped(x + h * _AROUND, axis), *domain.spans[axis])
        for axis, (x, h) in enumerate(zip(place, grid.spacing, strict=True))
    ]
    places = list(np.array(list(itertools.product(*lines))).T)
    sizes: list[float] = []

    def solved(run: Problem, times: Floats) -> Floats:
        levels = np.union1d(*neighbours(times, t)[:2])
        frames = at_levels(run, levels, progress, t=times)
        sizes.append(float(np.abs(frames).max()))
        return Frames(grid_of(run).axes, times[levels], frames, _periods(run)).at(places, t.repeat(len(places[0])))[
            None
        ]

    u = solved(problem, mesh)
    value = float(u[0, 0])
    if any(caution.hides_error for caution in cautions_for(problem)):
        return value, math.nan, "it does not see all of the data"
    if obstacle:
        return value, math.nan, obstacle
    try:
        runs, early = refinements(problem), reference_mesh(mesh, problem.alpha, later=1)[0]
        errors: list[np.ndarray] = [_QUARTERED * (u - solved(problem, reference_mesh(mesh, problem.alpha)[0]))]
        if wider := [solved(run, mesh) for run in runs.get("domain", ())]:
            errors.append(extrapolated(u, wider, slowest_decay(problem), may_alternate=True))
        coarse = problem if domain_of(runs["space"][0]) == domain else runs["domain"][0]
        errors.append(extrapolated(solved(coarse, early), [solved(run, early) for run in runs["space"]], slowest=0.7))
    except ConvergenceError as error:
        return value, math.nan, f"in a finer run, {error}"
    return value, float(np.abs(errors).sum(axis=0).max()) + _ROUNDING * sizes[0], ""
