"""U as a continuous piecewise polynomial in time: the result of collocation, and its memory."""

import numpy as np
from scipy.special import eval_legendre

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.time.radau import MAX_DEGREE, memory_weights

_TERMS = np.arange(MAX_DEGREE + 1)


class Pieces:
    def __init__(self, size: int) -> None:
        self.edges, self._starts = [0.0], [0]
        self._series = np.empty((64, size))  # each piece's Legendre coefficients, one piece after another
        self.doubt = 0.0  # the largest error that a step estimated for itself, as a share of max|U|
        self.doubted_at = 0.0
        self.failure = ""
        self.peak = 0.0

    @property
    def end(self) -> float:
        return self.edges[-1]

    @property
    def levels(self) -> int:
        return self._starts[-1] - len(self.edges) + 1

    @property
    def degrees(self) -> Integers:
        return np.diff(self._starts) - 1

    def rounding_left(self, t: float) -> float:
        return 1.0

    def append(self, end: float, series: Floats, doubt: float) -> None:
        self.doubt, self.doubted_at = max((self.doubt, self.doubted_at), (doubt, end))
        used = self._starts[-1]
        if used + len(series) > len(self._series):
            self._series.resize((used + used // 2 + len(series), series.shape[1]), refcheck=False)
        self._series[used : used + len(series)] = series
        self._starts.append(used + len(series))
        self.edges.append(end)

    def fail(self, cause: str) -> None:
        self.failure = f"at t = {self.end:.4g}, {cause}"

    def trim(self) -> None:
        self._series.resize((self._starts[-1], self._series.shape[1]), refcheck=False)

    def memory(self, alpha: float, offsets: Floats) -> Floats | float:
        """The part of ∂ᵅU that is due to these pieces, so long after their end."""
        if alpha == 1 or len(self.edges) == 1:
            return 0.0
        edges, starts = np.array(self.edges), np.array(self._starts)
        weights = memory_weights(alpha, offsets[:, None] + (edges[-1] - edges[1:]), edges[1:] - edges[:-1])
        return weights[:, (starts[1:] - starts[:-1])[:, None] > _TERMS] @ self._series[: starts[-1]]

    def at(self, t: Floats) -> Floats:
        edges = np.array(self.edges)
        owners = np.clip(edges.searchsorted(t) - 1, 0, len(edges) - 2)
        terms = eval_legendre(_TERMS, (2 * (t - edges[owners]) / np.diff(edges)[owners] - 1)[:, None])
        values = np.empty((len(t), self._series.shape[1]))
        for piece in np.unique(owners):
            series, own = self._series[self._starts[piece] : self._starts[piece + 1]], owners == piece
            values[own] = terms[own, : len(series)] @ series
        return values
