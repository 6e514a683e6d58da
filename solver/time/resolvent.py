"""Solves with g − A for many complex g, where A is a band.

Beside a jump in the data an element is so short that its entries would swamp the rest of a diagonal. So the diagonal is
never formed: the elimination carries each row's sum instead, as that of Grassmann, Taksar and Heyman does. It keeps all
digits without any iteration.
"""

from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel


class Factors(NamedTuple):
    LU: np.ndarray  # indexed [shift, row, diagonal], with the pivots' reciprocals
    last: np.ndarray
    X: np.ndarray  # the solutions


class Resolvent:
    """`band` has A but for its diagonal, indexed [row, diagonal]. Where `is_given`, a solution is its right side."""

    def __init__(self, band: Floats, row_sums: Floats, is_given: np.ndarray) -> None:
        rows, diagonals = np.nonzero(band)
        columns, last = rows + diagonals - band.shape[1] // 2, np.arange(len(band))
        np.maximum.at(last, np.minimum(rows, columns), np.maximum(rows, columns))
        self._last = np.maximum.accumulate(last)  # the elimination of each unknown reaches up to this one
        self._band, self._row_sums, self._is_given = -band * ~is_given[:, None], row_sums, is_given

    def solve(self, shifts: np.ndarray, B: np.ndarray) -> Floats:
        """Overwrite B, indexed [shift, right side, unknown], with the solutions. Return the least real pivots."""
        work = np.empty((1, *self._band.shape), complex)
        return np.asarray(_eliminate(self._band, self._last, self._sums(shifts), B, work))

    def factorise(self, shifts: np.ndarray, B: np.ndarray) -> Factors:
        """Return the solutions for B, with the factors that gave them."""
        X, LU = B.copy(), np.empty((len(shifts), *self._band.shape), complex)
        _eliminate(self._band, self._last, self._sums(shifts), X, LU)
        return Factors(LU, self._last, X)

    def solve_by(self, near: Factors, shifts: np.ndarray, B: np.ndarray) -> None:
        """Overwrite B with the solutions to first order in the change from a nearly equal system, by its factors."""
        _correct(self._band, np.maximum(self._last, near.last), self._sums(shifts), B, near.LU, near.X)

    def _sums(self, shifts: np.ndarray) -> np.ndarray:
        return np.where(self._is_given, 1 + 0j, shifts[:, None] - self._row_sums)


@kernel
def _eliminate(band: Floats, last: np.ndarray, sums: np.ndarray, B: np.ndarray, LU: np.ndarray) -> Floats:
    size, width, least = band.shape[0], band.shape[1] // 2, np.full(len(B), np.inf)
    for n in range(len(B)):
        work = LU[n % len(LU)]
        for i in range(size):
            for d in range(band.shape[1]):
                work[i, d] = band[i, d]
        for k in range(size):
            reach, pivot = last[k] - k, sums[n, k]
            for j in range(1, reach + 1):
                pivot -= work[k, width + j]
            least[n] = min(least[n], pivot.real)
            work[k, width] = inverse = 1 / pivot if pivot != 0 else np.nan + 0j
            for i in range(1, reach + 1):
                work[k + i, width - i] = factor = work[k + i, width - i] * inverse
                for j in range(1, reach + 1):
                    work[k + i, width + j - i] -= factor * work[k, width + j]
                sums[n, k + i] -= factor * sums[n, k]
                for c in range(B.shape[1]):
                    B[n, c, k + i] -= factor * B[n, c, k]
        for c in range(B.shape[1]):
            for k in range(size - 1, -1, -1):
                rest = B[n, c, k]
                for j in range(1, last[k] - k + 1):
                    rest -= work[k, width + j] * B[n, c, k + j]
                B[n, c, k] = rest * work[k, width]
    return least


@kernel
def _correct(band: Floats, last: np.ndarray, sums: np.ndarray, B: np.ndarray, LU: np.ndarray, X: np.ndarray) -> None:
    size, width = band.shape[0], band.shape[1] // 2
    for n in range(len(B)):
        for c in range(B.shape[1]):
            r, x, work = B[n, c], X[n, c], LU[n]
            for k in range(size):  # the residual, from differences, and the forward substitution
                r[k] -= sums[n, k] * x[k]
                for j in range(1, last[k] - k + 1):
                    r[k] -= band[k, width + j] * (x[k + j] - x[k])
                for j in range(1, last[k] - k + 1):
                    r[k + j] -= band[k + j, width - j] * (x[k] - x[k + j]) + work[k + j, width - j] * r[k]
            for k in range(size - 1, -1, -1):
                for j in range(1, last[k] - k + 1):
                    r[k] -= work[k, width + j] * r[k + j]
                r[k] *= work[k, width]
            for k in range(size):
                r[k] += x[k]
