"""The norms in which errors are measured, and the record of an estimated error."""

import math
from dataclasses import dataclass, field

import numpy as np

from fracheat.solver.model.domain import Span
from fracheat.solver.model.grid import Grid
from fracheat.solver.solution.error.window import Slices, Window, window_slices
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

SOLVER_ACCURACY = 1e-8  # as a share of u: the implicit steps on a mesh are solved no better, so less is noise
_LEVEL_SHARE = 1e-6  # of a constant that is added to u: with this much in the size, its rounding stays under the noise


@dataclass(frozen=True)
class AwayFromSteep:
    """The maximum norms of an error and of its parts, without the places where u is too steep for a finer grid too."""

    max: Floats
    parts: dict[str, Floats]
    place: tuple[float, ...]  # the steep place with the largest error


@dataclass(frozen=True)
class ErrorNorms:
    """The estimated error of a result at the times `t`, in the unit of u.

    On a mesh, `parts` has the maximum norms of the errors from "time", "space" and, where it can be measured, "domain".
    A tolerance refines all three at once. Its parts are `Approximation.error_parts`, each one bound for all times.
    """

    t: Floats
    max: Floats
    l2: Floats
    parts: dict[str, Floats]
    window: Window
    size: float  # of the solution
    at_the_cut: float = 0.0  # the most that cutting space off changes u, which it does outside the window
    unsettled: tuple[Span, ...] = ()  # the intervals of time just after the data jump
    steep: AwayFromSteep | None = None  # given if steep places have the largest error outside those intervals
    share: float | None = None  # with a tolerance: the error that is compared with it, as a share of `size`
    shortfall: Caution | None = None  # why the tolerance was not met
    observed: dict[str, Floats] = field(default_factory=dict)  # the error of each observable, in its own unit


def size_of(u: Floats, level: float) -> float:
    """Return max|u − level|, of which the solver's accuracy is a share. `level` is `Equation.level`."""
    return float(np.abs(u - level).max()) + _LEVEL_SHARE * abs(level)


def max_norm(frames: Floats) -> Floats:
    """Return max|u| for each frame."""
    return np.abs(frames).reshape(len(frames), -1).max(axis=1)


def norms_on(part: Slices, frames: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Return the maximum norm and the L² norm of each frame. The frames hold only that part of the grid."""
    cells = math.prod(open_mesh([line.volumes[own] for line, own in zip(grid.lines, part, strict=True)]))
    unit = 2.0 ** math.frexp(np.abs(frames).max())[1]  # or the squares might overflow
    return max_norm(frames), unit * np.sqrt(((frames / unit) ** 2).reshape(len(frames), -1) @ np.ravel(cells))


def norms_within(window: Window, frames: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Return those norms over the window, for frames on the whole grid."""
    part = window_slices(grid, window)
    return norms_on(part, frames[:, *part], grid)
