"""The L1 memory. With increments δₖ = uᵏ − uᵏ⁻¹ and the memory's kernel k, the discrete derivative satisfies

    cₙ·∂uⁿ = δₙ + cₙ · Σ_{k<n} δₖ · (the mean of k(tₙ − t) over step k).

The kernel is a sum of exponentials. Steps come in blocks, and within a block the sum over k is direct. Earlier blocks
are held in one array for each exponential, so the cost of a step does not grow with n.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from fracheat.solver.memory.exponential_sum import NEGLIGIBLE_FROM
from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threads_for
from fracheat.solver.support.tiles import multiply_add

BLOCK = 16  # steps
_MODES_PER_E_FOLD = {True: 2.7, False: 3.8}  # of the range of rates, by whether the memory has one order

BlockWeights = tuple[Floats, Floats, Floats, Floats]


def expected_modes(memory: Memory, steps: int, grading: float) -> float:
    """Return about how many exponentials a History keeps, each in an array of the grid's size."""
    if memory.order == 2 or (not memory.is_wave and all(term.order in (0, 1) for term in memory.terms)):
        return sum(term.order == 0 for term in memory.terms)  # one for each exchange
    return 20 + _MODES_PER_E_FOLD[memory.monomial is not None] * grading * math.log(max(steps / BLOCK, 1))


class BlockHistory(ABC):
    """For each step in turn, call `next_term`, use the array as you like, and leave the step's increment in it.

    `counts` has, for each block, the number of modes that still matter from there on.
    """

    def __init__(self, counts: Integers, points: int, has_memory: bool) -> None:
        self._counts, self._has_memory, self._parts, self._step = counts, has_memory, threads_for(points), 0
        self._modes = np.zeros((counts[1:].max(initial=0), points))
        # Row i holds the history term of step i of the block until that step is made, and its increment from then on.
        self._rows = np.zeros((BLOCK if has_memory else 1, points))
        self._ones = np.ones(1)

    @abstractmethod
    def _weights_of_block(self, step: int, count: int) -> BlockWeights:
        """Return the arrays that `_block_weights` describes, for the block from this step on and so many modes."""

    def next_term(self) -> Floats:
        """Return the history term of the next step: the increment that memory alone would make."""
        if not self._has_memory:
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
        step, count = self._step, self._counts[self._step // BLOCK]
        self._recent, *absorption, emit = self._weights_of_block(step, count)
        if step and count:
            multiply_add(self._parts, self._modes, *(part[:count] for part in self._absorption), self._rows)
            multiply_add(self._parts, self._rows, np.zeros(BLOCK), emit, self._modes)
        elif step:
            self._rows[:] = 0
        self._absorption: list[Floats] = absorption


class History(BlockHistory):
    """Its history term is δₙ − cₙ·∂uⁿ. `c` has the factor of each step between the times `t`."""

    def __init__(self, memory: Memory, t: Floats, c: Floats, points: int) -> None:
        self._t, self._c = t, c
        shortest_to_come = np.minimum.accumulate(np.diff(t)[::-1])[::-1]
        _, self._rates, self._weights = memory.exponential_sum(shortest_to_come[0], t[-1])
        counts = self._rates.searchsorted(NEGLIGIBLE_FROM / shortest_to_come[::BLOCK], side="right")
        super().__init__(counts, points, has_memory=bool(len(self._rates)))

    def _weights_of_block(self, step: int, count: int) -> BlockWeights:
        t, c = self._t[step : step + BLOCK + 1], self._c[step : step + BLOCK]
        weights: BlockWeights = _block_weights(t, c, self._rates[:count], self._weights[:count])
        return weights


@kernel
def _block_weights(t: Floats, c: Floats, rates: Floats, weights: Floats) -> BlockWeights:
    """Return four arrays for the steps of one block.

    recent[n, k]  the weight of increment k in the history term of step n
    decay[j]      what is left of mode j at the block's end
    absorb[j, k]  what increment k has added to mode j by then
    emit[n, j]    the weight of mode j, as it was at the block's start, in the history term of step n
    """
    steps, count = len(t) - 1, len(rates)
    recent, emit = np.zeros((steps, steps)), np.empty((steps, count))
    decay, left, absorbed = np.ones(count), np.empty(count), np.zeros((steps, count))
    for n in range(steps):
        for j in range(count):
            exponent = max(rates[j] * (t[n + 1] - t[n]), 1e-200)
            loss = math.expm1(-exponent)
            left[j], absorbed[n, j] = 1 + loss, -loss / exponent
            decay[j] = decay[j] * left[j] if decay[j] > 1e-30 else 0.0  # subnormal numbers are slow
            emit[n, j] = -c[n] * weights[j] * decay[j]
        for k in range(n):
            total = 0.0
            for j in range(count):
                absorbed[k, j] = absorbed[k, j] * left[j] if absorbed[k, j] > 1e-30 else 0.0
                total += weights[j] * absorbed[k, j]
            recent[n, k] = -c[n] * total
    return recent, decay, absorbed.T.copy(), emit
