"""A run reduced to what a screen can show. Its errors are measured on the full grid, before the reduction."""

import math
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.aliasing import between, may_swing_in_time, swings
from fracheat.solver.analysis.norms import (
    Window,
    affordable_frames,
    even_levels,
    l2_norm,
    max_norm,
    measuring_window,
    telling_levels,
    window_part,
)
from fracheat.solver.analysis.spread import Spread, spread_of
from fracheat.solver.analysis.thinning import points_per_axis, with_features
from fracheat.solver.exact.finding import find_exact
from fracheat.solver.model.grid import Line
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem, equation_of, grid_of, terms_of, times_of
from fracheat.solver.solution.march import march
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress

NO_SIZE = 1e-299  # with a tolerance, u = 0 has a size just under this, to divide by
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
    is_closed_form: bool = False


@dataclass(frozen=True)
class Accuracy:
    """What a run to a tolerance reached. The errors are estimates, as shares of `size`."""

    u: Floats  # the picture's, with every digit
    error: float
    size: float
    t: Floats
    max: Floats
    l2: Floats
    is_met: bool
    points: tuple[int, ...]
    levels: int


@dataclass(frozen=True)
class Picture:
    axes: tuple[Floats, ...]
    t: Floats
    u: np.ndarray
    window: Window
    jump_lengths: Floats
    jump_weights: Floats
    spread: Spread
    exact: Comparison | None
    complaint: str  # why the problem's own `exact` formula is not used
    cautions: list[Caution]
    failure: str = ""  # why the frames end before T
    accuracy: Accuracy | None = None
    is_draft: bool = False
    aliased: tuple[str, ...] = ()  # those of t, x and y along which u swings between the values shown

    @property
    def x(self) -> Floats:
        return self.axes[0]


def picture(problem: Problem, compare: bool, progress: Progress) -> Picture:
    grid, t = grid_of(problem), times_of(problem)
    most = affordable_frames(problem)
    even, wanted = even_levels(problem, most), telling_levels(problem, most)
    if len(even) < len(t) and may_swing_in_time(problem):
        wanted = np.union1d(wanted, _in_the_gaps(even))
    levels, u, failure = _until_failure(problem, wanted, progress)
    window = measuring_window(problem)

    frames = np.flatnonzero(np.isin(levels, np.r_[even, levels[-1]]))
    if failure and len(frames) < most // 4:
        frames = np.arange(len(levels))
    counts = points_per_axis(grid.shape, _SHOWN_POINTS[grid.dim])
    points = with_features(u, list(map(_even_points, grid.lines, counts)))

    def reduced(values: Floats) -> np.ndarray:
        return for_screen(values[np.ix_(frames, *points)])

    comparison = None
    found, complaint = find_exact(equation_of(problem), lambda: progress(1, 1)) if compare else (None, None)
    if found is not None:
        try:
            exact = found.at(t[levels])
        except ProblemError as error:
            complaint = error
        else:
            part = window_part(grid, window)
            error_frames = (u - exact)[(slice(1, None), *part)]
            norms = max_norm(error_frames), l2_norm(error_frames, grid, part)
            comparison = Comparison(found.name, reduced(exact), t[levels[1:]], *norms)
    cause = complaint.cause if complaint else ""
    spread = spread_of(problem, t[levels], u, grid.axes)
    shown = tuple(x[own] for x, own in zip(grid.axes, points, strict=True)), t[levels[frames]], reduced(u)
    cautions, aliased = cautions_for(problem), _aliased(u, levels, frames, points)
    aliased = tuple(name for name in aliased if name != "t" or may_swing_in_time(problem))
    return Picture(*shown, window, *jumps_of(problem), spread, comparison, cause, cautions, failure, aliased=aliased)


def _in_the_gaps(indices: Integers) -> Integers:
    return np.round(between(indices)).astype(np.int64)


def _aliased(u: Floats, levels: Integers, frames: Integers, points: list[Integers]) -> tuple[str, ...]:
    """Of the axes on which a picture leaves values out, those along which they swing."""
    shown = [frames, *points]
    gaps = [np.searchsorted(levels, _in_the_gaps(levels[frames])), *map(_in_the_gaps, points)]
    return tuple(
        name
        for axis, (name, own) in enumerate(zip("txyz", shown, strict=False))
        if 1 < len(own) < u.shape[axis]
        and swings(u[np.ix_(*shown)], u[np.ix_(*shown[:axis], gaps[axis], *shown[axis + 1 :])], axis)
    )


def for_screen(u: Floats) -> np.ndarray:
    """In single precision, if that still shows how u varies."""
    low, high = u.min(), u.max()
    return u.astype(np.float32) if 1e-30 < max(-low, high) < min(1e30, 100 * (high - low)) else u


def _until_failure(problem: Problem, levels: Integers, progress: Progress) -> tuple[Integers, Floats, str]:
    """The levels and u there. If a step fails, they end with the one before it, and the text says why."""
    u, kept, reached = np.empty((len(levels), *grid_of(problem).shape)), 0, 0
    try:
        for reached, values in enumerate(march(problem, progress)):
            u[kept] = values
            kept += reached == levels[kept]
    except ConvergenceError as error:
        if not reached:
            raise
        levels = np.r_[levels[levels < reached], reached]
        return levels, u[: len(levels)], str(error)
    return levels, u, ""


def _even_points(line: Line, most: int) -> Integers:
    """Every few points, with the walls among them, or the centre of a centred box."""
    stride = math.ceil(line.points / most)
    if line.span is None:
        return np.arange(line.points // 2 % stride, line.points, stride)
    stride = next((even for even in range(stride, 2 * stride) if line.steps % even == 0), stride)
    return np.union1d(np.arange(0, line.points, stride), np.arange(line.steps, line.points))


def jumps_of(problem: Problem) -> tuple[Floats, Floats]:
    """Lengths |kh| and the largest weight w_k near each."""
    grid = grid_of(problem)
    jumps: list[np.ndarray] = [np.zeros((0, grid.dim))]
    weights: list[Floats] = [np.zeros(0)]
    for term in terms_of(problem):
        stencil = term.stencil(grid.spacing, grid.dim)
        if stencil is None:
            block = term.weights(grid.spacing, grid.dim, _WEIGHT_RADIUS[grid.dim])
            offsets, values = np.argwhere(block.values > 0) - block.reach, block.values[block.values > 0]
        else:
            offsets, values = stencil.offsets, stencil.weights
        jumps.append(offsets)
        weights.append(term.weight * values)
    offsets, inverse = np.unique(np.concatenate(jumps), axis=0, return_inverse=True)
    summed, h = np.bincount(inverse.ravel(), np.concatenate(weights)), min(grid.spacing)
    length = np.linalg.norm(offsets * (np.array(grid.spacing) / h), axis=1)
    heaviest_first = np.argsort(-summed)
    _, first = np.unique(np.round(6 * np.log2(length[heaviest_first])), return_index=True)
    return length[heaviest_first[first]] * h, summed[heaviest_first[first]].astype(float)
