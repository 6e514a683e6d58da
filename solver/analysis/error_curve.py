"""The error of one run at every time level: against the exact solution, and against a run with one step halved."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.activity import moves_elsewhere
from fracheat.solver.analysis.norms import (
    Window,
    measuring_window,
    same_points,
    size_of,
    starts_with_a_jump,
    window_part,
)
from fracheat.solver.exact.finding import ExactSolution, find_exact
from fracheat.solver.problem.problem import Problem, equation_of, grid_of, level_of, refined, step_count, times_of
from fracheat.solver.solution.cost import seconds_needed
from fracheat.solver.solution.march import march
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.progress import Progress

_COMMON_POINTS = {1: 129, 2: 17, 3: 9}  # along each axis


@dataclass(frozen=True)
class ErrorCurve:
    """In the maximum norm on the measuring window, from level 0 on."""

    error: Floats | None
    difference: Floats | None
    size: float  # of the solution
    # At T, with their signs, on a lattice over the window that is the same for every mesh.
    final_error: Floats | None = None
    final_difference: Floats | None = None
    window: Window = ()
    moves_elsewhere: bool = False  # u hardly changes in the window


def halved(problem: Problem, step: str) -> Problem:
    """With "tau" or "h" halved, so that the new mesh contains the old."""
    if step == "tau":
        return replace(problem, tau=problem.T / step_count(problem) / 2)
    return refined(problem, 2)


def curve_seconds(problem: Problem, halve: str | None) -> float:
    return seconds_needed(problem) + (seconds_needed(halved(problem, halve)) if halve else 0)


def error_curve(problem: Problem, halve: str | None, compare: bool, progress: Progress) -> ErrorCurve:
    grid, t = grid_of(problem), times_of(problem)
    part = window_part(grid, window := measuring_window(problem))
    others: dict[str, Iterator[Floats]] = {}
    found = find_exact(equation_of(problem), lambda: progress(0, 1))[0] if compare else None
    if found is not None:
        others["error"] = (u[part] for u in _exact_levels(found, t, grid.size))
    if halve:
        finer = halved(problem, halve)
        shared = same_points(grid, part, grid_of(finer))
        levels = march(finer, progress)
        others["difference"] = (u[shared] for u in itertools.islice(levels, None, None, 2 if halve == "tau" else 1))
    curves, size, level = {name: np.zeros(len(t)) for name in others}, 0.0, level_of(problem)
    latest: dict[str, Floats] = {}
    # The runs advance together, so no level is kept.
    for n, u in enumerate(march(problem, None if halve else progress)):
        inside = u[part]
        if n == 0:
            start = u.copy()
        size = max(size, size_of(inside, level))
        for name, other in others.items():
            latest[name] = inside - next(other)
            curves[name][n] = np.abs(latest[name]).max()
    if "error" in curves and starts_with_a_jump(problem):
        curves["error"][0] = 0  # u has two values on such a wall
    final = {name: _on_common_lattice(values) for name, values in latest.items()}
    at_the_end = final.get("error"), final.get("difference")
    is_blind = moves_elsewhere(start, u, part)
    return ErrorCurve(curves.get("error"), curves.get("difference"), size, *at_the_end, window, is_blind)


def _on_common_lattice(values: Floats) -> Floats:
    """The values nearest to even points across the array, flat."""
    shares = np.linspace(0, 1, _COMMON_POINTS[values.ndim])
    return values[np.ix_(*(np.round(shares * (count - 1)).astype(int) for count in values.shape))].ravel()


def _exact_levels(exact: ExactSolution, t: Floats, points: int) -> Iterator[Floats]:
    for times in np.array_split(t, min(len(t), len(t) * points // 2**22 + 1)):
        yield from exact.at(times)
