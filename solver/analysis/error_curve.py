"""The error of one run at every time level: against the exact solution, and against a run with its steps halved."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.exact.recognition import ExactSolution, find_exact
from fracheat.solver.model.equation import Equation
from fracheat.solver.problem.problem import Problem
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.error.jumps import starts_with_a_jump
from fracheat.solver.solution.error.norms import size_of
from fracheat.solver.solution.error.window import Window, measuring_window, moves_elsewhere, same_points, window_slices
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.solution.mesh_cost import seconds_needed
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.progress import Progress

_COMMON_POINTS = {1: 129, 2: 17, 3: 9}  # along each axis


@dataclass(frozen=True)
class ErrorCurve:
    """The maximum norms, on the measuring window and within any region, at every level from 0 on."""

    error: Floats | None
    difference: Floats | None
    l2: dict[str, Floats]  # the L² norms of "error" and "difference"
    size: float  # of the solution
    size_l2: float  # the L² norm of a constant of that size
    final: dict[str, Floats]  # "error" and "difference" at T, with their signs, at points that all meshes share
    window: Window
    moves_elsewhere: bool  # u hardly changes in the window

    def norms(self, name: str, measure: str) -> Floats | None:
        """Return the norms of "error" or "difference" at every level: L² for the measure "l2", and else the maximum."""
        return self.l2.get(name) if measure == "l2" else self.error if name == "error" else self.difference


def halved(equation: Equation, step: str) -> Equation:
    """Return the equation with "tau", "h" or "both" halved, so that the new mesh contains the old."""
    finer = equation if step == "tau" else equation.refined(2)
    return finer if step == "h" else replace(finer, step_count=2 * equation.step_count)


def curve_seconds(equation: Equation, halve: str | None) -> float:
    """Return a forecast of the time that `error_curve` takes."""
    return seconds_needed(equation) + (seconds_needed(halved(equation, halve)) if halve else 0)


def error_curve(problem: Problem, halve: str | None, compare: bool, progress: Progress) -> ErrorCurve:
    """Return the true error, with `compare`; and the difference from the run with the step `halve` halved, if any."""
    equation = method_for(problem).equation
    grid, t = equation.grid, equation.times
    part = window_slices(grid, window := measuring_window(equation))
    others: dict[str, Iterator[Floats]] = {}
    found = find_exact(equation, lambda: progress(0, 1))[0] if compare else None
    if found is not None:
        others["error"] = (u[part] for u in _exact_levels(found, t, grid.size))
    if halve:
        finer = halved(equation, halve)
        shared = same_points(grid, part, finer.grid)
        levels = time_levels(finer, progress)
        others["difference"] = (u[shared] for u in itertools.islice(levels, None, None, 1 if halve == "h" else 2))
    curves, size, level = {name: np.zeros(len(t)) for name in others}, 0.0, equation.level
    l2: dict[str, Floats] = {name: np.zeros(len(t)) for name in others}
    volumes = equation.volumes[part]
    outside = None if equation.region is None else ~equation.region.inside(grid)[part]
    latest: dict[str, Floats] = {}
    # The runs advance together, so no level is kept.
    for n, u in enumerate(time_levels(equation, None if halve else progress)):
        inside = u[part]
        if n == 0:
            start = u.copy()
        size = max(size, size_of(inside, level))
        for name, other in others.items():
            latest[name] = values = inside - next(other)
            if outside is not None:
                values[outside] = 0
            curves[name][n] = largest = np.abs(values).max()
            shares = values / (largest or 1)  # or the squares might overflow
            l2[name][n] = largest * math.sqrt(np.vdot(shares * volumes, shares))
    if "error" in curves and starts_with_a_jump(equation):
        curves["error"][0] = l2["error"][0] = 0  # u has two values on such a wall
    final = {name: _on_common_lattice(values) for name, values in latest.items()}
    is_elsewhere = moves_elsewhere(start, u, part)
    size_l2 = size * math.sqrt(volumes.sum())
    return ErrorCurve(curves.get("error"), curves.get("difference"), l2, size, size_l2, final, window, is_elsewhere)


def _on_common_lattice(values: Floats) -> Floats:
    """Return the values nearest to even points across the array, flat."""
    shares = np.linspace(0, 1, _COMMON_POINTS[values.ndim])
    return values[np.ix_(*(np.round(shares * (count - 1)).astype(int) for count in values.shape))].ravel()


def _exact_levels(exact: ExactSolution, t: Floats, points: int) -> Iterator[Floats]:
    for times in np.array_split(t, min(len(t), len(t) * points // 2**22 + 1)):
        yield from exact.at(times)
