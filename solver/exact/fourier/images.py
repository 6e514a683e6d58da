"""The method of images. Reflecting the data in a domain's walls leaves a problem on a torus or the whole space."""

from dataclasses import replace
from functools import partial

import numpy as np

from fracheat.solver.exact.constant_coefficients import ConstantCoefficients
from fracheat.solver.exact.evolution import Evolution
from fracheat.solver.exact.fourier.cauchy_problem import cauchy_problem
from fracheat.solver.exact.fourier.planar_data import planar_solution
from fracheat.solver.exact.fourier.reflection import Lift, ReflectedAxis, ReflectedData
from fracheat.solver.exact.fourier.solution import fourier_solution
from fracheat.solver.model.grid import OPEN, Grid
from fracheat.solver.support.arrays import Floats


def by_images(linear: ConstantCoefficients) -> Evolution | None:
    """Return the Fourier solution of the reflected data, on the domain's grid. None where images do not apply."""
    equation, grid, kept, lift = linear.equation, linear.equation.grid, linear.varying_axes, _lift(linear)
    if lift is None or linear.source or not linear.diffusing_axes:
        return None
    maps = [ReflectedAxis(line, grid.spacing[kept[0]]) for line in grid.lines]
    sizes, has_walls = {maps[axis].points for axis in kept}, any(maps[axis].has_wall for axis in kept)
    are_open = {OPEN in grid.lines[axis].ends for axis in kept}
    # With two axes or more, reflected data are rough on a torus, and the series does better.
    if are_open != {True} and len(kept) > 1 and (has_walls or len(sizes) > 1 or True in are_open):
        return None
    if linear.decay and True in are_open:
        # On the whole space, the longest waves are taken to stay. Only without memory is a decay a plain factor.
        lasting = by_images(replace(linear, decay=0.0)) if equation.memory.is_classical else None
        left = partial(equation.memory.relaxation, linear.decay)
        return lasting and (lambda t: left(t).reshape(-1, *[1] * grid.dim) * lasting(t))
    start, values = linear.initial(*grid.coordinates, 0.0), linear.wall_values.values()
    offset = float(max(map(abs, [start.min(), start.max(), *values]))) if values else 0.0
    reflected = ReflectedData(linear.initial, maps, kept, lift, offset)
    cube = Grid.cube(len(kept), max(sizes), maps[0].step, periodic=are_open == {False})
    terms = [term for axis in kept for term in linear.terms_along[axis]]
    cauchy = cauchy_problem(linear, terms, cube, reflected, {axis: maps[axis].scale for axis in kept})
    evolution = (None if has_walls else planar_solution(cauchy)) or fourier_solution(cauchy)
    if evolution is None:
        return None
    # The Fourier solution counts from the median of the data, which a decay wears down too.
    level = float(np.median(reflected(*cube.coordinates, 0.0))) - offset
    wanted = [maps[axis].indices(max(sizes)) for axis in kept]
    shape = [points if axis in kept else 1 for axis, points in enumerate(grid.shape)]

    def at(t: Floats) -> Floats:
        lost = level * (1 - equation.memory.relaxation(linear.decay, t)) if linear.decay else 0 * t
        u = evolution(t)[np.ix_(np.arange(len(t)), *wanted)].reshape(len(t), *shape)
        return np.asarray(u - (offset + lost.reshape(-1, *[1] * grid.dim)) + lift(*grid.coordinates))

    return at


def _lift(linear: ConstantCoefficients) -> Lift | None:
    """Return a straight line that takes the walls' values and is a steady state, or None if there is none."""
    values = set(linear.wall_values.values())
    if linear.decay and values - {0.0}:
        return None
    if len(values) < 2:
        return Lift(next(iter(values), 0.0))
    (side, low), (other, high), *more = linear.wall_values.items()
    if more or side.axis != other.axis:
        return None
    x = linear.equation.grid.axes[side.axis]
    return Lift(low, (high - low) / float(np.ptp(x)), side.axis, float(x[0]))
