"""Solves with g − A for many complex g, where A is a band. A pack of them is eliminated at once, without pivoting.

Beside a jump in the data an element is so short that its entries would swamp the rest of a diagonal. So the diagonal is
never formed: the elimination carries each row's sum instead, as that of Grassmann, Taksar and Heyman does. It keeps all
digits without any iteration.
"""

from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.lanes import LANES, load, packed, reciprocal, store, uniform, unpacked

_NO_GUESS = np.zeros((0, 0, 0))


class Factors(NamedTuple):
    """From `starts[k]` on, `LU` has the reciprocal of pivot k, the rest of its row, and the rest of its column."""

    LU: Floats  # indexed [pack of shifts, entry, lane]
    starts: Integers


class Resolvent:
    """`band` has A, indexed [row, diagonal], for the unknowns in this `order`. Its diagonal is not read.

    Where `is_given`, a solution is its right side. Shifts are a row of packs, and right sides are indexed
    [right side, unknown, those packs]. The solutions overwrite them.
    """

    def __init__(self, order: Integers, band: Floats, row_sums: Floats, is_given: np.ndarray) -> None:
        self._matrix, self._starts = (order, band, row_sums, is_given), _starts(band)

    def solve(self, shifts: Floats, B: Floats) -> None:
        """Solve, and keep no factors."""
        _solve(*self._matrix, shifts, np.empty((1, self._starts[-1], 2 * LANES)), self._starts, True, B, _NO_GUESS)

    def factorise(self, shifts: Floats, B: Floats = _NO_GUESS) -> Factors:
        """Solve, and return the factors."""
        factors = Factors(np.empty((len(shifts) // (2 * LANES), self._starts[-1], 2 * LANES)), self._starts)
        _solve(*self._matrix, shifts, *factors, True, B, _NO_GUESS)
        return factors

    def solve_by(self, factors: Factors, shifts: Floats, B: Floats, near: Floats = _NO_GUESS) -> None:
        """Solve by these factors. With those of a nearly equal system and its solutions `near`, to first order."""
        _solve(*self._matrix, shifts, *factors, False, B, near)

    def has_positive_pivots(self, shifts: Floats) -> np.ndarray:
        """Return whether all pivots are positive, for each of these real shifts, which are not packed."""
        LU, starts = self.factorise(packed(shifts))
        return np.asarray((unpacked(LU[:, starts[:-1]]).real > 0).all(axis=1).ravel()[: len(shifts)])


@kernel
def _starts(band: Floats) -> Integers:
    """Return `Factors.starts`. The elimination of each unknown reaches as far as its entries, or an earlier one's."""
    size, width = band.shape[0], band.shape[1] // 2
    starts, reach = np.empty(size + 1, np.int64), 0
    starts[0] = 0
    for k in range(size):
        j = min(width, size - 1 - k)
        while j >= max(reach, 1) and band[k, width + j] == 0 and band[k + j, width - j] == 0:
            j -= 1
        reach = j
        starts[k + 1] = starts[k] + 2 * reach + 1
    return starts


@kernel
def _solve(
    order: Integers,
    band: Floats,
    row_sums: Floats,
    is_given: np.ndarray,
    shifts: Floats,
    LU: Floats,
    starts: Integers,
    factorises: bool,
    B: Floats,
    near: Floats,
) -> None:
    size, width, packs = band.shape[0], band.shape[1] // 2, len(shifts) // (2 * LANES)
    r = np.empty(size * 2 * LANES)
    for n in range(packs):
        work, shift = LU[n % len(LU)], load(shifts, n)
        for k in range(size if factorises else 0):
            reach = (starts[k + 1] - starts[k]) // 2
            store(work, starts[k], uniform(1.0) if is_given[k] else shift - uniform(row_sums[k]))
            for j in range(1, reach + 1):
                store(work, starts[k] + j, uniform(0.0 if is_given[k] else -band[k, width + j]))
                store(work, starts[k] + reach + j, uniform(0.0 if is_given[k + j] else -band[k + j, width - j]))
        for k in range(size if factorises else 0):
            row, reach = starts[k], (starts[k + 1] - starts[k]) // 2
            column = row + reach
            pivot = row_sum = load(work, row)
            for j in range(1, reach + 1):
                pivot = pivot - load(work, row + j)
            inverse = reciprocal(pivot)
            store(work, row, inverse)
            for i in range(1, reach + 1):
                store(work, column + i, load(work, column + i) * inverse)
            for i in range(1, reach + 1):
                factor, above, own = load(work, column + i), load(work, row + i), starts[k + i]
                store(work, own, load(work, own) - factor * row_sum)
                right, below = own - i, (own + starts[k + i + 1]) // 2 - i
                for j in range(i + 1, reach + 1):
                    store(work, right + j, load(work, right + j) - factor * load(work, row + j))
                    store(work, below + j, load(work, below + j) - above * load(work, column + j))
        for c in range(len(B)):
            first = c * size * packs + n
            for k in range(size):
                rest = load(B, first + order[k] * packs)
                if len(near):  # the residual, from differences
                    x = load(near, first + order[k] * packs)
                    rest = rest - (x if is_given[k] else (shift - uniform(row_sums[k])) * x)
                    for j in range(max(k - width, 0), 0 if is_given[k] else min(k + width + 1, size)):
                        rest = rest + band[k, width + j - k] * (load(near, first + order[j] * packs) - x)
                store(r, k, rest)
            for k in range(size):
                reach, known = (starts[k + 1] - starts[k]) // 2, load(r, k)
                for j in range(1, reach + 1):
                    store(r, k + j, load(r, k + j) - known * load(work, starts[k] + reach + j))
            for k in range(size - 1, -1, -1):
                rest = load(r, k)
                for j in range((starts[k + 1] - starts[k]) // 2, 0, -1):
                    rest = rest - load(work, starts[k] + j) * load(r, k + j)
                rest = rest * load(work, starts[k])
                store(r, k, rest)
                at = first + order[k] * packs
                store(B, at, rest + load(near, at) if len(near) else rest)
