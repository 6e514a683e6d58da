"""The history term of collocation: what the finished pieces of a piecewise polynomial add to its derivative later on.

`history_of_pieces` sums over all of them, so its cost grows with their number. `FoldedHistory` keeps only the latest
ones, and folds the others into one array for each exponential of the kernel.
"""

import numpy as np
from numpy.polynomial.legendre import legder
from scipy.special import ive

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.radau import MAX_DEGREE, history_weights

_TERMS = np.arange(MAX_DEGREE + 1)
_SLOPES = legder(np.eye(MAX_DEGREE + 1))  # from Legendre coefficients to those of the derivative
_FOLDED_AFTER = 1e-7  # of the whole time. Sooner would take faster rates, whose Bessel functions SciPy cannot give
_MARGIN = 2.0  # on the range of times for which the exponentials are made: they are least accurate at its ends


def is_folded(memory: Memory) -> bool:
    """Return whether collocation folds this memory's history: a wave takes many steps, and a mixed kernel is costly."""
    return memory.is_wave or not memory.monomial


def history_of_pieces(memory: Memory, edges: Floats, counts: np.ndarray, series: Floats, offsets: Floats) -> Floats:
    """Return the history term at the times edges[−1] + offsets. `series` has `counts` terms for each piece."""
    weights = history_weights(memory, offsets[:, None] + (edges[-1] - edges[1:]), edges[1:] - edges[:-1])
    return weights[:, counts[:, None] > _TERMS] @ series


class FoldedHistory:
    """The history of `size` unknowns up to the time `end`, at a cost for each piece that does not grow."""

    def __init__(self, memory: Memory, end: float, size: int) -> None:
        self._memory, self._delay = memory, _FOLDED_AFTER * end
        _, self._rates, self._weights = memory.exponential_sum(self._delay / _MARGIN, end * _MARGIN)
        self._modes = np.zeros((len(self._rates), size))  # ∫ exp(−λ·(edges[0] − r))·U′(r) dr over the folded pieces
        self._edges, self._recent = [0.0], list[Floats]()

    def append(self, end: float, series: Floats) -> None:
        """Add a piece that lasts until `end`, from its Legendre coefficients."""
        if self._memory.is_classical:
            return
        self._edges.append(end)
        self._recent.append(series)
        while end - self._edges[1] >= self._delay:
            self._fold(self._edges[1] - self._edges.pop(0), self._recent.pop(0))

    def term(self, offsets: Floats) -> Floats | float:
        """Return the history term so long after the end of the last piece."""
        if not self._recent:
            return 0.0
        edges, counts = np.array(self._edges), np.array([len(series) for series in self._recent])
        folded = (self._weights * np.exp(-np.outer(offsets + (edges[-1] - edges[0]), self._rates))) @ self._modes
        return folded + history_of_pieces(self._memory, edges, counts, np.vstack(self._recent), offsets)

    def _fold(self, length: float, series: Floats) -> None:
        # ∫ exp(−x·(1 − s))·Pₖ(s) ds over [−1, 1] is √(2π/x)·exp(−x)·I(k + ½, x).
        x, count = np.maximum(self._rates * length / 2, 1e-30)[:, None], len(series)
        moments = np.sqrt(2 * np.pi / x) * ive(_TERMS[: count - 1] + 0.5, x)
        self._modes *= np.exp(-2 * x)
        self._modes += moments @ _SLOPES[: count - 1, :count] @ series
