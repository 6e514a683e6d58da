"""Where and how errors are measured."""

import math
from functools import reduce

import numpy as np

from fracheat.solver.analysis.activity import margins_around
from fracheat.solver.exact.formula_check import check_formula
from fracheat.solver.model.domain import Span
from fracheat.solver.model.grid import OPEN, VALUE, ZERO, Grid
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    equation_of,
    field_of,
    grid_of,
    times_of,
    velocity_of,
    wall_field,
)
from fracheat.solver.support.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.support.errors import ProblemError

Window = tuple[Span, ...]
Part = tuple[slice, ...]


def is_cut_off(problem: Problem) -> bool:
    """Whether the box cuts short a problem that goes on beyond it.

    It does not between real walls, or if nothing moves from the cuts outwards, or if the cuts belong to the problem, as
    an `exact` formula that obeys them shows.
    """
    domain = domain_of(problem)
    cuts = list(domain.sides(OPEN, ZERO))
    if not cuts:
        return False
    try:
        if problem.exact is not None and not check_formula(equation_of(problem)):
            return False
    except ProblemError:
        pass
    keys = ["diffusivity", "source", *["initial"] * domain.is_absorbing]
    fields = [*(field_of(problem, key) for key in keys), *velocity_of(problem)]
    if any("u" in field.depends_on for field in fields):
        return True
    factors = [1 + 1e-9, 1.1, 1.4, 2, 3, 5, 9]
    lines = [np.r_[domain.across(17, axis), domain.beyond(factors, axis)] for axis in range(domain.dim)]
    mesh = np.broadcast_arrays(*open_mesh(lines))
    past = [(mesh[side.axis] - domain.spans[side.axis][side.end]) * (2 * side.end - 1) > 0 for side in cuts]
    outside, times = [axis[np.any(past, axis=0)] for axis in mesh], problem.T * np.linspace(0.1, 1, 7)[:, None]
    return any(np.any(field.unchecked(*outside, times) != 0) for field in fields)


def starts_with_a_jump(problem: Problem) -> bool:
    """Whether u₀ disagrees with the value on a wall. No mesh then follows the first moments beside it."""
    grid, initial = grid_of(problem), field_of(problem, "initial")
    for side in domain_of(problem).sides(VALUE):
        wall, points = wall_field(problem, side), side.points(grid)
        values = initial(*grid.coordinates, 0.0)
        later = wall.unchecked(*points, problem.T * np.geomspace(1e-4, 1, 61).reshape(-1, *[1] * grid.dim))
        extent = np.ptp(np.r_[values.min(), values.max(), later[np.isfinite(later)]])
        gap = np.abs(wall.unchecked(*points, 1e-300 * problem.T) - initial(*points, 0.0))
        if np.any(gap > 1e-3 * extent + 1e-13 * np.abs(values).max()):
            return True
    return False


def measuring_window(problem: Problem) -> Window:
    """Where errors count. A cut leaves a boundary layer that no refinement removes, so a margin is left out there."""
    domain = domain_of(problem)
    if not is_cut_off(problem):
        return domain.spans
    window, data = [], (field_of(problem, "initial").at_start(), field_of(problem, "source"))
    for axis, ((low, high), ends) in enumerate(zip(domain.spans, domain.ends, strict=True)):
        margins = zip(margins_around(*data, domain, problem.T, axis), ends, strict=True)
        below, above = ((high - low) * share * (end in (OPEN, ZERO)) for share, end in margins)
        window.append((low + below, high - above))
    return tuple(window)


def window_part(grid: Grid, window: Window) -> Part:
    part = []
    for x, (low, high) in zip(grid.axes, window, strict=True):
        slack = 5e-10 * (high - low)
        inside = np.flatnonzero((low - slack <= x) & (x <= high + slack))
        part.append(slice(int(inside[0]), int(inside[-1]) + 1))
    return tuple(part)


def same_points(grid: Grid, part: Part, other: Grid) -> Part:
    """Where `part` of a grid lies in a finer or wider one."""
    shared = []
    for line, own, larger in zip(grid.lines, part, other.lines, strict=True):
        x = line.x[own]
        stride, start = round(line.h / larger.h), round((x[0] - larger.x[0]) / larger.h)
        shared.append(slice(start, start + stride * (len(x) - 1) + 1, stride))
    return tuple(shared)


def size_of(u: Floats, level: float) -> float:
    """What the solver's tolerance is a share of. A constant that u rides on adds only its rounding."""
    return float(np.abs(u - level).max()) + 1e-6 * abs(level)


def max_norm(frames: Floats) -> Floats:
    return np.abs(frames).reshape(len(frames), -1).max(axis=1)


def l2_norm(frames: Floats, grid: Grid, part: Part) -> Floats:
    cells = reduce(np.multiply.outer, (line.widths[own] for line, own in zip(grid.lines, part, strict=True)))
    unit = 2.0 ** math.frexp(np.abs(frames).max())[1]  # or the squares might overflow
    return unit * np.sqrt(((frames / unit) ** 2).reshape(len(frames), -1) @ cells.ravel())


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
