"""Estimate the error by refinement, split into time step, space step and domain truncation.

Time: halving τ will not do. For small α the error of the first step falls so slowly that two meshes differ by a
hundredth of it. So the comparison is with a mesh that quarters every step and grades the first ones.

Space and domain: h is divided twice, and X doubled twice. The ratio of the two differences gives the rest of the
geometric series. The three parts are added with their signs, since they often cancel.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.analysis.convergence import best_grading
from fracheat.solver.analysis.norms import (
    Window,
    affordable_frames,
    is_cut_off,
    l2_norm,
    max_norm,
    measuring_window,
    same_points,
    size_of,
    starts_with_a_jump,
    telling_levels,
    window_part,
)
from fracheat.solver.ground.arrays import Floats, Integers
from fracheat.solver.ground.errors import ConvergenceError, ProblemError
from fracheat.solver.ground.progress import Progress, split_progress
from fracheat.solver.problem.problem import Problem, domain_of, grid_of, level_of, refined, times_of, widened
from fracheat.solver.solution.cost import seconds_needed
from fracheat.solver.solution.solution import at_levels

_FIRST_STEPS_IN = (48, 16, 8, 8)  # pieces; every later step is cut in 4
_SECOND_REFINEMENT_UP_TO = 40_000  # points
_ASSUMED_RATIO = 0.4  # without one: within a factor of 2 for any order from 1/2 up
_SETTLED = 0.1  # of T
_RUNS = {
    "own": "in this run",
    "time": "with shorter time steps",
    "space": "on a finer grid",
    "domain": "on a wider domain",
}


@dataclass(frozen=True)
class ErrorBudget:
    """Estimated errors at the times `t`. The parts are in the maximum norm."""

    t: Floats
    max: Floats
    l2: Floats
    parts: dict[str, Floats]  # "time", "space" and, where it can be measured, "domain"
    window: Window
    size: float  # of the solution, without a constant that it rides on


def refinements(problem: Problem) -> dict[str, list[Problem]]:
    grid = grid_of(problem)
    factors = (2, 4) if grid.size * 4**problem.dim <= _SECOND_REFINEMENT_UP_TO else (2,)
    # Where the data jump between points, nearby grids tend to misplace the jump alike. Much finer ones do not.
    finer = (4, 16) if grid.size * 16**problem.dim <= _SECOND_REFINEMENT_UP_TO / 4 else factors
    runs = {"space": [refined(problem, factor) for factor in finer]}
    if is_cut_off(problem):
        runs["domain"] = [widened(problem, factor) for factor in factors]
    return runs


def error_budget(problem: Problem, progress: Progress | None = None) -> ErrorBudget:
    grid, t, window = grid_of(problem), times_of(problem), measuring_window(problem)
    part, levels = window_part(grid, window), telling_levels(problem, affordable_frames(problem))[1:]
    runs = refinements(problem)
    own = seconds_needed(problem)
    reporters = iter(split_progress(progress, [own, 4 * own, *(seconds_needed(p) for ps in runs.values() for p in ps)]))

    def solved(name: str, run: Problem, levels: Integers = levels, t: Floats | None = None) -> Floats:
        try:
            return at_levels(run, levels, next(reporters), same_points(grid, part, grid_of(run)), t)
        except ConvergenceError as error:
            raise ProblemError("", f"{_RUNS[name]}, {error}") from None

    u = solved("own", problem)
    fine_t, positions = _reference_mesh(t, problem.alpha)
    errors: dict[str, Floats] = {"time": u - solved("time", problem, positions[levels], fine_t)}
    for name, problems in runs.items():
        try:
            better = [solved(name, run) for run in problems]
        except ProblemError as error:
            if name == "space" or not error.key:
                raise
            continue  # D or the data are not defined beyond the box, so the box is the domain
        errors[name] = _extrapolate(u, better, slowest=0.7 if name == "space" else 0.95)
    total = np.sum(list(errors.values()), axis=0)
    parts = {name: max_norm(error) for name, error in errors.items()}
    norms = max_norm(total), l2_norm(total, grid, part)
    return ErrorBudget(t[levels], *norms, parts, window, size_of(u, level_of(problem)))


def _reference_mesh(t: Floats, alpha: float) -> tuple[Floats, Integers]:
    """A finer mesh, and where the levels of `t` lie in it."""
    pieces = np.full(len(t) - 1, 4)
    pieces[: len(_FIRST_STEPS_IN)] = _FIRST_STEPS_IN[: len(pieces)]
    positions = np.r_[0, np.cumsum(pieces)]
    fine = np.interp(np.arange(positions[-1] + 1), positions, t)
    representable = (280 + math.log10(t[1] / t[-1])) / math.log10(pieces[0])
    fine[: pieces[0] + 1] = t[1] * np.linspace(0, 1, pieces[0] + 1) ** min((2 - alpha) / alpha + 1, 40, representable)
    return fine, positions


def _extrapolate(u: Floats, better: list[Floats], slowest: float) -> Floats:
    first = u - better[0]
    if len(better) == 1:
        return first / (1 - _ASSUMED_RATIO)
    second = better[0] - better[1]
    ratio = np.minimum(max_norm(second) / np.maximum(max_norm(first), 1e-300), slowest)
    return first + second / (1 - ratio).reshape(-1, *[1] * (u.ndim - 1))


@dataclass(frozen=True)
class Remedy:
    cause: str
    action: str
    changes: dict[str, Any]  # problem keys; None removes one
    error: float  # the one that `cause` speaks of


def remedy(problem: Problem, budget: ErrorBudget) -> Remedy:
    """What dominates the error, and the one change that reduces it."""
    # Beside a wall that u₀ does not meet, the first step is as wrong on any mesh. So no change would seem to help.
    start = _SETTLED * problem.T if starts_with_a_jump(problem) else 0.0
    counted = budget.t >= start
    cause, action, changes = _advice(problem, {name: part[counted] for name, part in budget.parts.items()}, bool(start))
    if start:
        cause = f"u₀ jumps at a wall, which no mesh follows at first. From t = {start:.3g} on, {cause.lower()}"
    return Remedy(cause, action, changes, float(budget.max[counted].max()))


def _advice(problem: Problem, parts: dict[str, Floats], is_late: bool) -> tuple[str, str, dict[str, Any]]:
    worst, domain = max(parts, key=lambda name: parts[name].max()), domain_of(problem)
    if worst == "space":
        return "The space step dominates", "Halve h", {"h": problem.h / 2}
    if worst == "domain":
        action = "Widen X" if domain.is_centred else "Widen the domain"
        return "Cutting off the domain dominates", action, domain.widening(2, problem.h)
    curve = parts["time"]
    grading = round(max(best_grading(problem.alpha), 2), 2)
    if not is_late and curve.argmax() < 3 and curve.max() > 2 * curve[-1] and problem.grading < 0.9 * grading:
        return "The first time steps dominate", "Grade the mesh", {"grading": grading}
    return "The time step dominates", "Halve τ", {"tau": problem.tau / 2}
