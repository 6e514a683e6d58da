"""A run reduced to what a screen can show. Its errors are measured on the full grid, before the reduction."""

import math
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.norms import (
    affordable_frames,
    even_levels,
    l2_norm,
    max_norm,
    measuring_window,
    telling_levels,
    window_slice,
)
from fracheat.solver.analysis.spread import Spread, spread_of
from fracheat.solver.exact.exact import find_exact
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem import Problem, grid_of, terms_of, times_of
from fracheat.solver.solution.solution import at_levels

_SHOWN_POINTS = {1: 641, 2: 129}
_WEIGHT_RADIUS = {1: 256, 2: 32}


@dataclass(frozen=True)
class Comparison:
    """The exact solution at the picture's points, and the error against it at the times `t`."""

    name: str
    u: np.ndarray
    t: Floats
    max: Floats
    l2: Floats


@dataclass(frozen=True)
class Picture:
    x: Floats
    t: Floats
    u: np.ndarray
    window: float
    jump_lengths: Floats
    jump_weights: Floats
    spread: Spread
    exact: Comparison | None
    complaint: str  # why the problem's own `exact` formula is not used
    cautions: list[Caution]


def picture(problem: Problem, compare: bool, progress: Progress) -> Picture:
    grid, t = grid_of(problem), times_of(problem)
    most = affordable_frames(problem)
    levels = telling_levels(problem, most)
    u = at_levels(problem, levels, progress)
    window = measuring_window(problem)

    frames, points = np.searchsorted(levels, even_levels(problem, most)), shown_points(grid)

    def reduced(values: Floats) -> np.ndarray:
        shown = values[(slice(None), *[points] * grid.dim)][frames]
        low, high = shown.min(), shown.max()
        size = max(-low, high)
        return shown.astype(np.float32) if 1e-30 < size < min(1e30, 100 * (high - low)) else shown

    comparison = None
    found, complaint = find_exact(problem, lambda: progress(1, 1)) if compare else (None, None)
    if found is not None:
        try:
            exact = found.at(t[levels])
        except ProblemError as error:
            complaint = error
        else:
            error_frames = (u - exact)[(slice(1, None), *[window_slice(grid, window)] * grid.dim)]
            norms = max_norm(error_frames), l2_norm(error_frames, grid.h)
            comparison = Comparison(found.name, reduced(exact), t[levels[1:]], *norms)
    cause = complaint.cause if complaint else ""
    spread = spread_of(problem, t[levels], u, grid.h)
    shown = grid.x[points], t[levels[frames]], reduced(u)
    return Picture(*shown, window, *_jumps(problem), spread, comparison, cause, cautions_for(problem))


def shown_points(grid: Grid) -> slice:
    """Every few points, with the centre among them."""
    stride = math.ceil(grid.points / _SHOWN_POINTS[grid.dim])
    return slice(grid.points // 2 % stride, None, stride)


def _jumps(problem: Problem) -> tuple[Floats, Floats]:
    """Lengths |kh| and the largest weight w_k near each."""
    grid = grid_of(problem)
    jumps: list[np.ndarray] = [np.zeros((0, grid.dim))]
    weights: list[Floats] = [np.zeros(0)]
    for term in terms_of(problem):
        stencil = term.stencil(grid.h, grid.dim)
        if stencil is None:
            block = term.weights(grid.h, grid.dim, _WEIGHT_RADIUS[grid.dim])
            offsets, values = np.argwhere(block.values > 0) - block.reach, block.values[block.values > 0]
        else:
            offsets, values = stencil.offsets, stencil.weights
        jumps.append(offsets)
        weights.append(term.weight * values)
    offsets, inverse = np.unique(np.concatenate(jumps), axis=0, return_inverse=True)
    summed, length = np.bincount(inverse.ravel(), np.concatenate(weights)), np.linalg.norm(offsets, axis=1)
    heaviest_first = np.argsort(-summed)
    _, first = np.unique(np.round(6 * np.log2(length[heaviest_first])), return_index=True)
    return length[heaviest_first[first]] * grid.h, summed[heaviest_first[first]].astype(float)
