"""Laplace inversion on a hyperbola, for a decade of times (Weideman and Trefethen, Math. Comp. 76, 2007)."""

import math
from functools import cache
from typing import Any

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.lanes import LANES, load, reciprocal, store, uniform

DECADE = 10.0
_ANGLE = 1.0236  # their best for a decade, at which each further node gains a factor of e
_HALVINGS, _TERMS = 10, 11  # of an exponent, and of the series for what is left: good to rounding on any contour


@cache
def hyperbola_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes z and weights w, for which f(t) = Re Σ w·exp(z·t)·f̂(z) where 1/DECADE ≤ t ≤ 1."""
    a, pi = _ANGLE, math.pi
    reach = math.acosh(((pi - 2 * a) * DECADE + 4 * a - pi) / ((4 * a - pi) * math.sin(a)))
    step, scale = reach / count, (4 * pi * a - pi**2) / reach * count
    angles = 1j * step * (np.arange(count) + 0.5) - a
    return scale * (1 + np.sin(angles)), scale * step / pi * np.cos(angles)


@kernel
def _exp(z: Any) -> Any:
    """Return the exponential of a pack. It is doubled up as exp − 1, which keeps the digits of a small exponent."""
    z, less_one = 0.5**_HALVINGS * z, uniform(0.0)
    for term in range(_TERMS, 0, -1):
        less_one = (1 / term * z) * (less_one + uniform(1.0))
    for _ in range(_HALVINGS):
        less_one = less_one * (less_one + uniform(2.0))
    return less_one + uniform(1.0)


@kernel
def delayed_sums(
    p: Floats, t: Floats, first: Integers, stop: Integers, starts: Floats, steps: Floats, ramps: Floats, decay: float
) -> Floats:
    """Return p/q·Σ (steps[k] + ramps[k]/q)·exp(p·(t[n] − starts[k])) over first[n] ≤ k < stop[n], with q = p + decay.

    It is indexed [n, node], and the nodes are a row of packs. The times rise, so the range slides. Taking a term out of
    a running sum would be unstable. So the sum is kept in two parts: `older` has each tail of the terms before `split`,
    and `newer` the terms from there on.
    """
    packs, split, taken = len(p) // (2 * LANES), 0, 0
    sums, older, newer = np.empty((len(t), len(p))), np.empty((len(starts) + 1, len(p))), np.empty(len(p))
    inverses = np.empty(len(p))
    for j in range(packs):
        store(inverses, j, reciprocal(load(p, j) + uniform(decay)))
    for n in range(len(t)):
        if first[n] >= stop[n]:
            for j in range(packs):
                store(sums, n * packs + j, uniform(0.0))
            continue
        if first[n] >= split:
            split = taken = stop[n]
            for j in range(packs):
                store(older, split * packs + j, uniform(0.0))
                store(newer, j, uniform(0.0))
            for k in range(split - 1, first[n] - 1, -1):
                for j in range(packs):
                    term = uniform(steps[k]) + ramps[k] * load(inverses, j)
                    term = term * _exp((starts[split - 1] - starts[k]) * load(p, j))
                    store(older, k * packs + j, load(older, (k + 1) * packs + j) + term)
        for k in range(taken, stop[n]):
            for j in range(packs):
                term = uniform(steps[k]) + ramps[k] * load(inverses, j)
                store(newer, j, load(newer, j) * _exp((starts[k] - starts[k - 1]) * load(p, j)) + term)
        taken = stop[n]
        for j in range(packs):
            total = load(older, first[n] * packs + j) * _exp((t[n] - starts[split - 1]) * load(p, j))
            if taken > split:
                total = total + load(newer, j) * _exp((t[n] - starts[taken - 1]) * load(p, j))
            store(sums, n * packs + j, total * load(p, j) * load(inverses, j) if decay else total)
    return sums
