"""The error on a mesh, from three grids whose steps halve: finer ones where that is cheap, and else coarser ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.region_resolution import check_resolved
from fracheat.solver.support.arrays import Floats, flat_points
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import Frames

_CHEAP = 17_000  # points of a finer grid, which then takes a fraction of a second
_FEWEST_STEPS = 6  # along an axis of a coarser grid
_FASTEST, _SLOWEST = 0.25, 0.85  # the ratio of one error to the next: no order is above 2, and few are below 1/4
_MARGIN = 1.25  # since the ratio still changes from grid to grid


def three_grids(equation: Equation, fewest_points: int = 0) -> list[Equation]:
    """Return the equation itself and on two other grids, from the coarsest to the finest."""
    grids, size = [equation], equation.grid.size
    finer = sum(size * 2 ** (n * equation.dim) <= _CHEAP for n in (1, 2))
    for factor in (2, 4)[: 2 - finer]:
        if (coarser := _coarsened(equation, factor)) is None or coarser.grid.size < fewest_points:
            break
        grids.insert(0, coarser)
    return grids + [equation.refined(factor) for factor in (2, 4)[: 3 - len(grids)]]


def _coarsened(equation: Equation, factor: int) -> Equation | None:
    """Return the equation with about so many times the step, or None if that grid would not show its shape."""
    domain, grid = equation.domain, equation.grid
    if min(line.steps for line in grid.lines) < factor * _FEWEST_STEPS:
        return None
    steps = (round(line.steps / factor) for line in grid.lines)
    coarser = domain.grid(factor * grid.spacing[0]) if domain.is_centred else domain.grid_of_steps(steps)
    try:
        if equation.region is not None:
            check_resolved(equation.region.condition, coarser)
    except ProblemError:
        return None
    return replace(equation, grid=coarser)


def on_grid_of(target: Equation, source: Equation, u: Floats) -> Floats:
    """Return values on the source's grid at the points of the target's, which it covers. Leading axes are kept."""
    for axis, (own, other) in enumerate(zip(source.grid.lines, target.grid.lines, strict=True)):
        position = (other.x - own.x[0]) / own.h
        position = np.where(np.abs(position - np.rint(position)) < 1e-6, np.rint(position), position)
        below, index = np.floor(position).astype(int), axis - source.dim
        low, high = (u.take(below + n, index, mode="wrap" if own.is_periodic else "clip") for n in (0, 1))
        u = low + (position - below).reshape(-1, *[1] * (-1 - index)) * (high - low)
    return u


def distance(coarse: Equation, u: Floats, fine: Equation, v: Floats) -> float:
    """Return the largest difference of two solutions, at the points of the coarser grid that lie in any region."""
    if all(one.steps == 2 * other.steps for one, other in zip(fine.grid.lines, coarse.grid.lines, strict=True)):
        difference = u - on_grid_of(coarse, fine, v)
    else:  # linear interpolation would add an error as large as that of the scheme
        places, frames = (
            flat_points(coarse.grid.coordinates),
            Frames(fine.grid.axes, fine.domain.periods, np.zeros(1), v[None]),
        )
        difference = u - frames.at(list(places), np.zeros(u.size)).reshape(u.shape)
    return float(np.abs(difference * (coarse.region.inside(coarse.grid) if coarse.region else 1)).max())


def error_of(index: int, differences: Sequence[Floats | float]) -> Floats:
    """Return the error on one of three grids, from the two differences of neighbours, by a geometric series."""
    first, second = map(np.abs, differences)
    ratio = np.clip(second / np.maximum(first, 1e-300), _FASTEST, _SLOWEST)
    second = np.maximum(second, _FASTEST * first)  # two grids may agree by chance
    return np.asarray(_MARGIN * (sum([first, second][index:]) + second * ratio / (1 - ratio)))
