"""A field's coefficients in the sines and cosines of a box. A spline through its samples is integrated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.polynomial import legendre

from fracheat.solver.exact.bands import Group
from fracheat.solver.exact.cell_means import mean_around, with_cell_means
from fracheat.solver.exact.probes import scattered
from fracheat.solver.exact.waves import Waves
from fracheat.solver.exact.witnesses import witnesses_in_box
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.interpolation import along

_NODES, _WEIGHTS = legendre.leggauss(4)
_MARGIN = 4  # cells past each wall, for the differences that find a jump
_EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Transform:
    """Along an axis without waves, the coefficients are values at the grid's points."""

    coefficients: np.ndarray
    on_grid: Floats  # on a jump, the mean of both sides
    misfit: float  # of the spline, off its lattice and at narrow features, as a share of the field's size
    hides_features: bool


@lru_cache(maxsize=12)
def transform(field: Field, level: float, grid: Grid, all_waves: tuple[Waves | None, ...]) -> Transform:
    """Of the field less `level`."""
    waves = {axis: own for axis, own in enumerate(all_waves) if own is not None}
    spans = np.array([line.span for line in grid.lines])

    def data(*x: Floats) -> Floats:
        """Mirrored in the walls, and read just inside them, where a jump on a wall does not count."""
        inside = list(x)
        for axis, own in waves.items():
            low, high = spans[axis]
            gap = 1e-13 * own.length + 4 * _EPS * max(-low, high)
            y = np.where(x[axis] < low, 2 * low - x[axis], np.where(x[axis] > high, 2 * high - x[axis], x[axis]))
            inside[axis] = np.clip(y, low + gap, high - gap)
        return field(*inside, 0.0) - level

    lattice = [
        np.linspace(x[0], spans[axis, 1], waves[axis].count + 1)
        if axis in waves
        else x
        if _reads(field, axis)
        else x[:1]
        for axis, x in enumerate(grid.axes)
    ]
    values, points = data(*open_mesh(lattice)), _witnesses(field, grid).copy()
    nearest = []
    for axis, x in enumerate(lattice):
        nearest.append(np.round(np.interp(points[axis], x, np.arange(len(x)))).astype(int))
        points[axis] = points[axis] if axis in waves else x[nearest[-1]]
    seen = data(*points)
    size = max(np.abs(values).max(), np.abs(seen).max()) + 1e8 * _EPS * abs(level) + 1e-300
    splines, knots = _spline(values, lattice, waves)
    misfit = float(np.abs(_spline_at(splines, knots, points, nearest) - seen).max() / size)

    hides_features = False
    if misfit > 1e-4 and waves:
        reach = [5 if axis in waves else 1 for axis in range(grid.dim)]
        low, high = (
            pick(values, reach)[*nearest] for pick in (scipy.ndimage.minimum_filter, scipy.ndimage.maximum_filter)
        )
        hides_features = bool(np.any(np.maximum(seen - high, low - seen) > high - low + 1e-4 * size))
    if misfit > 1e-4 and len(waves) > 1 and not hides_features:
        steps = np.arange(1, _MARGIN + 1)
        padded = [
            np.r_[2 * x[0] - x[steps[::-1]], x, 2 * x[-1] - x[-1 - steps]] if axis in waves else x
            for axis, x in enumerate(lattice)
        ]
        inner = tuple(slice(_MARGIN, -_MARGIN) if axis in waves else slice(None) for axis in range(grid.dim))
        means = with_cell_means(data, open_mesh(padded), tuple(waves), size, inner)
        splines, _ = _spline(means[inner], lattice, waves)
    for axis, own in waves.items():
        splines = along(axis, _integrals(own), splines)

    on_grid, seam = _on_grid(data, grid, tuple(waves), 1e-4 * size if misfit > 1e-4 and waves else None)
    return Transform(splines, on_grid, max(misfit, seam / size), hides_features)


def _on_grid(data: Callable[..., Floats], grid: Grid, axes: Group, least_jump: float | None) -> tuple[Floats, float]:
    """The data, with the mean of both sides on a jump or a seam; and the largest jump across a seam."""
    rings = [axis for axis in axes if grid.lines[axis].is_periodic]
    mesh = open_mesh([line.at(np.arange(line.points + (axis in rings))) for axis, line in enumerate(grid.lines)])
    values, seam = data(*mesh).copy(), 0.0
    if least_jump is not None:
        width = 1e4 * _EPS * max(np.abs(x).max() for x in mesh)
        ahead, behind = (
            data(*(x + step * 0.7**axis * (axis in axes) for axis, x in enumerate(mesh)))
            for step in (width / 2, -width / 2)
        )
        jumps = np.abs(ahead - values) + np.abs(behind - values) > least_jump
        values[jumps] = mean_around(data, [np.broadcast_to(x, values.shape)[jumps] for x in mesh], axes, width)
    for axis in rings:
        ring = np.moveaxis(values, axis, 0)
        seam, ring[0] = max(seam, float(np.abs(ring[0] - ring[-1]).max())), (ring[0] + ring[-1]) / 2
        values = np.moveaxis(ring[:-1], 0, axis)
    return values, seam


def _reads(field: Field, axis: int) -> bool:
    return AXES[axis] in field.depends_on


@lru_cache(maxsize=4)
def _witnesses(field: Field, grid: Grid) -> Floats:
    """Points all over the box, and those at the field's narrow features."""
    count = 2**12 if field.formula is not None else 2**16
    return np.hstack([scattered(grid, count)[:, : 3 * count // 4], witnesses_in_box(field, grid)])


def _spline(values: Floats, lattice: list[Floats], waves: Mapping[int, Waves]) -> tuple[Floats, dict[int, Floats]]:
    """Its coefficients, and its knots along each axis that has waves."""
    knots = {}
    for axis in waves:
        spline = scipy.interpolate.make_interp_spline(np.arange(len(lattice[axis])), values, k=5, axis=axis)
        values = np.moveaxis(spline.c, 0, axis)
        knots[axis] = lattice[axis][spline.t.astype(int)]
    return values, knots


def _spline_at(splines: Floats, knots: Mapping[int, Floats], points: Floats, nearest: list[np.ndarray]) -> Floats:
    """Along an axis without knots, it is constant from one index to the next."""
    axes = range(splines.ndim)
    all_knots = tuple(knots.get(axis, np.arange(splines.shape[axis] + 1.0)) for axis in axes)
    spline = scipy.interpolate.NdBSpline(all_knots, splines, tuple(5 * (axis in knots) for axis in axes))
    return np.asarray(spline(np.transpose([points[axis] if axis in knots else nearest[axis] + 0.5 for axis in axes])))


@lru_cache(maxsize=8)
def _integrals(waves: Waves) -> np.ndarray:
    """From a spline's coefficients to those of the waves."""
    cells = np.arange(waves.count + 1.0)
    knots = scipy.interpolate.make_interp_spline(cells, cells, k=5).t
    nodes, step = (cells[:-1, None] + (1 + _NODES) / 2).ravel(), waves.length / waves.count
    weighted = scipy.interpolate.BSpline.design_matrix(nodes, knots, 5).T * np.tile(_WEIGHTS * step / 2, waves.count)
    return np.asarray((weighted.tocsr() @ waves.at(nodes * step).conj() * (waves.fade / waves.norms)).T)
