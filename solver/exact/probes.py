"""Where a field is looked at, to tell whether it has a given shape. All places are in units of the problem's own."""

from collections.abc import Iterator

import numpy as np

from fracheat.solver.exact.witnesses import witnesses_in_box, witnesses_of
from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import Grid, Line
from fracheat.solver.support.arrays import Floats, spread

_FARTHEST = 1e12  # box widths
_DENSE, _SPARSE = 2**17, 2**11


def scattered(grid: Grid, count: int) -> Floats:
    """Points off the grid, a row for each axis: three quarters evenly in the box, the others ever farther out."""
    root = {1: 1.618033988749895, 2: 1.324717957244746, 3: 1.220744084605759}[grid.dim]
    unit = 2 * (np.outer(root ** -np.arange(1.0, grid.dim + 1), np.arange(1, count + 1)) % 1) - 1
    far = 0 if grid.periodic else count // 4
    stretch = np.r_[np.ones(count - far), _FARTHEST ** np.linspace(0, 1, far) ** 3]
    centres, halves = np.array([_extent(line) for line in grid.lines]).T[..., None]
    return centres + unit * stretch * halves


def _extent(line: Line) -> tuple[float, float]:
    """The middle, and the distance from there to an end."""
    if line.span is None:
        return 0.0, line.points * line.h / 2
    return (line.span[0] + line.span[1]) / 2, (line.span[1] - line.span[0]) / 2


def probes(field: Field, grid: Grid, times: Floats) -> Iterator[tuple[Floats, float]]:
    """Points and a time, again and again. Only samples tell of a callable, so it gets many."""
    width = 2 * max(abs(centre) + half for centre, half in map(_extent, grid.lines))
    on_grid = np.array(np.broadcast_arrays(*grid.coordinates)).reshape(grid.dim, -1)
    off_grid = scattered(grid, _DENSE if field.formula is None else _SPARSE)
    everywhere = np.hstack([on_grid, off_grid, witnesses_of(field, grid, width, _FARTHEST * width)])
    if grid.lines[0].span is not None:  # the box may be a speck, as seen from 0
        everywhere = np.hstack([everywhere, witnesses_in_box(field, grid)])
    yield everywhere, float(times[-1])
    if "t" in field.depends_on and times[-1] > 0:
        for t in times[spread(len(times), 16)]:
            yield everywhere, float(t)
        between = (np.arange(4096) + 0.5) * (times[-1] / 4096)
        for n, t in enumerate(np.r_[times[spread(len(times), 4096)], between]):
            yield np.hstack([on_grid[:, n % 7 :: grid.size // 512 + 1], off_grid[:, n % 257 :: 257]]), float(t)
