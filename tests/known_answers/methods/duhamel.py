"""The response of a linear, steady medium to a signal in time, from its transfer function H(p)[node, point].

H must be analytic off the negative axis, as it is without drift.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from known_answers.methods.inversion import contour

_SPAN = 16  # the ratio of the ages that share a contour
_YOUNGEST = 1e-12  # of the shortest piece: over this age the signal counts as constant


@dataclass(frozen=True, eq=False)
class Signal:
    """A function that Gauss's rule resolves between its edges, plus terms that are given by their transforms."""

    function: Callable | None = None
    edges: np.ndarray | tuple = ()
    onsets: tuple = ()  # the start of each term, and its transform as if it started at 0


STEP = Signal(onsets=((0, np.reciprocal),))


def release(alpha):
    """The signal by which u₀ acts as a source."""
    return Signal(onsets=((0, lambda p: p ** (alpha - 1)),))


def convolve(transfer, signal, t, fineness):
    """u[time, point]."""

    @cache
    def band(level):
        oldest = float(_SPAN) ** level
        p, weights = contour(oldest, fineness, span=_SPAN)
        return p, 2 * (weights * np.exp(-p * oldest))[:, None] * transfer(p)

    def onset(age, transform):
        p, terms = band(math.ceil(math.log(age, _SPAN)))
        return (transform(p) * np.exp(p * age) @ terms).real

    def at(now):
        u = sum(onset(now - start, transform) for start, transform in signal.onsets if now > start)
        if signal.function is None:
            return u + 0 * onset(now, np.reciprocal)
        youngest = _YOUNGEST * min(now, np.diff(np.unique(signal.edges)).min())
        ages, weights = _panels(now, youngest, np.asarray(signal.edges), fineness)
        just_before = np.nextafter(now, 0)
        amounts = weights * signal.function(np.minimum(now - ages, just_before))
        counts = np.abs(amounts) > 1e-30 * np.abs(amounts).max()
        ages, amounts = ages[counts], amounts[counts]
        levels = np.ceil(np.log(ages) / math.log(_SPAN))
        for level in np.unique(levels):
            p, terms = band(int(level))
            u = u + (amounts[levels == level] @ np.exp(np.outer(ages[levels == level], p)) @ terms).real
        return u + signal.function(np.array([just_before])) * onset(youngest, np.reciprocal)

    return np.array([at(now) for now in t])


def _panels(now, youngest, edges, fineness):
    """Gauss's rule in the age, on panels that end at the signal's edges and halve towards the present."""
    ends = np.r_[now * 0.5 ** np.arange(math.log2(now / youngest)), youngest, now - edges]
    ends = np.unique(ends[(ends >= youngest) & (ends <= now)])
    nodes, weights = special.roots_legendre(round(10 * fineness))
    half = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
