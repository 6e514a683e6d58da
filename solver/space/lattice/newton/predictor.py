"""A first guess for each step, from the levels before it.

Solutions start like powers of t, so they are smooth in log t. A polynomial in log t through all recent levels would
multiply their solver's errors a hundredfold, so it is fitted by least squares. Of several such rules, the one that did
best in the last step is taken.
"""

import math

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threads_for
from fracheat.solver.support.tiles import multiply_add

KEPT = 24  # time levels
# Each rule fits a polynomial of some degree to a number of levels.
_LEVELS = (1, 2, 3, 4, 5, 7, 9, 12, 12, 16, 16, 24, 24, 24)
_DEGREES = (0, 1, 2, 3, 4, 5, 6, 8, 4, 6, 9, 4, 6, 8)
_RULES = np.column_stack([_LEVELS, _DEGREES])
_SAMPLED = 64  # points at which the rules are compared


class Predictor:
    def __init__(self, u: Floats) -> None:
        self._count, self._parts = 0, threads_for(len(u))
        self._levels = np.zeros((KEPT, len(u)))  # a ring, of differences to the start
        self._log_t, self._now = np.zeros(KEPT), 0.0
        self._start, self._rule = u.copy(), 0
        self._weights = np.zeros((len(_RULES), KEPT))
        self._sample = np.unique(np.random.default_rng(0).integers(len(u), size=_SAMPLED))

    def guess(self, t: float) -> Floats:
        guess, self._now, own = self._start.copy(), math.log(t), slice(self._rule, self._rule + 1)
        if self._count:
            _fill_weights(_RULES[own], self._log_t, self._now, self._count, self._weights[own])
            multiply_add(self._parts, guess[None], np.ones(1), self._weights[own], self._levels)
        return guess

    def learn(self, u: Floats, worst: int) -> None:
        """Record the solution at the last guess's time. `worst` is the point at which the guess was farthest off.

        A guess that passed as it stood holds nothing new, and would only feed its error back.
        """
        change = u - self._start
        if self._count:
            self._sample[self._count % 8 % len(self._sample)] = worst
            _fill_weights(_RULES, self._log_t, self._now, self._count, self._weights)
            self._rule = _best_rule(self._weights, self._levels, self._sample, change)
        self._levels[self._count % KEPT], self._log_t[self._count % KEPT] = change, self._now
        self._count += 1


@kernel
def _fill_weights(rules: Integers, log_t: Floats, log_now: float, count: int, weights: Floats) -> None:
    """Fill in each rule's weights for the levels, by the recurrence of the polynomials orthonormal on their times.

    Entry 0 of the work arrays is the time to come.
    """
    weights[:] = 0
    x, last, now = np.empty((3, KEPT + 1))
    for rule in range(len(rules)):
        used = min(rules[rule, 0], count)
        for k in range(used + 1):
            x[k], last[k], now[k] = log_t[(count - k) % KEPT] - log_now if k else 0.0, 0.0, used**-0.5
        norm = 0.0
        for _ in range(min(rules[rule, 1], used - 1) + 1):
            centre = 0.0
            for k in range(1, used + 1):
                weights[rule, (count - k) % KEPT] += now[0] * now[k]
                centre += x[k] * now[k] ** 2
            square = 0.0
            for k in range(used + 1):
                last[k], now[k] = now[k], (x[k] - centre) * now[k] - norm * last[k]
                square += now[k] ** 2 * (k > 0)
            norm = square**0.5
            now /= norm


@kernel
def _best_rule(weights: Floats, levels: Floats, sample: Integers, truth: Floats) -> int:
    errors, column = np.zeros(len(weights)), np.empty(KEPT)
    for point in sample:
        column[:] = levels[:, point]
        for rule in range(len(weights)):
            error = -truth[point]
            for k in range(KEPT):
                error += weights[rule, k] * column[k]
            errors[rule] += abs(error)
    return int(np.argmin(np.where(np.isfinite(errors), errors, np.inf)))
