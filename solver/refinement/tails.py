"""What the last Legendre terms of a solution say about each element's error."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.space.elements.axis import GAP, Axis
from fracheat.solver.support.arrays import Floats

_FASTEST_DECAY, SLOWEST_DECAY = 0.1, 0.9  # a few terms are no evidence for a ratio outside these
_ROUNDING = 2e-15  # of an element's mean, for each degree: smaller terms are noise
_ALIGNED = 0.9  # terms whose sum at an end is this share of the sum of their sizes point to a singularity there
_LEAST_REST, _MOST_REST = 0.3, 0.7  # the missing terms over the last two, where they do not add up at an end
_STRONG_GROWTH = 0.1  # a u below this share of max|u| that will grow to it needs digits of its own


class Tail(NamedTuple):
    """The error indicator of one element."""

    error: float  # as a share of max|u|, and weighed by the element's importance
    decay: float  # the ratio of one term to the one before
    peaks_at: tuple[bool, bool]  # whether the last terms add up at the low end, and at the high one


def tails_of(
    axis: Axis,
    values: Floats,
    importance: Floats,
    per_degree: Floats,
    is_singular: np.ndarray,
    seeds: Floats,
    shares: Floats | None = None,
) -> list[Tail]:
    """Return each element's tail, from values that are shares of max|u| and are indexed [node, column].

    Each element has an `importance`, which falls by the factor `per_degree`, and `is_singular` at a singular corner.
    `seeds` has, for each column, the u that the source would raise to max|u| by the end. `shares` says how much of
    the error counts, and is indexed [element, column].
    """
    series, degrees = axis.series(values), np.array(axis.degrees)
    if seeds.min() < _STRONG_GROWTH:
        series /= np.minimum(3 * np.abs(series).sum(axis=1, keepdims=True) + seeds, 1)
    if shares is not None:
        series *= shares[:, None]
    rows, terms = np.arange(len(degrees)), np.arange(series.shape[1])
    magnitudes = np.abs(series)
    last_two = magnitudes[rows, degrees] + magnitudes[rows, np.minimum(np.maximum(degrees - 1, 2), degrees)]
    tail, worst = last_two.max(axis=1), series[rows, :, last_two.argmax(axis=1)]
    # Over the columns that are nearly as bad, and in pairs, since any one term may be small by chance or symmetry.
    magnitudes *= (last_two >= tail[:, None] / 3)[:, None]
    sizes, back = magnitudes.max(axis=2), np.maximum(degrees // 3, 1)
    late, early = (sizes[rows, k] + sizes[rows, np.maximum(k - 1, 1)] for k in (degrees, degrees - back))
    decay = np.minimum(np.maximum((late / np.maximum(early, 1e-300)) ** (1 / back), _FASTEST_DECAY), SLOWEST_DECAY)
    last_four = worst * (terms > np.maximum(degrees - 4, 1)[:, None])
    peaks_at = np.abs([last_four @ (-1.0) ** terms, last_four.sum(axis=1)]) > _ALIGNED * np.abs(last_four).sum(axis=1)
    # The missing terms are a geometric series, but they add up only where the last ones do.
    most = np.where(peaks_at.any(axis=0), np.maximum(degrees / 4, 1), _MOST_REST)
    rest = np.minimum(np.maximum(decay / (1 - decay), np.where(is_singular, 1, _LEAST_REST)), most)
    errors = np.where((degrees == GAP) | (tail < _ROUNDING * degrees * sizes[:, 0]), 0, tail * rest * importance)
    if GAP in axis.degrees:  # a jump may lie anywhere within its gap
        gaps = np.flatnonzero(degrees == GAP)
        slopes = np.abs(series[:, 1]).max(axis=1) * 2 / axis.widths * (degrees != GAP) * ~is_singular
        steepest = np.maximum(slopes[gaps - 1], slopes[(gaps + 1) % len(degrees)])
        errors[gaps] = steepest * axis.widths[gaps] * importance[gaps]
    decay = np.maximum(decay * per_degree, _FASTEST_DECAY)
    return list(map(Tail, errors.tolist(), decay.tolist(), map(tuple, peaks_at.T.tolist())))
