"""A half-line that starts at u₀ and is held at 1, at α = 1 with D(u): u depends on η = x/√t alone.

Let w = u − u₀, z = log w, and g = −K·w′/w, where K is D in the conservative form and else 1. Then dη/dz = −K/g and
dg/dz = η·K/(2D) − g. That is stable from the far tail inwards, and no front is steep in z. The tail's place is found
by shooting, so that u = 1 at η = 0.
"""

import math

import numpy as np
from scipy import integrate, optimize, special


class Front:
    def __init__(self, D, start, conservative, fineness=1):
        self._D, self._start, self._conservative = D, start, conservative
        self._accuracy = 3e-12 / fineness**8
        # D is constant over so small a rise, so the tail beyond is an erfc.
        self._lowest, self._highest = math.log(min(1e-6 * start, 1e-13) / fineness**8), math.log1p(-start)
        scales = np.log([D(u) for u in (start, 1)]) / 2
        rough = optimize.brentq(self._miss, scales.min(), scales.max() + 3.5, args=(1e-5,), xtol=1e-4)
        found = optimize.brentq(self._miss, rough - 2e-3, rough + 2e-3, args=(self._accuracy,), xtol=self._accuracy)
        self.tail = math.exp(found)  # the η beyond which u is u₀
        self._path = self._shoot(found, self._accuracy, dense_output=True).sol

    def place_of(self, u):
        return self._path(np.log(u - self._start))[0]

    def __call__(self, eta):
        low, high = np.full(eta.size, self._lowest), np.full(eta.size, self._highest)
        for _ in range(52):
            middle = (low + high) / 2
            is_ahead = self._path(middle)[0] > eta.ravel()
            low, high = np.where(is_ahead, middle, low), np.where(is_ahead, high, middle)
        return self._start + np.exp(low).reshape(eta.shape)

    def _miss(self, log_tail, accuracy):
        return self._shoot(log_tail, accuracy).y[0, -1] / math.exp(log_tail)

    def _shoot(self, log_tail, accuracy, **options):
        def slopes(z, state):
            eta, g, D = state[0], math.exp(min(max(state[1], -300), 300)), self._D(self._start + math.exp(z))
            K = D if self._conservative else 1
            return -K / g, max(eta, 0) * K / (2 * D * g) - 1

        def has_overshot(z, state):
            return state[0] + tail

        has_overshot.terminal = True
        tail, D = math.exp(log_tail), self._D(self._start)
        g = (D if self._conservative else 1) / math.sqrt(math.pi * D) / special.erfcx(tail / math.sqrt(4 * D))
        span, errors = (self._lowest, self._highest), {"rtol": accuracy, "atol": [accuracy * tail, accuracy]}
        return integrate.solve_ivp(
            slopes, span, [tail, math.log(g)], "DOP853", events=has_overshot, **errors, **options
        )
