"""What the data do far from the box, found in real space. It bounds what the longest waves can add."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.exact.fourier.bands import RATIO
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import EPS, Axes, Floats, flat_points, open_mesh
from fracheat.solver.support.errors import ProblemError

_SHELLS, _ALWAYS_DEFINED = 32, 8  # past the eighth, data that overflow are extrapolated rather than refused
_POINTS = {1: 1024, 2: 96}  # along each axis of a shell


def far_data(
    data: Callable[..., Floats], grid: Grid, axes: Axes, first: float, features: Floats, usual_size: float
) -> tuple[Floats, Floats]:
    """Return the radii of shells from `first` outwards, and what each adds to u in the box if its waves relax in full.

    A shell adds the change of the data's mean from the shell before, the height of its narrow features, and its growth
    beyond the data's `usual_size`.

    Means are taken over three unrelated lattices: a wave that aliases on one of them is gone on the others.
    """
    radii = first * float(RATIO) ** np.arange(-1, _SHELLS)
    lattices = [_lattice(len(axes), stretch, angle) for stretch, angle in ((1, 0.41), (1.0703, 0.93), (1.1617, 1.27))]
    lines = grid.x[np.linspace(0, grid.points - 1, 9).astype(int), None] if len(axes) < grid.dim else np.zeros((1, 1))
    means, size = np.zeros((len(radii), len(lattices), len(lines))), np.zeros(len(radii))
    jitter = np.zeros(len(radii))
    for k, radius in enumerate(radii):
        for j, (points, weights) in enumerate(lattices):
            along = dict(zip(axes, radius * points[:, None], strict=True))
            try:
                values = data(*(along.get(axis, lines) for axis in range(grid.dim)))
            except ProblemError:
                if k < _ALWAYS_DEFINED:
                    raise
                # A factor overflows, as in x⁴⁰·exp(−x²). The data are taken to go on as they did.
                growth = min(max(size[k - 1] / (size[k - 2] or np.inf), 1), 1e3)
                means[k, j], size[k] = means[k - 1, j] * growth, size[k - 1] * growth
                continue
            means[k, j], size[k] = values @ weights, max(size[k], np.abs(values).max())
            jitter[k] = max(jitter[k], np.abs(np.diff(values, 4)).dot(weights[2:-2]).max())
    # So far out that rounding scrambles a wave's phase, its mean is noise.
    scrambled = 0.05 * jitter * np.minimum(10 * EPS * radii / grid.h, 1)
    drift = np.maximum(np.abs(np.diff(means, axis=0)).min(axis=1).max(axis=1) - scrambled[1:], 0)
    peaks = np.zeros(len(radii))
    shell = np.searchsorted(3 * radii, np.abs(features[list(axes)]).max(axis=0))
    np.maximum.at(peaks, np.minimum(shell, _SHELLS), np.abs(data(*features)))
    # In the plane, a strip is narrow from afar, but is not hidden: the bands follow it outwards.
    hidden = np.maximum(peaks - 2 * (size if grid.dim == 1 else np.maximum(size, peaks[0])), 0)
    grown = np.maximum(size - 2 * usual_size, 0) * np.minimum(grid.x[-1] / radii, 1)
    return radii[1:], drift + hidden[1:] + grown[1:]


def _lattice(dim: int, stretch: float, angle: float) -> tuple[Floats, Floats]:
    """Return points, and weights that are smooth and lie between the distances 0.5 and 4."""
    line = (np.arange(_POINTS[dim]) + 0.5 - _POINTS[dim] / 2) * (12 * stretch / _POINTS[dim])
    points = flat_points(open_mesh([line] * dim))
    if dim == 2:
        points = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) @ points
    square = (points**2).sum(axis=0)
    weights = square**6 * np.exp(-1.5 * square)
    return points, weights / weights.sum()
