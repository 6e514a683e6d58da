"""Matrices that act along one axis of values on a product of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracheat.solver.support.arrays import Floats

Matrix = Any  # dense or sparse


def along_space(axis: int, matrix: Matrix, values: Floats) -> Floats:
    """Return the values, which are indexed [time, node, …], with the matrix applied along that axis of space."""
    before, count, after = values.shape[: axis + 1], values.shape[axis + 1], values.shape[axis + 2 :]
    if isinstance(matrix, np.ndarray):
        if not after:
            return (values.reshape(-1, count) @ matrix.T).reshape(*before, -1)
        return (matrix @ values.reshape(*before, count, -1)).reshape(*before, -1, *after)
    moved = np.moveaxis(values, axis + 1, 0)
    return np.moveaxis((matrix @ moved.reshape(count, -1)).reshape(-1, *moved.shape[1:]), 0, axis + 1)


def along_axes(matrices: Sequence[Matrix], values: Floats) -> Floats:
    """Return the values with one matrix applied along each axis of space."""
    for axis, matrix in enumerate(matrices):
        values = along_space(axis, matrix, values)
    return values
