"""Kirchhoff's potential Φ(u) = ∫ D du, as polynomial pieces. (Φ(u′) − Φ(u))/(u′ − u) is the mean of D between."""

from collections.abc import Callable
from typing import Self

import numpy as np

from fracheat.solver.fields.features import adaptive_samples
from fracheat.solver.fields.field import Field
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel

_NODES = 0.5 - (0.5 - 1e-9) * np.cos(np.pi * np.arange(7) / 6)  # just inside, where D may jump or be infinite
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_LAST_TERMS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, 6))[-2:]
_MEANS = 1 / np.arange(7, 0, -1)  # of the powers on [0, 1], from the highest down
_MOST_PIECES = 20_000  # a D that is rough everywhere would never be resolved
_RESOLVED = 1e-9  # a piece is halved until its last two Chebyshev terms are this share of D
_ROUNDING, _MOST_NOISE = 1e-15, 1e-3  # of u; and the share of D's range on a piece that it may account for
_FEW_PIECES = 32  # so few that stay rough hold breaks, on which finer cuts close in sooner


class Potential:
    """Φ vanishes at `base`, and `corner` is a place where D is likely to be rough. The table grows on demand.

    Where D has no value, or a negative one, it counts as 0: whether a solution goes there is for others to check.
    """

    def __init__(
        self,
        diffusivity: Callable[[Floats], Floats],
        base: float,
        corner: float,
        probes: Callable[[float, float], Floats] = lambda low, high: np.zeros(0),
    ) -> None:
        """`probes` gives the values of u in a range that show D's narrow peaks."""
        self._probes = probes
        self._diffusivity, self._base, self._corner = diffusivity, base, corner
        self._edges: Floats = np.array([np.inf, -np.inf])

    @classmethod
    def of(cls, factor: Field, dim: int, t: float, known: tuple[float, float], level: float) -> Self:
        """Return the potential of a field in u and t alone, as a function of u − level. `known` is the data's range."""
        at, base = factor.in_time_and_u(*[np.zeros(())] * dim), min(max(known[0], 0.0), known[1]) - level

        def probes(low: float, high: float) -> Floats:
            if "t" in factor.depends_on:  # too dear at every step
                return np.zeros(0)
            return (
                adaptive_samples(factor.with_u_last(), {"u": np.linspace(low, high, 129) + level}, 0.01)[0][0] - level
            )

        return cls(lambda U: np.broadcast_to(at(t, U + level), U.shape), base, -level, probes)

    def __call__(self, u: Floats) -> tuple[Floats, Floats]:
        """Return Φ(u) and D(u)."""
        low, high = min(u.min(initial=np.inf), self._base), max(u.max(initial=-np.inf), self._base)
        if not np.isfinite(high - low):
            return np.full(u.shape, np.nan), np.full(u.shape, np.nan)
        if low < self._edges[0] or high > self._edges[-1]:
            margin = (high - low) / 2 or 1e-9 * abs(high) or 1e-100
            self._tabulate(min(low - margin, self._edges[0]), max(high + margin, self._edges[-1]))
        values, slopes = _look_up(self._edges, self._pieces, u.ravel())
        return values.reshape(u.shape), slopes.reshape(u.shape)

    def _clipped(self, u: Floats) -> Floats:
        return np.clip(np.nan_to_num(self._diffusivity(u), posinf=1e200), 0, 1e200)

    def _tabulate(self, low: float, high: float) -> None:
        edges = np.union1d(np.linspace(low, high, 17), np.clip([self._base, self._corner], low, high))
        # Each piece runs away from the base, so that small values of Φ keep their digits.
        above = edges[:-1] >= self._base
        starts, widths = np.where(above, edges[:-1], edges[1:]), np.diff(edges) * np.where(above, 1, -1)
        done, probes = [], self._probes(low, high)
        seen = self._clipped(probes)
        while len(starts):
            D = self._clipped(starts[:, None] + widths[:, None] * _NODES)
            # Beside a pole, the rounding of u alone makes D rough.
            noise = np.minimum(_ROUNDING * np.abs(starts / widths), _MOST_NOISE) * np.ptp(D, axis=1)
            rough = np.abs(D @ _TO_LAST_TERMS.T).sum(axis=1) > _RESOLVED * D.max(axis=1) + noise
            owners = _owners(starts, widths, probes)
            rough |= _misses_a_peak(starts, widths, D, probes, seen, owners)
            rough &= np.abs(widths) > np.maximum(1e-15 * (high - low), 1e-12 * np.abs(starts))
            rough &= len(starts) < _MOST_PIECES
            done.append(np.c_[starts, widths, D[:, :1] * np.eye(1, 7) + (D - D[:, :1]) @ _TO_POWERS.T][~rough])
            probes, seen = probes[rough[owners]], seen[rough[owners]]
            count = 8 if len(done) > 2 and rough.sum() <= _FEW_PIECES else 2
            widths = widths[rough] / count
            starts, widths = (starts[rough] + np.arange(count)[:, None] * widths).ravel(), np.tile(widths, count)
        pieces = np.concatenate(done)
        pieces = pieces[np.argsort(pieces[:, 0] + pieces[:, 1] / 2)]
        rises, below = pieces[:, 1] * (pieces[:, 2:] @ (1 / np.arange(1, 8))), int(np.sum(pieces[:, 1] < 0))
        before = [np.r_[0, np.cumsum(side)][:-1] for side in (rises[:below][::-1], rises[below:])]
        self._pieces = np.c_[np.r_[before[0][::-1], before[1]], pieces]
        self._edges = np.r_[np.minimum(pieces[:, 0], pieces[:, 0] + pieces[:, 1]), high]


def _owners(starts: Floats, widths: Floats, probes: Floats) -> Integers:
    """Return the piece that holds each probe."""
    order = np.argsort(lows := np.minimum(starts, starts + widths))
    return order[lows[order][1:].searchsorted(probes)]


def _misses_a_peak(
    starts: Floats, widths: Floats, D: Floats, probes: Floats, seen: Floats, owners: Integers
) -> np.ndarray:
    """Return whether each piece holds a probe that lies well outside the range of its samples."""
    shares, least, most = (probes - starts[owners]) / widths[owners], D.min(axis=1), D.max(axis=1)
    strays = np.maximum(seen - most[owners], least[owners] - seen) > (0.2 * (most - least) + 1e-6 * most)[owners]
    return np.bincount(owners, strays & (shares > 1e-8) & (shares < 1 - 1e-8), len(starts)) > 0


@kernel
def _look_up(edges: Floats, pieces: Floats, u: Floats) -> tuple[Floats, Floats]:
    """Return Φ and D. A piece holds Φ at its start, the start, the signed width, and the coefficients of D."""
    values, slopes, n = np.empty(len(u)), np.empty(len(u)), 0
    for i in range(len(u)):
        if not edges[n] <= u[i] <= edges[n + 1]:
            n = max(n - 1, 0) if u[i] < edges[n] else min(n + 1, len(pieces) - 1)  # as where u ripples about an edge
        if not edges[n] <= u[i] <= edges[n + 1]:
            n = min(max(np.searchsorted(edges, u[i]) - 1, 0), len(pieces) - 1)
        step = u[i] - pieces[n, 1]
        x, mean, slope = step / pieces[n, 2], 0.0, 0.0
        for term in range(7):
            mean, slope = mean * x + pieces[n, 9 - term] * _MEANS[term], slope * x + pieces[n, 9 - term]
        values[i], slopes[i] = pieces[n, 0] + step * mean, max(slope, 0.0)
    return values, slopes
