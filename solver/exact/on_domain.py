"""Constant D on a domain. Mirror images turn its walls into a torus or the whole space; other boxes get a series."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fracheat.solver.exact.box_series import box_series
from fracheat.solver.exact.closed_forms import spreading_green, sum_over_jumps
from fracheat.solver.exact.flow import Evolution, free_flow
from fracheat.solver.exact.green import green_solution
from fracheat.solver.exact.linear_sample import LinearSample
from fracheat.solver.exact.ridge import along_ridge
from fracheat.solver.exact.unfolding import Lift, Unfolded, Unfolding
from fracheat.solver.model.grid import OPEN, VALUE, Grid
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.special import relaxation


def solution_on_domain(sample: LinearSample, checkpoint: Callable[[], object]) -> Evolution | None:
    equation, grid = sample.equation, sample.grid
    routes = [partial(_by_images, sample, checkpoint), partial(box_series, sample, checkpoint)]
    if sample.moving and not (sample.decay or sample.source or sample.values):
        routes.insert(1, partial(sum_over_jumps, equation, sample.D))
        if equation.domain.is_frozen:
            routes.insert(0, partial(spreading_green, equation, sample.D))
    for route in routes:
        with suppress(ProblemError):  # the data are outside its range, or undefined somewhere off the grid
            if (evolution := route()) is not None:
                return partial(_with_ends, sample, Walls(equation, 0.0), evolution, grid)
    return None


def _with_ends(sample: LinearSample, walls: Walls, evolution: Evolution, grid: Grid, t: Floats) -> Floats:
    """As in a solve, the walls take hold after t = 0."""
    u = np.broadcast_to(evolution(t), (len(t), *grid.shape)).copy()
    if len(walls.held):
        u.reshape(len(t), -1)[:, walls.held] = walls.held_values(sample.equation.T)
    u[t == 0] = sample.initial(*grid.coordinates, 0.0)
    return u


def _by_images(sample: LinearSample, checkpoint: Callable[[], object]) -> Evolution | None:
    equation, grid, kept, lift = sample.equation, sample.grid, sample.varying, _lift(sample)
    if lift is None or sample.source or not sample.moving:
        return None
    maps = [Unfolding(line, grid.spacing[kept[0]]) for line in grid.lines]
    sizes, has_walls = {maps[axis].points for axis in kept}, any(maps[axis].has_wall for axis in kept)
    are_open = {OPEN in grid.lines[axis].ends for axis in kept}
    # With two axes or more, a mirror image is rough data to a torus, and `box_series` does better.
    if are_open != {True} and len(kept) > 1 and (has_walls or len(sizes) > 1 or True in are_open):
        return None
    if sample.decay and True in are_open:
        # On the whole space, the longest waves are taken to stay. Only without memory is a decay a plain factor.
        lasting = _by_images(replace(sample, decay=0.0), checkpoint) if equation.alpha == 1 else None
        return lasting and (lambda t: np.exp(-sample.decay * t).reshape(-1, *[1] * grid.dim) * lasting(t))
    start = sample.initial(*grid.coordinates, 0.0)
    floor = max(map(abs, [start.min(), start.max(), *sample.values.values()])) if sample.values else 0.0
    unfolded = Unfolded(sample.initial, maps, kept, lift, float(floor))
    cube = Grid.cube(len(kept), max(sizes), maps[0].step, periodic=are_open == {False})
    terms = list({id(term): term for axis in kept for term in sample.acting[axis]}.values())

    def rate(*xi: Floats) -> Floats:
        return sample.rate({axis: k / maps[axis].scale for axis, k in zip(kept, xi, strict=True)})

    flow = free_flow(equation, terms, cube, unfolded, rate, kept, checkpoint)

    evolution = (None if has_walls else along_ridge(equation, flow)) or green_solution(flow)
    if evolution is None:
        return None
    # The Fourier solution counts from the median of the data, which a decay wears down too.
    level = float(np.median(unfolded(*cube.coordinates, 0.0))) - floor
    wanted = [maps[axis].indices(max(sizes)) for axis in kept]
    shape = [points if axis in kept else 1 for axis, points in enumerate(grid.shape)]

    def at(t: Floats) -> Floats:
        lost = level * (1 - relaxation(equation.alpha, sample.decay * t**equation.alpha)) if sample.decay else 0 * t
        u = evolution(t)[np.ix_(np.arange(len(t)), *wanted)].reshape(len(t), *shape)
        return np.asarray(u - (floor + lost.reshape(-1, *[1] * grid.dim)) + lift(*grid.coordinates))

    return at


def _lift(sample: LinearSample) -> Lift | None:
    """A steady state that takes the walls' values, if a straight line is one."""
    values = set(sample.values.values())
    if sample.decay and values - {0.0}:
        return None
    if len(values) < 2:
        return Lift(next(iter(values), 0.0))
    (side, low), (other, high), *more = sample.values.items()
    line = sample.grid.lines[side.axis]
    if more or side.axis != other.axis or line.ends != (VALUE, VALUE):
        return None
    return Lift(low, (high - low) / float(np.ptp(line.x)), side.axis, float(line.x[0]))
