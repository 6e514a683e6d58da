"""The integral from t = 0 of a formula in t and some readings. It may switch, peak, or be unbounded at t = 0."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.polynomial import legendre

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.tree import Call
from fracheat.solver.space.elements.panels import Panels, hidden_heights, refined, sample_nodes, series_of, tails_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

Samples = tuple[Floats, Mapping[str, Floats]]  # the formula's values, and those of its readings by name
_SPARE_PANELS = 8000
_TOWARDS_ZERO, _MOST_BATCHES = 4.0 ** np.arange(-8, 1), 12  # each batch of panels leads this way from the last
_EARLY = 1e-3  # of the whole integral: the least that an early error is measured against
_DIVERGES = 0.999  # of one such panel's integral over that of the next
_AT_A_POLE = 1e-11  # of its time: a panel is halved to this width only at a jump or a pole
_UNRESOLVED = 1e3  # times the accuracy, which those panels may hold
_ARITHMETIC = ("+", "-", "*", "neg")


class RunningIntegral:
    """`sampled` gives the `Samples` at any times. The readings are smooth between the `edges`, which rise from 0."""

    def __init__(
        self,
        formula: Formula,
        parameters: Mapping[str, float],
        sampled: Callable[[Floats], Samples],
        edges: Floats,
        degree: int,
        accuracy: float,
        is_bounded: bool,
        left_out: Callable[[Floats], Floats | float] = lambda t: 0.0,
    ) -> None:
        """The function `left_out` is taken from the formula, but counts for its size."""
        self._left_out, self._size, self._end = left_out, 0.0, edges[-1]
        self._formula, self._parameters, self._sampled = formula, parameters, sampled
        self._nodes, self._accuracy = sample_nodes(degree), accuracy
        self._may_hide = any(isinstance(n, Call) and n.function not in _ARITHMETIC for n in nodes_in(formula.tree))
        edges = edges if is_bounded else np.r_[edges[1] / 4, edges[1:]]
        self._panels, self._series = self._followed(edges)
        earliest = 0.0 if is_bounded else self._extend_towards_zero()
        self._series = legendre.legint(self._series, lbnd=-1, axis=1) * self._panels.widths[:, None] / 2
        self._series[:, 0] += earliest + np.r_[0, np.cumsum(self._series.sum(axis=1))[:-1]]

    def __call__(self, t: Floats) -> Floats:
        owners = (self._panels.low.searchsorted(t) - 1).clip(0)
        x = (2 * (t - self._panels.low[owners]) / self._panels.widths[owners] - 1).clip(-1)
        return np.asarray((legendre.legvander(x, self._series.shape[1] - 1) * self._series[owners]).sum(axis=1))

    def _followed(self, edges: Floats) -> tuple[Panels, Floats]:
        """Return rising panels and the Legendre series on each. Errors count against ∫|f| up to the next edge."""
        so_far: list[Floats] = []

        def examine(panels: Panels) -> tuple[Floats, Floats]:
            t = panels.places(self._nodes)
            values, readings = self._sampled(t.ravel())
            values = values.reshape(t.shape)
            series = series_of((values.ravel() - self._left_out(t.ravel())).reshape(t.shape))
            sizes = np.sort(np.abs(values), axis=1)[:, t.shape[1] // 2] * panels.widths  # a pole would spoil a mean
            so_far[:] = so_far or [np.cumsum(sizes)]
            self._size = max(self._size, float(sizes.sum()))
            errors = np.maximum(tails_of(series), self._hidden(t, values, readings)) * panels.widths
            following = edges.searchsorted(panels.low, "right")
            least = self._size * np.maximum(edges[following] / self._end, _EARLY)
            scale = np.maximum(so_far[0][following - 1], least)
            return series, errors / (self._accuracy * np.maximum(scale, sizes) + 1e-300)

        panels, series = refined(Panels.between(edges), examine, _SPARE_PANELS + 2 * len(edges))
        self._size = max(
            self._size, float(np.abs(series[:, 0]) @ (panels.widths * (panels.widths > _AT_A_POLE * panels.high)))
        )
        left = (tails_of(series) * panels.widths)[panels.widths < _AT_A_POLE * panels.high].sum()
        if left > max(_UNRESOLVED * self._accuracy, 1e-8) * self._size:
            place = panels.low[(tails_of(series) * (panels.widths < _AT_A_POLE * panels.high)).argmax()]
            raise ProblemError(self._formula.key, f"has a running integral that cannot be taken past t = {place:.6g}")
        order = panels.low.argsort()
        return panels.only(order), series[order]

    @np.errstate(all="ignore")
    def _hidden(self, t: Floats, values: Floats, readings: Mapping[str, Floats]) -> Floats | float:
        """Return the height of what may lie between each panel's samples."""
        if not self._may_hide:
            return 0.0
        rows = {name: own.reshape(t.shape) for name, own in {**readings, "t": t}.items()}
        boxes = {name: (np.float64(value),) * 2 for name, value in self._parameters.items()}
        bounds = self._formula.bounds(boxes | {name: (own.min(axis=1), own.max(axis=1)) for name, own in rows.items()})
        return hidden_heights(values.min(axis=1), values.max(axis=1), *bounds)

    def _extend_towards_zero(self) -> float:
        """Add ever shorter panels, and return the integral before them, as that of a power of t."""
        for _ in range(_MOST_BATCHES):
            panels, series = self._followed(edges := self._panels.low[0] * _TOWARDS_ZERO)
            self._panels = Panels._make(map(np.concatenate, zip(panels, self._panels, strict=True)))
            self._series = np.vstack([series, self._series])
            parts = np.bincount(edges.searchsorted(panels.low, "right") - 1, series[:, 0] * panels.widths)
            if np.abs(parts[:2]).sum() <= 0.01 * self._accuracy * self._size:
                return 0.0
        if not abs(parts[0]) < _DIVERGES * abs(parts[1]):
            raise ProblemError(self._formula.key, "has a running integral that diverges at t = 0")
        return float(parts[0] ** 2 / (parts[1] - parts[0]))
