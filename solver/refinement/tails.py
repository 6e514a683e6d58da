"""What the last Legendre terms of a solution say about each element's error."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.system.elements.axis import GAP, Axis

_ROUNDING = 2e-15


class Tail(NamedTuple):
    error: float  # as a share of max|u|, and weighed by the element's importance
    decay: float  # from one term to the next
    leans: tuple[bool, bool]  # whether the terms add up at the low end, and at the high one


def tails_of(axis: Axis, values: Floats, importance: Floats, singular: np.ndarray) -> list[Tail]:
    """`values` are shares of max|u|, indexed [node, column]. The other two are for each element."""
    series, degrees = axis.series(values), np.array(axis.degrees)
    rows, terms = np.arange(len(degrees)), np.arange(series.shape[1])
    last = np.abs(series[rows, degrees]) + np.abs(series[rows, np.maximum(degrees - 1, 2).clip(max=degrees)])
    worst = series[rows, :, last.argmax(axis=1)]
    sizes = np.abs(worst)
    # In pairs, since symmetry may silence every other term.
    back = np.clip(degrees // 3, 1, None)
    earlier = sizes[rows, degrees - back] + sizes[rows, np.maximum(degrees - back - 1, 1)]
    tail = last.max(axis=1)
    decay = np.clip((tail / np.maximum(earlier, 1e-300)) ** (1 / back), 0.1, 0.9)
    rest = np.clip(decay / (1 - decay), np.where(singular, 1, 0.3), np.maximum(degrees / 4, 1))
    errors = np.where((degrees == GAP) | (tail < _ROUNDING * degrees * sizes[:, 0]), 0, tail * rest * importance)
    top = worst * (terms > np.maximum(degrees - 4, 1)[:, None])
    leans = np.abs([top @ (-1.0) ** terms, top.sum(axis=1)]) > 0.9 * np.abs(top).sum(axis=1)
    return list(map(Tail, errors.tolist(), decay.tolist(), map(tuple, leans.T.tolist())))
