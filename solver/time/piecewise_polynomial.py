"""U as a continuous piecewise polynomial in time, which collocation builds one interval after another."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import eval_legendre

from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.radau import MAX_DEGREE, history_weights, radau_nodes
from fracheat.solver.time.trajectory import Trajectory

_TERMS = np.arange(MAX_DEGREE + 1)


@dataclass(eq=False, kw_only=True)
class PiecewisePolynomial(Trajectory):
    """Piece n lasts from edges[n] to edges[n + 1]. Its Legendre coefficients are series[starts[n] : starts[n + 1]]."""

    kind = "piecewise polynomial"

    series: Floats  # indexed [term, unknown], with spare rows until `trim` is called
    edges: list[float] = field(default_factory=lambda: [0.0])
    starts: list[int] = field(default_factory=lambda: [0])
    end: float = 0.0

    def __post_init__(self) -> None:
        self.end, self.levels = self.edges[-1], self.starts[-1] - len(self.edges) + 1

    def append(self, end: float, series: Floats, error_estimate: float) -> None:
        """Add a piece that lasts until `end`."""
        worst = max((self.error_estimate, self.error_estimate_at), (error_estimate, end))
        self.error_estimate, self.error_estimate_at = worst
        used = self.starts[-1]
        if used + len(series) > len(self.series):
            self.series.resize((used + used // 2 + len(series), series.shape[1]), refcheck=False)
        self.series[used : used + len(series)] = series
        self.starts.append(used + len(series))
        self.edges.append(end)
        self.end, self.levels = end, self.levels + len(series) - 1

    def fail(self, cause: str) -> None:
        self.failure = f"at t = {self.end:.4g}, {cause}"

    def trim(self) -> None:
        self.series.resize((self.starts[-1], self.series.shape[1]), refcheck=False)

    def history_term(self, alpha: float, offsets: Floats) -> Floats | float:
        """Return the part of ∂ₜᵅU that is due to these pieces, at the times `end + offsets`."""
        if alpha == 1 or len(self.edges) == 1:
            return 0.0
        edges, starts = np.array(self.edges), np.array(self.starts)
        weights = history_weights(alpha, offsets[:, None] + (edges[-1] - edges[1:]), edges[1:] - edges[:-1])
        return weights[:, (starts[1:] - starts[:-1])[:, None] > _TERMS] @ self.series[: starts[-1]]

    def at(self, t: Floats) -> Floats:
        owners, local = self._located(t)
        terms, values = eval_legendre(_TERMS, local[:, None]), np.empty((len(t), self.series.shape[1]))
        for piece in np.unique(owners):
            series, own = self.series[self.starts[piece] : self.starts[piece + 1]], owners == piece
            values[own] = terms[own, : len(series)] @ series
        return values

    @property
    def step_edges(self) -> Floats:
        return np.array(self.edges)

    def as_sampled(self, data: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Return the polynomials through the data at each piece's Radau nodes, indexed [time, column] like data(t)."""
        edges, degrees = self.step_edges, np.diff(self.starts) - 1
        (owners, local), seen = self._located(t), data(t)
        for degree in np.unique(degrees).tolist():
            own, nodes = np.flatnonzero(degrees == degree), radau_nodes(degree)
            # The last node sees the data from before any jump at the interval's end.
            at = edges[own, None] + np.diff(edges)[own, None] * np.minimum(nodes, 1 - 1e-9)
            series = np.linalg.inv(legvander(2 * nodes - 1, degree - 1)) @ data(at.ravel()).reshape(*at.shape, -1)
            points = np.flatnonzero(degrees[owners] == degree)
            terms, rows = legvander(local[points], degree - 1), own.searchsorted(owners[points])
            seen[points] = sum(terms[:, k, None] * series[rows, k] for k in range(degree))
        return seen

    def _located(self, t: Floats) -> tuple[np.ndarray, Floats]:
        """Return the piece that holds each time, and the time's place in it, from −1 to 1."""
        edges = self.step_edges
        owners = np.clip(edges.searchsorted(t) - 1, 0, len(edges) - 2)
        return owners, 2 * (t - edges[owners]) / np.diff(edges)[owners] - 1
