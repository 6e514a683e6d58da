"""Matrices that act along one axis of values on a product of axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fracheat.solver.support.arrays import Floats

Matrix = Any  # dense or sparse


def along(axis: int, matrix: Matrix, values: np.ndarray) -> np.ndarray:
    """Return the values with the matrix applied along one axis."""
    before, count, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    if isinstance(matrix, np.ndarray):
        if not after:
            return (values.reshape(-1, count) @ matrix.T).reshape(*before, -1)
        return (matrix @ values.reshape(*before, count, math.prod(after))).reshape(*before, len(matrix), *after)
    moved = values.swapaxes(axis, 0)
    return np.asarray(matrix @ moved.reshape(count, -1)).reshape(-1, *moved.shape[1:]).swapaxes(0, axis)


def along_space(axis: int, matrix: Matrix, values: Floats) -> Floats:
    """Return the values, which are indexed [time, node, …], with the matrix applied along that axis of space."""
    return along(axis + 1, matrix, values)


def along_axes(matrices: Sequence[Matrix], values: Floats) -> Floats:
    """Return the values with one matrix applied along each axis of space."""
    for axis, matrix in enumerate(matrices):
        values = along_space(axis, matrix, values)
    return values
