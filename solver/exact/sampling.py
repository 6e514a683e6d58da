"""Points at which a field is sampled to learn its shape. Sets of points are indexed [axis, point]."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import scipy

from fracheat.solver.fields.features import BLOCKS, adaptive_samples, even_blocks
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import Grid, Line
from fracheat.solver.support.arrays import Floats, flat_points, spread

_FARTHEST = 1e12  # box widths
_FOR_A_CALLABLE, _FOR_A_FORMULA = 2**17, 2**11  # scattered points. A formula is also searched by interval arithmetic
_FAINTEST = 1e-7  # of a field's range: a smaller feature is within an exact solution's usual error
_FAINTEST_IN_TIME = 1e-4  # the same for the check of a formula, which allows 3e-4


def sample_points(field: Field, grid: Grid, times: Floats) -> Iterator[tuple[Floats, float]]:
    """Yield pairs of points and a time: on the grid, between its points, far outside it, and at narrow features."""
    width = 2 * max(abs(centre) + half for centre, half in map(_centre_and_half_width, grid.lines))
    on_grid = flat_points(grid.coordinates)
    off_grid = scattered_points(grid, _FOR_A_CALLABLE if field.formula is None else _FOR_A_FORMULA)
    everywhere = np.hstack([on_grid, off_grid, features_around_origin(field, width, _FARTHEST * width)])
    if grid.lines[0].span is not None:  # the box may be tiny, compared with its distance from 0
        everywhere = np.hstack([everywhere, features_in_box(field, grid)])
    yield everywhere, float(times[-1])
    if "t" in field.depends_on and times[-1] > 0:
        for t in times[spread(len(times), 16)]:
            yield everywhere, float(t)
        between = (np.arange(4096) + 0.5) * (times[-1] / 4096)
        for n, t in enumerate(np.r_[times[spread(len(times), 4096)], between]):
            yield np.hstack([on_grid[:, n % 7 :: grid.size // 512 + 1], off_grid[:, n % 257 :: 257]]), float(t)


def scattered_points(grid: Grid, count: int) -> Floats:
    """Return a low-discrepancy sequence: three quarters of it in the box, and the rest ever farther out."""
    root = {1: 1.618033988749895, 2: 1.324717957244746, 3: 1.220744084605759}[grid.dim]  # of x^(dim+1) = x + 1
    unit = 2 * (np.outer(root ** -np.arange(1.0, grid.dim + 1), np.arange(1, count + 1)) % 1) - 1
    far = 0 if grid.periodic else count // 4
    stretch = np.r_[np.ones(count - far), _FARTHEST ** np.linspace(0, 1, far) ** 3]
    centres, halves = np.array([_centre_and_half_width(line) for line in grid.lines]).T[..., None]
    return centres + unit * stretch * halves


def _centre_and_half_width(line: Line) -> tuple[float, float]:
    if line.span is None:
        return 0.0, line.points * line.h / 2
    return (line.span[0] + line.span[1]) / 2, (line.span[1] - line.span[0]) / 2


@lru_cache(maxsize=4)
def features_around_origin(field: Field, near: float, farthest: float) -> Floats:
    """Return points on the field's narrow features at t = 0, out to the distance `farthest`.

    Within `near` and beyond it are searched apart, so that what is large far away hides nothing.
    """
    axes = field.variables[:-1]
    used = [axis for axis in axes if axis in field.depends_on]
    if not used:
        return np.zeros((len(axes), 0))
    searches = [np.linspace(-near, near, BLOCKS[len(used)] + 1)]
    if farthest > near:
        outward = np.geomspace(near, farthest, BLOCKS[len(used)] // 2)
        searches.append(np.r_[-outward[::-1], outward])
    found = np.hstack([adaptive_samples(field, dict.fromkeys(used, edges), _FAINTEST)[0] for edges in searches])
    return np.array([found[used.index(axis)] if axis in used else np.zeros(found.shape[1]) for axis in axes])


def features_in_box(field: Field, grid: Grid) -> Floats:
    """Return points on the field's narrow features within the box, at t = 0."""
    return _features(field, grid, {}, _FAINTEST)[:-1]


def features_in_time(field: Field, grid: Grid, T: float) -> Floats:
    """Return points on its narrow or brief features within the box and up to T, with t last. A callable has none."""
    return np.zeros((grid.dim + 1, 0)) if field.function else _features(field, grid, {"t": (0.0, T)}, _FAINTEST_IN_TIME)


def _features(field: Field, grid: Grid, times: dict[str, tuple[float, float]], share: float) -> Floats:
    spans = {name: line.span or (line.x[0], line.x[-1]) for name, line in zip(AXES, grid.lines, strict=False)} | times
    if field.depends_on.isdisjoint(spans):
        return np.zeros((grid.dim + 1, 0))
    edges = even_blocks(field, spans)
    found = dict(zip(edges, adaptive_samples(field, edges, share)[0], strict=True))
    middles = [0.0 if name == "t" else sum(spans[name]) / 2 for name in field.variables]
    return np.array(np.broadcast_arrays(*map(found.get, field.variables, middles)))


def nearest_indices(axes: Sequence[Floats], points: Floats) -> list[np.ndarray]:
    """Return for each axis the index of the node that is nearest to each point."""
    return [np.round(np.interp(y, x, np.arange(len(x)))).astype(int) for x, y in zip(axes, points, strict=True)]


def excess_over_neighbours(values: Floats, nearest: list[np.ndarray], seen: Floats, widths: Sequence[int]) -> Floats:
    """Return how far each value `seen` lies outside the range of the lattice's `values` around it, less that range.

    A positive excess shows a feature that the lattice misses. `widths` counts the neighbours along each axis.
    """
    low = scipy.ndimage.minimum_filter(values, widths)[*nearest]
    high = scipy.ndimage.maximum_filter(values, widths)[*nearest]
    return np.asarray(np.maximum(seen - high, low - seen) - (high - low))
