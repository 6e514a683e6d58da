"""What the last Legendre terms of a solution say about each element's error."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.support.arrays import Floats

_ROUNDING = 2e-15


class Tail(NamedTuple):
    error: float  # as a share of max|u|, and weighed by the element's importance
    decay: float  # from one term to the next
    leans: tuple[bool, bool]  # whether the terms add up at the low end, and at the high one


def tails_of(
    axis: Axis, values: Floats, importance: Floats, blur: Floats, singular: np.ndarray, felt: Floats
) -> list[Tail]:
    """`values` are shares of max|u|, indexed [node, column]. The next three are for each element.

    `felt` is, for each column, the u that a source would raise to max|u| by the end. Above it, a small u needs digits.
    """
    series, degrees = axis.series(values), np.array(axis.degrees)
    if felt.min() < 0.1:
        series /= np.minimum(3 * np.abs(series).sum(axis=1, keepdims=True) + felt, 1)
    rows, terms = np.arange(len(degrees)), np.arange(series.shape[1])
    last = np.abs(series[rows, degrees]) + np.abs(series[rows, np.maximum(degrees - 1, 2).clip(max=degrees)])
    tail, worst = last.max(axis=1), series[rows, :, last.argmax(axis=1)]
    # Over the columns that are nearly as bad, and in pairs, since any one term may be small by chance or symmetry.
    sizes = np.abs(series * (last >= tail[:, None] / 3)[:, None]).max(axis=2)
    back = np.maximum(degrees // 3, 1)
    ends = (sizes[rows, k] + sizes[rows, np.maximum(k - 1, 1)] for k in (degrees, degrees - back))
    decay = np.clip((next(ends) / np.maximum(next(ends), 1e-300)) ** (1 / back), 0.1, 0.9)
    top = worst * (terms > np.maximum(degrees - 4, 1)[:, None])
    leans = np.abs([top @ (-1.0) ** terms, top.sum(axis=1)]) > 0.9 * np.abs(top).sum(axis=1)
    # The terms that are missing add up only where the last ones do.
    most = np.where(leans.any(axis=0), np.maximum(degrees / 4, 1), 0.7)
    rest = np.clip(decay / (1 - decay), np.where(singular, 1, 0.3), most)
    errors = np.where((degrees == GAP) | (tail < _ROUNDING * degrees * sizes[:, 0]), 0, tail * rest * importance)
    if len(gaps := np.flatnonzero(degrees == GAP)):  # a jump may lie anywhere within its gap
        slopes = np.abs(series[:, 1]).max(axis=1) * 2 / axis.widths * (degrees != GAP) * ~singular
        steepest = np.maximum(slopes[gaps - 1], slopes[(gaps + 1) % len(degrees)])
        errors[gaps] = steepest * axis.widths[gaps] * importance[gaps]
    return list(map(Tail, errors.tolist(), np.maximum(decay * blur, 0.1).tolist(), map(tuple, leans.T.tolist())))
