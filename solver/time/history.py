"""The L1 memory. With increments δₖ = uᵏ − uᵏ⁻¹ and cₙ = Γ(2−α)·τₙ^α, the discrete Caputo derivative satisfies

    cₙ·∂ᵅuⁿ = δₙ + (1−α)·τₙ^α · Σ_{k<n} δₖ · (the mean of (tₙ − t)^(−α) over step k).

Steps come in blocks. Within a block the sum is direct. Earlier blocks are held in one array for each exponential of
the kernel, so the cost of a step does not grow with n.
"""

import math

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel, threads_for
from fracheat.solver.support.tiles import multiply_add
from fracheat.solver.time.exponential_sum import NEGLIGIBLE_FROM, exponential_sum

BLOCK = 16  # steps


def expected_modes(alpha: float, steps: int, grading: float) -> float:
    """Return about how many exponentials a History keeps, each in an array of the grid's size."""
    return 0 if alpha == 1 else 20 + 2.7 * grading * math.log(max(steps / BLOCK, 1))


class History:
    """For each step in turn, call `next_term`, use the array as you like, and leave the step's increment in it."""

    def __init__(self, alpha: float, t: Floats, points: int) -> None:
        self._alpha = alpha
        self._t = t / t[-1]
        self._parts = threads_for(points)
        self._step = 0
        self._shortest_to_come = np.minimum.accumulate(np.diff(self._t)[::-1])[::-1]
        self._rates: Floats = np.zeros(0)
        if alpha < 1 and len(t) > BLOCK + 1:
            self._rates, self._weights = exponential_sum(alpha, self._shortest_to_come[BLOCK])
        self._modes = np.zeros((len(self._rates), points))
        # Row i holds the history term of step i of the block until that step is made, and its increment from then on.
        self._rows = np.zeros((BLOCK if alpha < 1 else 1, points))
        self._ones = np.ones(1)

    def next_term(self) -> Floats:
        """Return the history term δₙ − cₙ·∂ᵅuⁿ of the next step: the increment that memory alone would make."""
        if self._alpha == 1:
            self._rows[0] = 0
            return self._rows[0]
        i = self._step % BLOCK
        if i == 0:
            self._begin_block()
        else:
            multiply_add(self._parts, self._rows[i : i + 1], self._ones, self._recent[i : i + 1, :i], self._rows)
        self._step += 1
        return self._rows[i]

    def _begin_block(self) -> None:
        t = self._t[self._step : self._step + BLOCK + 1]
        self._recent = _recent_weights(self._alpha, t)
        if self._step == 0:
            return
        count = np.searchsorted(self._rates, NEGLIGIBLE_FROM / self._shortest_to_come[self._step]) + 1
        before = self._t[self._step - BLOCK : self._step + 1]
        decay, absorb, emit = _mode_weights(self._alpha, before, t, self._rates[:count], self._weights[:count])
        multiply_add(self._parts, self._modes, decay, absorb, self._rows)
        multiply_add(self._parts, self._rows, np.zeros(BLOCK), emit, self._modes)


@kernel
def _recent_weights(alpha: float, t: Floats) -> Floats:
    """Return the weight of increment k in the history term of step n, indexed [n, k], for the steps of one block."""
    steps = len(t) - 1
    weights = np.zeros((steps, steps))
    for n in range(steps):
        for k in range(n):
            gap, length = t[n + 1] - t[k + 1], t[k + 1] - t[k]
            # A plain difference of powers would cancel on a graded mesh.
            ratio = max(length / gap, 1e-200)
            rise = math.expm1((1 - alpha) * math.log1p(ratio)) / ratio
            weights[n, k] = -(((t[n + 1] - t[n]) / gap) ** alpha) * rise
    return weights


@kernel
def _mode_weights(
    alpha: float, before: Floats, t: Floats, rates: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return how the modes decay over the last block, take in its increments, and act on the steps of the next."""
    decay, absorb = np.empty(len(rates)), np.empty((len(rates), BLOCK))
    emit = np.empty((len(t) - 1, len(rates)))
    for j, rate in enumerate(rates):
        since = 1.0
        for k in range(BLOCK - 1, -1, -1):
            exponent = max(rate * (before[k + 1] - before[k]), 1e-200)
            loss = math.expm1(-exponent)
            absorb[j, k] = -since * loss / exponent
            since = since * (1 + loss) if since > 1e-30 else 0.0
        decay[j] = since
    for n in range(len(t) - 1):
        scale = (1 - alpha) * (t[n + 1] - t[n]) ** alpha
        for j, rate in enumerate(rates):
            exponent = rate * (t[n + 1] - t[0])
            emit[n, j] = -scale * weights[j] * math.exp(-exponent) if exponent < 2 * NEGLIGIBLE_FROM else 0.0
    return decay, absorb, emit
