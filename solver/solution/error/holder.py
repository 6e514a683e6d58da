"""Hölder exponents of the data, measured from their values."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.grid import PERIODIC
from fracheat.solver.support.arrays import Floats

_ZOOM = 32  # each interval is so many times shorter than the one before
_AS_SMOOTH = 1.85  # second differences cannot show an exponent above 2, and smooth data read a little under it


def holder_exponent(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Return the exponent from 0 to 2, to the nearest 0.05, with which the largest second difference shrinks."""
    sizes, scale = [], 0.0
    for _ in range(3):
        x = np.linspace(low, high, 8193)
        values = np.nan_to_num(np.broadcast_to(function(x), x.shape), posinf=0, neginf=0)
        scale = max(scale, np.abs(values).max())
        values = values / (scale or 1)
        sizes.append(scale * np.abs(values[64:] - 2 * values[32:-32] + values[:-64]).max())
        centre, half = x[1 + np.abs(np.diff(values, 2)).argmax()], (high - low) / _ZOOM / 2
        low, high = max(centre - half, x[0]), min(centre + half, x[-1])
    if min(sizes) <= 1e-14 * scale:
        return 2.0
    exponent = math.log(sizes[0] / sizes[-1]) / math.log(_ZOOM**2)
    return 2.0 if exponent > _AS_SMOOTH else max(round(20 * exponent) / 20, 0.0)


@lru_cache(maxsize=64)
def exponent_in_space(field: Field, domain: Domain, t: float) -> float:
    """Return the least exponent along each axis and the diagonal, through the centre and across a periodic seam."""
    low, high = np.array(domain.spans).T
    ends = [np.inf if kinds[0] == PERIODIC else end for kinds, end in zip(domain.ends, high, strict=True)]

    def along(direction: Floats) -> float:
        def values(share: Floats) -> Floats:
            lines = np.minimum((low + high) / 2 + np.outer(share, direction * (high - low) / 2), ends).T
            return field.unchecked(*(domain.wrapped(x, axis) for axis, x in enumerate(lines)), t)

        return holder_exponent(values, -1, 1.01 if np.isinf(ends)[direction > 0].all() else 1)

    return min(map(along, np.unique(np.vstack([np.eye(domain.dim), np.ones(domain.dim)]), axis=0)))
