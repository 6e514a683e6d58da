"""Where and how errors are measured."""

import numpy as np

from fracheat.solver.exact.formula_check import check_formula
from fracheat.solver.ground.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, times_of


def is_cut_off(problem: Problem) -> bool:
    """Whether the box cuts short a problem on the whole space.

    It does not on a torus, or if nothing moves from the walls outwards, or if the walls belong to the problem, as an
    `exact` formula that obeys them shows.
    """
    domain = domain_of(problem)
    if domain.is_periodic:
        return False
    try:
        if problem.exact is not None and not check_formula(problem):
            return False
    except ProblemError:
        pass
    line = np.r_[domain.across(17), domain.beyond([1 + 1e-9, 1.1, 1.4, 2, 3, 5, 9])]
    mesh = np.broadcast_arrays(*open_mesh([line] * problem.dim))
    outside = [axis[np.abs(mesh).max(axis=0) > domain.half_width] for axis in mesh]
    times = problem.T * np.linspace(0.1, 1, 7)[:, None]
    keys = ["diffusivity", "source", *["initial"] * domain.is_absorbing]
    return any(np.any(field_of(problem, key).unchecked(*outside, times) != 0) for key in keys)


def measuring_window(problem: Problem) -> float:
    """Errors count where every |xᵢ| is at most this. A cut leaves a boundary layer that no refinement removes."""
    return domain_of(problem).half_width / (2 if is_cut_off(problem) else 1)


def window_slice(grid: Grid, window: float) -> slice:
    inside = np.flatnonzero(np.abs(grid.x) <= window * (1 + 1e-9))
    return slice(int(inside[0]), int(inside[-1]) + 1)


def same_points(grid: Grid, part: slice, other: Grid) -> slice:
    """Where `part` of a grid lies in a finer or wider one."""
    x = grid.x[part]
    stride, start = round(grid.h / other.h), round((x[0] - other.x[0]) / other.h)
    return slice(start, start + stride * (len(x) - 1) + 1, stride)


def size_of(u: Floats, level: float) -> float:
    """What the solver's tolerance is a share of. A constant that u rides on adds only its rounding."""
    return float(np.abs(u - level).max()) + 1e-6 * abs(level)


def max_norm(frames: Floats) -> Floats:
    return np.abs(frames).reshape(len(frames), -1).max(axis=1)


def l2_norm(frames: Floats, h: float) -> Floats:
    return np.sqrt((frames**2).reshape(len(frames), -1).sum(axis=1) * h ** (frames.ndim - 1))


def telling_levels(problem: Problem, most: int) -> Integers:
    """Levels spread evenly in time, and more at the start, where the error peaks."""
    steps = len(times_of(problem)) - 1
    early = np.round(np.geomspace(1, steps, most // 4)).astype(np.int64)
    return np.union1d(even_levels(problem, most), np.r_[np.arange(min(steps, 4) + 1), early])


def even_levels(problem: Problem, most: int) -> Integers:
    """At most `most` levels, as evenly spaced in time as the mesh allows."""
    count = len(times_of(problem))
    if count <= most or problem.grading == 1:
        return spread(count, most)
    return np.unique(np.round((count - 1) * np.linspace(0, 1, most) ** (1 / problem.grading))).astype(np.int64)


def affordable_frames(problem: Problem) -> int:
    """How many levels an analysis may hold at once."""
    most = {1: 129, 2: 33, 3: 9}[problem.dim]
    while most > 5 and most * grid_of(problem).size > 2**23:
        most = most // 2 + 1
    return most
