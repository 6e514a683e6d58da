"""The sines and cosines of a box, and a field's coefficients in them, from a quintic spline through its samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from numpy.polynomial import legendre
from scipy.special import erfc

from fracheat.solver.exact.cell_means import with_cell_means, with_means_on_jumps
from fracheat.solver.exact.sampling import excess_over_neighbours, features_in_box, nearest_indices, scattered_points
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import SEALED, VALUE, Grid, Line
from fracheat.solver.support.arrays import EPS, Axes, Floats, open_mesh
from fracheat.solver.support.tensor_product import along

ROUGH = 1e-4  # a misfit above this shows a jump, a kink or a feature that the lattice does not resolve
_NODES, _WEIGHTS = legendre.leggauss(4)
_MARGIN = 4  # cells past each wall, for the differences that find a jump


@dataclass(frozen=True)
class Eigenfunctions:
    """The first `count` eigenfunctions of ∂² on an axis, as functions of the distance from its low end."""

    line: Line
    count: int

    @property
    def length(self) -> float:
        return self.line.steps * self.line.h

    @cached_property
    def wavenumbers(self) -> Floats:
        if self.line.is_periodic:
            return (np.arange(self.count | 1) - self.count // 2) * (2 * np.pi / self.length)
        return (np.arange(self.count) + self.line.ends.count(VALUE) / 2) * (np.pi / self.length)

    @property
    def cutoff(self) -> float:
        """The wavenumber at which the series ends."""
        return self.count * np.pi / self.length

    @property
    def filter(self) -> Floats:
        """Factors that end the series smoothly, so that the Gibbs oscillations of a jump stay near it."""
        return np.asarray(erfc((np.abs(self.wavenumbers) / self.cutoff - 0.55) * 8.5) / 2)

    @property
    def norms(self) -> Floats:
        """The integral of the squared modulus of each."""
        return np.where(self.line.is_periodic | (self.wavenumbers == 0), self.length, self.length / 2)

    @cached_property
    def on_grid(self) -> np.ndarray:
        return self.at(np.arange(self.line.points) * self.line.h)

    def at(self, distances: Floats) -> np.ndarray:
        """Return their values, indexed [place, mode]."""
        angles = np.outer(distances, self.wavenumbers)
        if self.line.is_periodic:
            return np.exp(1j * angles)
        return np.cos(angles) if self.line.ends[0] == SEALED else np.sin(angles)

    def of_wall(self, end: int) -> Floats:
        """Return the forcing of each mode by a value wall at 1 on this end, for D = 1."""
        signs = (-1.0) ** np.arange(self.count) if end else 1.0
        return np.asarray(signs * self.wavenumbers / self.norms)

    @property
    def of_one(self) -> Floats:
        """The coefficients of the constant 1."""
        fed = [self.of_wall(end) for end, kind in enumerate(self.line.ends) if kind == VALUE]
        return np.sum(fed, axis=0) / self.wavenumbers**2 if fed else 1.0 * (self.wavenumbers == 0)


eigenfunctions = lru_cache(maxsize=24)(Eigenfunctions)


@dataclass(frozen=True)
class Expansion:
    coefficients: np.ndarray  # along an axis without modes, they are values at the grid's points
    on_grid: Floats  # the field itself; on a jump, the mean of both sides
    misfit: float  # of the spline, off its lattice and at narrow features, as a share of the field's size
    misses_features: bool  # some lie between the lattice's points, and leave no trace on them


@lru_cache(maxsize=12)
def expansion(field: Field, level: float, grid: Grid, by_axis: tuple[tuple[int, Eigenfunctions], ...]) -> Expansion:
    """Return the expansion of the field less `level`, in these eigenfunctions along these axes."""
    bases, spans = dict(by_axis), np.array([line.span for line in grid.lines])

    def data(*x: Floats) -> Floats:
        """Return the values, mirrored in the walls and read just inside them, so that a jump on a wall is ignored."""
        inside = list(x)
        for axis, basis in by_axis:
            low, high = spans[axis]
            gap = 1e-13 * basis.length + 4 * EPS * max(-low, high)
            y = np.where(x[axis] < low, 2 * low - x[axis], np.where(x[axis] > high, 2 * high - x[axis], x[axis]))
            inside[axis] = np.clip(y, low + gap, high - gap)
        return field(*inside, 0.0) - level

    lattice = [x if name in field.depends_on else x[:1] for name, x in zip(AXES, grid.axes, strict=False)]
    for axis, basis in by_axis:
        lattice[axis] = np.linspace(lattice[axis][0], spans[axis, 1], basis.count + 1)
    values, points = data(*open_mesh(lattice)), _check_points(field, grid)
    nearest = nearest_indices(lattice, points)
    points = np.array([points[axis] if axis in bases else x[nearest[axis]] for axis, x in enumerate(lattice)])
    seen = data(*points)
    size = max(np.abs(values).max(), np.abs(seen).max()) + 1e8 * EPS * abs(level) + 1e-300
    splines, knots = _spline(values, lattice, tuple(bases))
    misfit = float(np.abs(_spline_at(splines, knots, points, nearest) - seen).max() / size)

    is_rough, widths = misfit > ROUGH and bool(bases), [5 if axis in bases else 1 for axis in range(grid.dim)]
    misses_features = is_rough and bool(np.any(excess_over_neighbours(values, nearest, seen, widths) > ROUGH * size))
    if is_rough and len(bases) > 1 and not misses_features:
        steps = np.arange(1, _MARGIN + 1)
        padded = [
            np.r_[2 * x[0] - x[steps[::-1]], x, 2 * x[-1] - x[-1 - steps]] if axis in bases else x
            for axis, x in enumerate(lattice)
        ]
        inner = tuple(slice(_MARGIN, -_MARGIN) if axis in bases else slice(None) for axis in range(grid.dim))
        means = with_cell_means(data, open_mesh(padded), tuple(bases), size, inner)
        splines, _ = _spline(means[inner], lattice, tuple(bases))
    for axis, basis in by_axis:
        splines = along(axis, _integrals(basis), splines)

    on_grid, seam = _on_grid(data, grid, tuple(bases), ROUGH * size if is_rough else None)
    return Expansion(splines, on_grid, max(misfit, seam / size), misses_features)


def _on_grid(data: Callable[..., Floats], grid: Grid, axes: Axes, least_jump: float | None) -> tuple[Floats, float]:
    """Return the data, with the mean of both sides on a jump or a periodic seam; and the largest jump on a seam."""
    rings = [axis for axis in axes if grid.lines[axis].is_periodic]
    mesh = open_mesh([line.at(np.arange(line.points + (axis in rings))) for axis, line in enumerate(grid.lines)])
    values, seam = data(*mesh), 0.0
    if least_jump is not None:
        width = 1e4 * EPS * max(np.abs(x).max() for x in mesh)
        values = with_means_on_jumps(data, mesh, values, axes, width, least_jump)
    for axis in rings:
        ring = np.moveaxis(values, axis, 0)
        seam, ring[0] = max(seam, float(np.abs(ring[0] - ring[-1]).max())), (ring[0] + ring[-1]) / 2
        values = np.moveaxis(ring[:-1], 0, axis)
    return values, seam


@lru_cache(maxsize=4)
def _check_points(field: Field, grid: Grid) -> Floats:
    """Return points all over the box, and those on the field's narrow features."""
    count = 2**12 if field.formula is not None else 2**16
    return np.hstack([scattered_points(grid, count)[:, : 3 * count // 4], features_in_box(field, grid)])


def _spline(values: Floats, lattice: list[Floats], axes: Axes) -> tuple[Floats, dict[int, Floats]]:
    """Return the coefficients of the interpolating spline along these axes, and its knots on each."""
    knots = {}
    for axis in axes:
        spline = scipy.interpolate.make_interp_spline(np.arange(len(lattice[axis])), values, k=5, axis=axis)
        values = np.moveaxis(spline.c, 0, axis)
        knots[axis] = lattice[axis][spline.t.astype(int)]
    return values, knots


def _spline_at(splines: Floats, knots: Mapping[int, Floats], points: Floats, nearest: list[np.ndarray]) -> Floats:
    """Return the spline at the points. Along an axis without knots, it is read at the `nearest` index."""
    axes = range(splines.ndim)
    all_knots = tuple(knots.get(axis, np.arange(splines.shape[axis] + 1.0)) for axis in axes)
    spline = scipy.interpolate.NdBSpline(all_knots, splines, tuple(5 * (axis in knots) for axis in axes))
    return np.asarray(spline(np.transpose([points[axis] if axis in knots else nearest[axis] + 0.5 for axis in axes])))


@lru_cache(maxsize=8)
def _integrals(basis: Eigenfunctions) -> np.ndarray:
    """Return the matrix that takes a spline's coefficients to the filtered ones in these eigenfunctions."""
    cells = np.arange(basis.count + 1.0)
    knots = scipy.interpolate.make_interp_spline(cells, cells, k=5).t
    nodes, step = (cells[:-1, None] + (1 + _NODES) / 2).ravel(), basis.length / basis.count
    weighted = scipy.interpolate.BSpline.design_matrix(nodes, knots, 5).T * np.tile(_WEIGHTS * step / 2, basis.count)
    return np.asarray((weighted.tocsr() @ basis.at(nodes * step).conj() * (basis.filter / basis.norms)).T)
