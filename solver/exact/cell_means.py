"""Samples of rough data in the plane or in space. Where a jump crosses a cell, they hold the right mass."""

import itertools
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fracheat.solver.support.arrays import Axes, Floats

_MOST_VALUES = 2**24
_ROUGH = 1e-2  # a fourth difference above this share of the data's size shows a jump in the cell


def _mean_around(data: Callable[..., Floats], points: Sequence[Floats], axes: Axes, width: float | Floats) -> Floats:
    """Return the mean over a cell around each point, which has these widths along the axes."""
    steps = dict(zip(axes, (_offsets(len(axes)) * width).T, strict=True))
    pieces = np.array_split(np.array(points)[..., None], len(points[0]) // 1024 + 1, axis=1)
    return np.concatenate(
        [data(*(x + steps.get(axis, 0.0) for axis, x in enumerate(piece))).mean(axis=1) for piece in pieces]
    )


def with_means_on_jumps(
    data: Callable[..., Floats], mesh: Sequence[Floats], values: Floats, axes: Axes, width: float, least_jump: float
) -> Floats:
    """Return the data's `values` on the mesh, with the mean of both sides at each point within `width` of a jump."""
    steps = [width / 2 * 0.7**axis * (axis in axes) for axis in range(len(mesh))]
    sides = (data(*(x + sign * step for x, step in zip(mesh, steps, strict=True))) for sign in (1, -1))
    jumps, values = np.any([np.abs(side - values) > least_jump for side in sides], axis=0), values.copy()
    values[jumps] = _mean_around(data, [np.broadcast_to(x, values.shape)[jumps] for x in mesh], axes, width)
    return values


def with_cell_means(
    data: Callable[..., Floats], mesh: Sequence[Floats], axes: Axes, size: float, inner: tuple[slice, ...] = ()
) -> Floats:
    """Return the data on a periodic lattice, corrected by cell means where a jump crosses a cell.

    Where most cells are rough, as for an unresolved wave, they stay as sampled. A lattice that is not periodic has a
    margin, and only its `inner` part counts.
    """
    values = data(*mesh)
    curvatures = [_second_difference(values, (axis,)) for axis in axes]
    roughness = np.zeros(values.shape)
    for axis, curvature in zip(axes, curvatures, strict=True):
        np.maximum(roughness, np.abs(_second_difference(curvature, (axis,))), out=roughness)
    rough = np.zeros(values.shape, dtype=bool)
    rough[inner] = roughness[inner] > _ROUGH * size
    if not 0 < rough.sum() <= _MOST_VALUES * (4 if inner else 1) / len(_offsets(len(axes))):
        return values
    spacings = np.array([mesh[axis].flat[1] - mesh[axis].flat[0] for axis in axes])
    means = _mean_around(data, [np.broadcast_to(x, values.shape)[rough] for x in mesh], axes, spacings)
    # A mean over a cell blurs by 1/24 of the second difference. That is taken out again.
    missed = np.zeros(values.shape)
    missed[rough] = means - values[rough] - sum(curvature[rough] for curvature in curvatures) / 24
    if np.abs(missed).max() < 8e-3 * roughness[inner].max():  # sharp but smooth, and then plain samples are better
        return values
    for axis in axes if inner else ():  # the margin mirrors the inner part
        beside = np.moveaxis(missed, axis, 0)
        beside[[inner[axis].start - 1, inner[axis].stop]] = beside[[inner[axis].start + 1, inner[axis].stop - 2]]
    return values + missed - _second_difference(missed, axes) / 24


def _second_difference(values: Floats, axes: Axes) -> Floats:
    return np.sum([np.roll(values, 1, axis) + np.roll(values, -1, axis) - 2 * values for axis in axes], axis=0)


@cache
def _offsets(dim: int) -> Floats:
    """Return a Fibonacci lattice in one corner of the unit cell, and its mirror images."""
    corner = (np.outer(np.arange(55), (1, 34, 12)[:dim]) % 55 + 0.5) / 110
    return np.concatenate([corner * signs for signs in itertools.product((1, -1), repeat=dim)])
