"""The boundary of a region, for drawing. It is found from the condition itself, so it is finer than the mesh."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from fracheat.solver.model.region import Region
from fracheat.solver.support.arrays import Floats, open_mesh

_SAMPLES = 128  # steps along each axis, at least: the outline's corners are a few pixels apart


@dataclass(frozen=True)
class Outline:
    is_shown: np.ndarray  # at a picture's points: those inside, and their neighbours, so that u reaches the boundary
    edges: list[list[float]]  # on the line, or for each y: the places along x at which the region starts and ends
    loops: list[Floats]  # in 2D, closed curves as [point, axis]


def outline_of(region: Region, axes: Sequence[Floats]) -> Outline:
    """Return the outline for a picture with these points, in 1D or 2D."""
    is_shown = scipy.ndimage.maximum_filter(region.holds(*open_mesh(list(axes))), 3)
    samples = [_samples(x) for x in axes]
    inside = _padded(region, [samples[0], *axes[1:]], [0]).reshape(len(samples[0]) + 2, -1)
    rows, before = np.nonzero((inside[1:] != inside[:-1]).T)
    x, across = np.pad(samples[0], 1, "edge"), [y[rows] for y in axes[1:]]
    is_leaving = inside[before, rows]
    edges = region.crossing([x[before + ~is_leaving], *across], [x[before + is_leaving], *across])[1][0]
    loops = _loops(region, samples) if len(axes) == 2 else []
    return Outline(is_shown, [edges[rows == row].tolist() for row in range(inside.shape[1])], loops)


def _samples(x: Floats) -> Floats:
    return np.interp(
        np.linspace(0, len(x) - 1, (len(x) - 1) * math.ceil(_SAMPLES / (len(x) - 1)) + 1), np.arange(len(x)), x
    )


def _padded(region: Region, samples: Sequence[Floats], axes: Sequence[int]) -> np.ndarray:
    """Return where the condition holds, with an outside point added at both ends of these axes to close the region."""
    return np.pad(region.holds(*open_mesh(list(samples))), [(int(axis in axes),) * 2 for axis in range(len(samples))])


def _loops(region: Region, samples: Sequence[Floats]) -> list[Floats]:
    """Return the closed curves, by marching squares. A link is the pair of an inside point and one outside."""
    inside, (x, y) = _padded(region, samples, [0, 1]), (np.pad(own, 1, "edge") for own in samples)
    count = inside[1:, 1:].astype(int) + inside[1:, :-1] + inside[:-1, 1:] + inside[:-1, :-1]
    neighbours = defaultdict(list)
    for i, j in np.argwhere(count % 4).tolist():
        corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        links = [(one, other) if inside[one] else (other, one) for one, other in sides if inside[one] != inside[other]]
        for first, second in zip(links[::2], links[1::2], strict=True):
            neighbours[first].append(second)
            neighbours[second].append(first)
    if not neighbours:
        return []
    starts, ends = ([x[i], y[j]] for i, j in np.array(list(neighbours)).transpose(1, 2, 0))
    places, loops = dict(zip(neighbours, np.transpose(region.crossing(starts, ends)[1]), strict=True)), []
    while places:
        link, loop = next(iter(places)), []
        while link in places:
            loop.append(places.pop(link))
            link = next((other for other in neighbours[link] if other in places), link)
        loops.append(np.array(loop))
    return loops
