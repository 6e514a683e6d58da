"""Laplace inversion on a hyperbola, for a decade of times (Weideman and Trefethen, Math. Comp. 76, 2007)."""

import math
from functools import cache

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel

DECADE = 10.0
_ANGLE = 1.0236  # their best for a decade, at which each further node gains a factor of e


@cache
def hyperbola_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes z and weights w, for which f(t) = Re Σ w·exp(z·t)·f̂(z) where 1/DECADE ≤ t ≤ 1."""
    a, pi = _ANGLE, math.pi
    reach = math.acosh(((pi - 2 * a) * DECADE + 4 * a - pi) / ((4 * a - pi) * math.sin(a)))
    step, scale = reach / count, (4 * pi * a - pi**2) / reach * count
    angles = 1j * step * (np.arange(count) + 0.5) - a
    return scale * (1 + np.sin(angles)), scale * step / pi * np.cos(angles)


@kernel
def delayed_sums(
    p: np.ndarray, t: Floats, first: Integers, stop: Integers, starts: Floats, steps: Floats, ramps: Floats
) -> np.ndarray:
    """Return Σ (steps[k] + ramps[k]/p)·exp(p·(t[n] − starts[k])) over first[n] ≤ k < stop[n], indexed [n, node].

    The times rise, so the range slides. Taking a term out of a running sum would be unstable. So the sum is kept in two
    parts: `older` has each tail of the terms before `split`, and `newer` the terms from there on.
    """
    sums = np.zeros((len(t), len(p)), np.complex128)
    older = np.zeros(len(starts) + 1, np.complex128)
    for j in range(len(p)):
        split, taken, newer, inverse = 0, 0, 0j, 1 / p[j]
        for n in range(len(t)):
            if first[n] >= split:
                split, taken, newer = stop[n], stop[n], 0j
                older[split] = 0
                for k in range(split - 1, first[n] - 1, -1):
                    delay = starts[split - 1] - starts[k]
                    older[k] = older[k + 1] + (steps[k] + ramps[k] * inverse) * np.exp(p[j] * delay)
            for k in range(taken, stop[n]):
                newer = newer * np.exp(p[j] * (starts[k] - starts[k - 1])) + steps[k] + ramps[k] * inverse
            taken = stop[n]
            sums[n, j] = older[first[n]] * np.exp(p[j] * (t[n] - starts[split - 1]))
            if taken > split:
                sums[n, j] += newer * np.exp(p[j] * (t[n] - starts[taken - 1]))
    return sums
