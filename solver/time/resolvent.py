"""Solves with g − A for many complex g, where A is a band.

Beside a jump in the data an element is so short that its entries would swamp the rest of a diagonal. So the diagonal is
never formed: the elimination carries each row's sum instead, as that of Grassmann, Taksar and Heyman does. It keeps all
digits without any iteration.
"""

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel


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
        sums = np.where(self._is_given, 1 + 0j, shifts[:, None] - self._row_sums)
        return np.asarray(_eliminate(self._band, self._last, sums, B))


@kernel
def _eliminate(band: Floats, last: np.ndarray, sums: np.ndarray, B: np.ndarray) -> Floats:
    size, width = band.shape[0], band.shape[1] // 2
    work, least = np.empty(band.shape, np.complex128), np.full(len(B), np.inf)
    for n in range(len(B)):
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
                factor = work[k + i, width - i] * inverse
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
