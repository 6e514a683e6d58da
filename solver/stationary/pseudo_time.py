"""Rules for steps of any length. Each makes the next U the root of shift·(U − base) = F(U)."""

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats

_STABLE_RATIO = 1.8  # of one step to the last, up to which the formula of order 2 keeps a decaying u positive
_DISTANT = 1e-4  # of its age: over so short a step, the kernel's integral would cancel, and its middle value serves
_EARLIEST, _LATEST = 1e-120, 1e120  # times


class BackwardDifferences:
    """Backward Euler; or, if `is_second_order`, the two-step formula wherever the steps grow slowly."""

    longest_ratio = 10.0  # of one step to the last

    def __init__(self, U: Floats, is_second_order: bool) -> None:
        self._U, self._is_second_order = U, is_second_order
        self._last: tuple[float, Floats] | None = None

    def proposed(self, length: float) -> tuple[float, Floats]:
        """Return the shift and the base for a step of that length."""
        self._length = length
        if not (self._is_second_order and self._last) or (ratio := length / self._last[0]) > _STABLE_RATIO:
            return 1 / length, self._U
        return (1 + 2 * ratio) / (1 + ratio) / length, self._U + ratio**2 / (1 + 2 * ratio) * self._last[1]

    def accept(self, U: Floats) -> None:
        self._last, self._U = (self._length, U - self._U), U


class L1Steps:
    """The L1 scheme for any memory, with its whole history. Lengths are of effective time: tᵅ for one order.

    Where no float can hold the true time, the memory is so long that u − u₀ = (effective time)·F(u).
    """

    longest_ratio = 2.0

    def __init__(self, U: Floats, memory: Memory) -> None:
        self._initial, self._U, self._memory, self._effective = U, U, memory, 0.0
        self._times, self._changes = [0.0], list[Floats]()

    def proposed(self, length: float) -> tuple[float, Floats]:
        """Return the shift and the base for a step of that length."""
        memory, times, self._length = self._memory, np.array(self._times), length
        with np.errstate(divide="ignore"):
            t = float(np.clip(np.divide(1, memory.growth_rate(1 / (self._effective + length))), _EARLIEST, _LATEST))
        self._next = max(t, self._times[-1] * (1 + 1e-9))
        if t in (_EARLIEST, _LATEST):
            return 1 / (self._effective + length), self._initial
        steps, ages = np.diff(np.r_[times, self._next]), self._next - times
        integrals = memory.integral(ages)
        weights = (integrals - np.r_[integrals[1:], 0]) / steps
        weights = np.where(steps < _DISTANT * ages, memory.kernel(ages - steps / 2), weights)
        base = self._U.copy()
        for weight, change in zip(weights / weights[-1], self._changes, strict=False):
            base -= weight * change
        return float(weights[-1]), base

    def accept(self, U: Floats) -> None:
        self._times.append(self._next)
        self._changes.append(U - self._U)
        self._U, self._effective = U, self._effective + self._length
