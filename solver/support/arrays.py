"""Names for the array types in signatures, and ways to lay out points."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.int64]
Axes = tuple[int, ...]  # the numbers of some axes

EPS = np.finfo(float).eps


def open_mesh(axes: Sequence[np.ndarray]) -> tuple[Floats, ...]:
    """Return the axes, shaped to broadcast against each other."""
    if len(axes) == 1:
        return (np.array(axes[0]).ravel(),)
    return tuple(on_axis(np.array(x), axis, len(axes)) for axis, x in enumerate(axes))


def on_axis(values: np.ndarray, axis: int, dim: int) -> np.ndarray:
    """Return the values, shaped to lie along this one of `dim` axes."""
    return values.reshape([-1 if other == axis else 1 for other in range(dim)])


def flat_points(mesh: Sequence[Floats]) -> Floats:
    """Return all the points of an open mesh, indexed [axis, point]."""
    return np.array(np.broadcast_arrays(*mesh)).reshape(len(mesh), -1)


def spread(count: int, most: int) -> Integers:
    """Return at most `most` evenly spread indices below `count`, the first and the last among them."""
    return np.arange(count) if count <= most else np.round(np.linspace(0, count - 1, most)).astype(np.int64)


def chebyshev(order: int, targets: Floats) -> tuple[Floats, Floats]:
    """Return nodes in (−1, 1), and the matrix that takes values there to values at the targets."""
    nodes = np.cos(np.pi * (np.arange(order) + 0.5) / order)
    analysis = chebvander(nodes, order - 1).T * (2 / order)
    analysis[0] /= 2
    return nodes, chebvander(targets, order - 1) @ analysis
