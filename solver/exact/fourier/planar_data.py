"""Data of the form g(n·x), like a straight front or a plane wave, evolve by a problem on a line."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from fracheat.solver.exact.evolution import Evolution, times_to_compare
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.reflection import ReflectedData
from fracheat.solver.exact.fourier.solution import fourier_solution
from fracheat.solver.exact.sampling import sample_points, scattered_points
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.tree import Call, Name, Node
from fracheat.solver.fields.formula.vocabulary import COMPARISONS
from fracheat.solver.fields.parts import linear_form
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import EPS, Floats

_INTERPOLATED = 5e-5  # of the variation of u: what two splines of the profile may differ by, as for all smooth data


def planar_solution(problem: CauchyProblem) -> Evolution | None:
    """Return u on the grid, or None if the data vary in more than one direction or the problem on the line fails."""
    grid = problem.grid
    if grid.dim == 1 or grid.periodic:
        return None
    normal = _normal(problem, {**problem.equation.parameters, "t": 0.0})
    if normal is None:
        return None
    # The line is the axis that is nearest to the normal. Where simple fractions allow, it holds the grid's points.
    main = int(np.argmax(np.abs(normal)))
    slopes = normal / normal[main]
    whole = next((n for n in range(1, 17) if np.abs(n * slopes - np.round(n * slopes)).max() < 1e-14), None)
    spacing = grid.h / (whole or 16)
    line = Grid.cube(1, 2 * math.ceil(grid.x[-1] * np.abs(slopes).sum() / spacing) + 13, spacing, periodic=False)
    profile = fourier_solution(
        replace(
            problem,
            grid=line,
            initial=_on_axis(problem.initial, main),
            rate=lambda xi: problem.rate(*(slope * xi for slope in slopes)),
            axes=(0,),
            has_kinks_on_axes=False,
            has_bounded_rate=problem.has_bounded_rate or not problem.rate(*slopes[:, None] / grid.h).any(),
        )
    )
    if profile is None:
        return None
    steps = sum(slope * axis for slope, axis in zip(slopes, grid.coordinates, strict=True)) / spacing + line.points // 2

    def on_grid(values: Floats, stride: int = 1) -> Floats:
        if whole:
            return values[:, np.round(steps).astype(int)]
        known = np.arange(0, line.points, stride)
        return scipy.interpolate.make_interp_spline(known, values[:, known], k=5, axis=1)(steps)

    if not whole:
        values = profile(times_to_compare(problem.equation))
        allowed = _INTERPOLATED * np.ptp(values) + 64 * EPS * abs(values.max())
        if np.abs(on_grid(values) - on_grid(values, 2)).max() > allowed:
            return None
    return lambda t: on_grid(profile(t))


def _on_axis(initial: Field, main: int) -> Field:
    """Return the data along the axis `main`, through the origin."""
    if isinstance(initial, ReflectedData):
        return initial.along(main)
    for other in set(initial.variables) - {AXES[main], "t"}:
        initial = initial.on_plane(other, 0.0)
    return initial


def _normal(problem: CauchyProblem, known: dict[str, float]) -> Floats | None:
    """Return the direction n, or None. A formula's text proves it. A callable's is guessed, and tried far and near."""
    dim, initial = problem.grid.dim, problem.initial
    if initial.formula is not None:
        gradients = [*_gradients(initial.formula.tree, known)]
        if isinstance(initial, ReflectedData):
            gradients = [np.array([one[axis] * initial.maps[axis].scale for axis in initial.kept]) for one in gradients]
        normal, *others = [one[:dim] for one in gradients] or [np.eye(dim)[0]]
        main = np.argmax(np.abs(normal))
        parallel = all(
            np.abs(other - other[main] / normal[main] * normal).max() <= 1e-14 * abs(other[main]) for other in others
        )
        return normal if parallel else None
    if initial.depends_on == {"x"}:
        return np.eye(dim)[0]
    size = problem.grid.points * problem.grid.h
    points = scattered_points(problem.grid, 4000)[:, :3000]
    ahead, behind = (
        [initial(*(points + step * size * e[:, None]), 0.0) for e in np.eye(dim)] for step in (1e-6, -1e-6)
    )
    gradient = np.subtract(ahead, behind)
    smooth = np.linalg.eigh(gradient @ gradient.T)[1][:, -1]
    diagonals = [np.r_[1.0, sign, np.zeros(dim - 2)] / math.sqrt(2) for sign in (1, -1)]
    points, _ = next(sample_points(initial, problem.grid, np.zeros(1)))
    points = points[:, problem.grid.size :]
    distance, values = np.abs(points).max(axis=0) / size, initial(*points, 0.0)
    tolerance = 1e-7 * np.ptp(values[distance <= 0.5]) * np.maximum(distance, 1) + 8 * EPS * np.abs(values)
    for normal in (*np.eye(dim), *diagonals, smooth):
        if np.all(np.abs(initial(*np.outer(normal, normal @ points), 0.0) - values) <= tolerance):
            return normal
    return None


def _gradients(node: Node, known: dict[str, float]) -> Iterator[Floats]:
    """Yield the gradients of the formula's largest parts that are linear in the coordinates."""
    parts = linear_form(node, known)[1]
    gradient = np.array([parts.get(Name(axis), 0.0) for axis in AXES])
    if gradient.any():
        yield gradient
    for part in parts:
        if isinstance(part, Call):
            compares = part.function in COMPARISONS and part.function != "and"
            for argument in [Call("-", part.arguments)] if compares else part.arguments:
                yield from _gradients(argument, known)
