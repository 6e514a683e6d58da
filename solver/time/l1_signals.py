"""The L1 scheme's derivative of one function of time, and its inverse."""

import math

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.time.l1 import step_factors


def l1_filtered(memory: Memory, t: Floats, values: Floats, memory_power: int, time_power: int) -> Floats:
    """Return the values at t[1:], of a function that starts from 0, under the operator g(p)^memory_power·p^time_power.

    The first power is −1, 0 or 1. p is the backward difference, as it is in the scheme at α = 1.
    """
    lengths = np.diff(t)
    if memory_power:
        _, rates, weights = memory.exponential_sum(float(lengths.min()), float(t[-1]))
        values = _l1(lengths, step_factors(memory, t), rates, weights, np.ascontiguousarray(values), memory_power < 0)
    for _ in range(time_power):
        values = np.diff(values, prepend=0) / lengths
    for _ in range(-time_power):
        values = np.cumsum(values * lengths)
    return values


@kernel
def _l1(lengths: Floats, c: Floats, rates: Floats, weights: Floats, given: Floats, is_inverse: bool) -> Floats:
    found, modes, last = np.empty(len(given)), np.zeros(len(rates)), 0.0
    left, absorbed, tabulated = np.empty(len(rates)), np.empty(len(rates)), 0.0
    for n in range(len(given)):
        if abs(lengths[n] - tabulated) > 1e-11 * tabulated:
            tabulated = lengths[n]
            for j in range(len(rates)):
                exponent = max(rates[j] * tabulated, 1e-200)
                loss = math.expm1(-exponent)
                left[j], absorbed[j] = 1 + loss, -loss / exponent
        history = 0.0
        for j in range(len(rates)):
            modes[j] *= left[j]
            history += weights[j] * modes[j]
        increment = c[n] * (given[n] - history) if is_inverse else given[n] - last
        last += increment
        found[n] = last if is_inverse else increment / c[n] + history
        for j in range(len(rates)):
            modes[j] += absorbed[j] * increment
    return found
