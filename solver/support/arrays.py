"""Names for the array types in signatures, and two ways to lay out points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.int64]


def open_mesh(axes: Sequence[np.ndarray]) -> tuple[Floats, ...]:
    """The axes, shaped to broadcast against each other."""
    return tuple(np.array(x).reshape(*[1] * n, -1, *[1] * (len(axes) - 1 - n)) for n, x in enumerate(axes))


def spread(count: int, most: int) -> Integers:
    """At most `most` evenly spread indices below `count`, the first and the last among them."""
    return np.round(np.linspace(0, count - 1, min(count, most))).astype(np.int64)
