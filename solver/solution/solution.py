"""Solve a problem and keep its time levels."""

import numbers
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from fracheat.solver.ground.arrays import Floats, Integers, spread
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.cautions import warn_about
from fracheat.solver.problem.problem import Problem, grid_of, step_count, times_of
from fracheat.solver.solution.cost import check_memory
from fracheat.solver.solution.march import march


@dataclass(frozen=True, eq=False)
class Solution:
    """`u[n, i]` is the value at time `t[n]` and place `x[i]`. In 2D and 3D it has an index for each of `axes`."""

    x: Floats
    t: Floats
    u: Floats
    _axes: tuple[Floats, ...] | None = field(default=None, repr=False)

    @property
    def axes(self) -> tuple[Floats, ...]:
        """The points along each axis. The first is `x`."""
        return self._axes or (self.x,) * (np.ndim(self.u) - 1)


def solve(problem: Problem, frames: int | None = None, *, progress: Progress | None = None) -> Solution:
    """Run the scheme. Keeps every time level, or at most `frames` of them with the first and the last.

    `progress(done, total)` is called at least once a step. To cancel, raise from it: the exception passes through.
    Input that the scheme drops, changes or cannot see is reported through `warnings`.
    """
    levels = kept_levels(problem, frames)
    warn_about(problem)
    return solution_at(problem, levels, progress)


def solution_at(problem: Problem, levels: Integers, progress: Progress | None) -> Solution:
    return on_grid(problem, times_of(problem)[levels], at_levels(problem, levels, progress))


def on_grid(problem: Problem, t: Floats, u: Floats) -> Solution:
    axes = tuple(x.copy() for x in grid_of(problem).axes)
    return Solution(axes[0], t, u, axes)


def kept_levels(problem: Problem, frames: int | None) -> Integers:
    """The indices of the levels to keep, if they fit in memory."""
    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, not {type(problem).__name__}; see Problem.from_dict")
    count = step_count(problem) + 1
    if frames is not None and (not isinstance(frames, numbers.Integral) or frames < 2):
        raise ProblemError("frames", f"must be a whole number, at least 2, not {frames!r}")
    kept = count if frames is None else min(count, int(frames))
    check_memory(problem, kept)
    return spread(count, kept)


def at_levels(
    problem: Problem,
    levels: Integers,
    progress: Progress | None = None,
    part: slice | tuple[slice, ...] = slice(None),
    t: Floats | None = None,
) -> Floats:
    """u at the given levels, which rise, on a part of the grid."""
    part = part if isinstance(part, tuple) else (part,) * problem.dim
    u = np.empty((len(levels), *(len(x[own]) for x, own in zip(grid_of(problem).axes, part, strict=True))))
    wanted = np.bincount(levels).astype(bool).tobytes()
    for frame, values in enumerate(compress(march(problem, progress, t), wanted)):
        u[frame] = values[part]
    return u
