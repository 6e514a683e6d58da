"""A function of time as a piecewise polynomial, and what a `Filter` makes of it.

A filter with the transfer function H(p) is a convolution with the kernel K, whose transform is H. It is singular at 0,
so the last stretch ε before each time is taken by Taylor's series, and only the rest by quadrature:

    (Hf)(t) = S₀(t)·f(t) + Σₖ Sₖ(ε)·f⁽ᵏ⁾(t − ε) − S₀(ε)·f(t) + ∫ K(d)·(f(t − d) − f(t)) dd  over ε < d < t,

where Sₖ has the transform H/pᵏ⁺¹. All of these functions come from Talbot's contour.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import scipy
from numpy.polynomial import legendre

from fracheat.solver.memory.memory import Memory
from fracheat.solver.model.observable import Filter
from fracheat.solver.space.elements.panels import Panels, refined, sample_nodes, series_of, tails_of
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.special import talbot_rule

DEGREE = 16  # above that of collocation, so that a step needs one panel
_SPARE_PANELS = 4000
_LAST_STRETCH = 1 / 16  # of the time since the panel began
_TAYLOR_TERMS = 11
_NEAR_RATIO = 4.0  # of the distances of a piece's two ends, up to which one Gauss rule follows the kernel
_NODES, _WEIGHTS = legendre.leggauss(16)
_SAME_TIME = 1e-12  # relative: a time so near to an edge belongs to the panel before it
_TABLE_STEP = 0.05  # in log d, of a quintic spline for the kernel
_VALUES_AT_ONCE = 2**20


class Signal:
    """A function that is 0 before t = 0. It is followed up to the last edge, most closely before the `wanted` times."""

    def __init__(self, function: Callable[[Floats], Floats], edges: Floats, wanted: Floats, accuracy: float) -> None:
        nodes, typical = sample_nodes(DEGREE), list[float]()

        def examine(panels: Panels) -> tuple[Floats, Floats]:
            values = function(panels.places(nodes).ravel()).reshape(len(panels.low), -1)
            series, widths = series_of(values), panels.widths
            typical[:] = typical or [np.abs(values).mean(axis=1) @ widths / edges[-1]]
            waits = (wanted[wanted.searchsorted(panels.low, "right").clip(max=len(wanted) - 1)] - panels.high).clip(0)
            allowed = accuracy * np.maximum(np.abs(series[:, 0]) * widths / (widths + waits), typical[0]) + 1e-300
            return series, tails_of(series) * widths / (widths + waits) / allowed

        panels, series = refined(Panels.between(edges), examine, _SPARE_PANELS + 2 * len(edges))
        order = panels.low.argsort()
        self._panels, self._series = panels.only(order), series[order]

    def filtered(self, memory: Memory, by: Filter, t: Floats) -> Floats:
        """Return the filter's result at times above 0."""
        if not self._series.any():
            return np.zeros(len(t))
        if memory.is_classical or not by.memory:
            weight = memory.monomial.weight**by.memory if memory.monomial else 1.0
            return weight * self._differentiated(by.memory + by.time, t)
        kernel, step = _Kernel(memory, by, float(t.min()), float(t.max())), _VALUES_AT_ONCE // self._series.size + 1
        return np.concatenate([self._convolved(kernel, t[n : n + step]) for n in range(0, len(t), step)])

    def _owners(self, t: Floats) -> Integers:
        return (self._panels.low.searchsorted(t * (1 - _SAME_TIME)) - 1).clip(0)

    def _terms(self, owners: Integers, t: Floats, count: int) -> Floats:
        """Return the first Legendre polynomials of these panels at the times, along a last axis."""
        return legendre.legvander(2 * (t - self._panels.low[owners]) / self._panels.widths[owners] - 1, count - 1)

    def _differentiated(self, order: int, t: Floats) -> Floats:
        """Return a derivative, or for a negative order a repeated integral from 0."""
        series, owners, halves = self._series, self._owners(t), self._panels.widths[:, None] / 2
        for _ in range(order):
            series = series @ _slopes().T / halves
        for _ in range(-order):
            series = legendre.legint(series, lbnd=-1, axis=1) * halves
            series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        return np.asarray((self._terms(owners, t, series.shape[1]) * series[owners]).sum(axis=1))

    @cached_property
    def _at_gauss_nodes(self) -> Floats:
        return np.asarray(self._series @ legendre.legvander(_NODES, DEGREE).T)

    def _convolved(self, kernel: "_Kernel", t: Floats) -> Floats:
        panels, owners, now = self._panels, self._owners(t), self._differentiated(0, t)
        last = _LAST_STRETCH * (t - panels.low[owners])
        scales = (2 * last / panels.widths[owners])[:, None] ** np.arange(_TAYLOR_TERMS)
        derivatives = np.einsum("kij,tj->tki", _derivatives(), self._series[owners])
        taylor = np.einsum("tki,ti->tk", derivatives, self._terms(owners, t - last, DEGREE + 1)) * scales
        taylor[:, 0] -= now
        total = kernel.moments(t, 1)[:, 0] * now + (kernel.moments(last, _TAYLOR_TERMS) * taylor).sum(axis=1)

        times, earlier = np.nonzero(np.arange(len(panels.low)) <= owners[:, None])
        farthest = t[times] - panels.low[earlier]
        nearest = np.where(earlier == owners[times], last[times], t[times] - panels.high[earlier])
        is_far = (farthest <= _NEAR_RATIO * nearest) & (earlier < owners[times])
        rows, own = times[is_far], earlier[is_far]
        distances = t[rows, None] - panels.places(_NODES)[own]
        parts = (kernel(distances) * (self._at_gauss_nodes[own] - now[rows, None])) @ _WEIGHTS * panels.widths[own] / 2
        total += np.bincount(rows, parts, len(t))

        is_near = ~is_far
        pieces = _geometric_pieces(nearest[is_near], farthest[is_near])
        rows, own, nearby = times[is_near][pieces.owners], earlier[is_near][pieces.owners], pieces.places(_NODES)
        terms = self._terms(own[:, None], t[rows, None] - nearby, DEGREE + 1)
        changes = np.einsum("pni,pi->pn", terms, self._series[own]) - now[rows, None]
        parts = (kernel(nearby) * changes) @ _WEIGHTS * pieces.widths / 2
        return np.asarray(total + np.bincount(rows, parts, len(t)))


def _geometric_pieces(low: Floats, high: Floats) -> Panels:
    """Return pieces of these intervals whose ends have a ratio of at most `_NEAR_RATIO`."""
    counts = np.ceil(np.log(high / low) / math.log(_NEAR_RATIO) - 1e-9).astype(np.int64).clip(1)
    owners = np.arange(len(counts)).repeat(counts)
    ratios, numbers = (
        ((high / low) ** (1 / counts))[owners],
        np.arange(len(owners)) - (counts.cumsum() - counts)[owners],
    )
    return Panels(owners, low[owners] * ratios**numbers, low[owners] * ratios ** (numbers + 1))


@cache
def _slopes() -> Floats:
    """Return the matrix from Legendre coefficients to those of the derivative."""
    return np.vstack([legendre.legder(np.eye(DEGREE + 1)), np.zeros(DEGREE + 1)])


@cache
def _derivatives() -> Floats:
    return np.array([np.linalg.matrix_power(_slopes(), k) for k in range(_TAYLOR_TERMS)])


class _Kernel:
    """A filter's K(d), for distances that times between `earliest` and `latest` can have from a panel."""

    def __init__(self, memory: Memory, by: Filter, earliest: float, latest: float) -> None:
        self._memory, self._by, (self._z, self._weights) = memory, by, talbot_rule()
        if not memory.monomial:
            logs = np.arange(math.log(_SAME_TIME * _LAST_STRETCH * earliest) - 1, math.log(latest) + 1, _TABLE_STEP)
            d = np.exp(logs)
            self._table = scipy.interpolate.make_interp_spline(
                logs, (self._transfer(self._z / d[:, None]) @ self._weights).real / d, 5
            )

    def _transfer(self, p: np.ndarray) -> np.ndarray:
        return np.asarray(self._memory.symbol(p) ** self._by.memory * p**self._by.time)

    def __call__(self, d: Floats) -> Floats:
        if (monomial := self._memory.monomial) is None:
            return np.asarray(self._table(np.log(d)))
        power = monomial.alpha * self._by.memory + self._by.time
        return np.asarray(monomial.weight**self._by.memory / math.gamma(-power) * d ** (-1 - power))

    def moments(self, d: Floats, count: int) -> Floats:
        """Return Sₖ(d)/dᵏ, indexed [distance, k]."""
        rule = self._weights[:, None] / self._z[:, None] ** np.arange(1, count + 1)
        return np.asarray((self._transfer(self._z / d[:, None]) @ rule).real)
