"""Cut a range into panels on which polynomials follow the data, with a cut at each of their breaks.

A field is *rough* if that cannot be done: it has too many breaks, or they move or run at a slant.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from fracheat.solver.fields.poles import Pole
from fracheat.solver.refinement.breaks import Break, coincides, find_break, gap_at, roughness
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.support.arrays import Floats

_COUNT = 32  # Chebyshev points on a panel: enough above the highest degree to show the missing terms
_NODES = -np.cos(np.pi * (np.arange(_COUNT) + 0.5) / _COUNT)
_BARYCENTRIC = (-1.0) ** np.arange(_COUNT) * np.sqrt(1 - _NODES**2)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, _COUNT - 1))
_ROUGHLY = 0.03  # the accuracy to which a rough field is followed
_NOISE = 1e-10  # of a field's size: below it, terms and misfits may be the rounding of its formula
_ROUNDING = 1e-14  # of a field's size, in its fourth differences
_LEAST_BOUND = 3e-14  # of a field's size: asking for less would split panels for the sake of rounding
_SMALLEST_D = 1e-6  # of its size: down to this a small D gets digits of its own, and a zero does not ask for all
_GRADING = 0.25  # the share of a panel that is cut off at a cusp or a pole
_ROUGH_PANELS, _ROUGH_DEGREE = 7, 8  # where a rough field is large, more panels in the span or degrees would not pay
_MOVED = 0.1  # a break that keeps less of its roughness on the lines next to its own moves with the other variables
_NEXT_TO_A_POLE = 1e-4  # of the span: values there do not count towards a field's size
_AROUND_A_SWITCH = 1e6  # gaps: wide enough for a kink to show above rounding
_SHORTEST_PANEL = 16  # gaps: the nodes of a shorter one are lost in rounding
_FAR_LARGER = 1e3  # a field that is so many times larger beyond the span takes its size from there
_FLAT_COST = 0.5  # in degrees, of a panel on which all fields are constant, where such panels are merged


class Panel(NamedTuple):
    """A part of the range, with the degree that the data need on it."""

    low: float
    high: float
    degree: int = 0
    weight: float = 1.0  # how much its errors count


class _PanelFit(NamedTuple):
    excess: float  # the error over that allowed
    degree: int
    trace: Trace | None = None  # the worst one, unless all are followed well enough
    line: int = 0  # the worst of its lines


@dataclass(frozen=True)
class Subdivision:
    """The panels of a range, and the breaks and rough fields that were found on the way."""

    panels: list[Panel]
    breaks: dict[float, float]  # the order at each place
    rough: frozenset[str]  # the fields' keys
    rough_only_beyond: frozenset[str]


class Subdivider:
    """Splits the worst panel, at a break if it has one, until Chebyshev interpolants follow all traces.

    `span` is the range that counts fully, and `importance` weighs panels beyond it. Panels end at the `poles`, and
    shrink towards them. With `merges`, flat panels in a row become one.
    """

    def __init__(
        self,
        traces: Sequence[Trace],
        span: tuple[float, float],
        accuracy: float,
        highest_degree: int,
        importance: Callable[[float, float], float] = lambda low, high: 1.0,
        poles: Sequence[Pole] = (),
        merges: bool = False,
    ) -> None:
        self._traces, self._span, self._accuracy, self._highest_degree = traces, span, accuracy, highest_degree
        self._importance, self._width = importance, span[1] - span[0]
        self._breaks: dict[float, float] = {}
        self._poles, self._merges = poles, merges
        self._rough = {trace.field.key for trace in traces if not trace.is_searched}
        self._seen = {trace: trace(trace.checks) for trace in traces}
        self._sizes = {trace: self._size(trace) for trace in traces}

    def __call__(self, edges: Sequence[float], most_within: int, most_beyond: int = 0) -> Subdivision:
        """Return the subdivision that starts from these edges.

        Its degrees sum to at most `most_within` in the span, and `most_beyond` outside. A field that needs more is
        rough, and the work starts again with less asked of it.
        """
        edges = sorted({*edges, *(pole.place for pole in self._poles if edges[0] < pole.place < edges[-1])})
        while True:
            known = len(self._rough)
            panels, unresolved = self._cut(edges, (most_beyond, most_within))
            self._rough |= {key for key, is_within in unresolved if is_within}
            if len(self._rough) == known:
                only_beyond = frozenset(key for key, _ in unresolved) - self._rough
                if only_beyond:  # they cannot be followed there, so few nodes are spent on trying
                    panels, _ = self._cut(edges, (most_beyond // 4, most_within))
                panels = self._merged(sorted(panels)) if self._merges else sorted(panels)
                return Subdivision(panels, self._breaks, only_beyond | self._rough, only_beyond)

    def _merged(self, panels: Sequence[Panel]) -> list[Panel]:
        merged = list(panels[:1])
        for panel in panels[1:]:
            if panel.degree <= 0 and merged[-1].degree <= 0 and panel.low not in self._breaks:
                merged[-1] = merged[-1]._replace(high=panel.high)
            else:
                merged.append(panel)
        return merged

    def _cost(self, panel: Panel) -> float:
        is_merged = self._merges and panel.degree <= 0 and panel.low not in self._breaks
        return _FLAT_COST if is_merged else max(panel.degree, 4)

    def _size(self, trace: Trace) -> float:
        """Return the size that a trace's errors are measured against. Values next to an end or a pole are left out."""
        checks, (low, high), margin = trace.checks, self._span, _NEXT_TO_A_POLE * self._width
        sizes = np.abs(self._seen[trace]).max(axis=1)
        for pole in self._poles:
            sizes[np.abs(checks - pole.place) < margin] = 0
        within = sizes[(checks > low + margin) & (checks < high - margin)].max(initial=0)
        beyond = np.flatnonzero((checks < low) | (checks > high))
        far = 0.0
        if len(beyond) and sizes[peak := beyond[sizes[beyond].argmax()]] >= _FAR_LARGER * within:
            far = sizes[peak] * self._importance(checks[peak], checks[peak])
        return float(max(within, min(far, _FAR_LARGER * within or np.inf), 1e-300))

    def _cut(self, edges: Sequence[float], most: tuple[int, int]) -> tuple[list[Panel], set[tuple[str, bool]]]:
        """Return the panels; and the key of each field that ran out of nodes, with whether that was within the span."""
        done: list[Panel] = []
        waiting: list[tuple[float, Panel, _PanelFit]] = []
        self._breaks = {pole.place: -pole.exponent for pole in self._poles}
        unresolved, spent = set(), [0.0, 0.0]
        fresh = [Panel(low, high) for low, high in pairwise(edges)]
        while fresh or waiting:
            for panel in fresh:
                fit = self._fit(panel)
                panel = panel._replace(degree=fit.degree)
                spent[self._is_within(panel)] += self._cost(panel)
                if fit.trace is None:
                    done.append(panel)
                else:
                    heapq.heappush(waiting, (-fit.excess, panel, fit))
            if not waiting:
                break
            _, panel, fit = heapq.heappop(waiting)
            assert fit.trace is not None
            is_within, fresh = self._is_within(panel), []
            if spent[is_within] > most[is_within]:
                unresolved.add((fit.trace.field.key, is_within))
                done.append(panel)
            else:
                spent[is_within] -= self._cost(panel)
                fresh = self._split(panel, fit.trace, fit.line)
        return done, unresolved

    def _is_within(self, panel: Panel) -> bool:
        return self._span[0] < (panel.low + panel.high) / 2 < self._span[1]

    def _inset(self, panel: Panel) -> tuple[float, float]:
        """Return the panel's ends, less the gap at a jump or a pole."""
        low, high = (gap_at(end, self._span) * (self._breaks.get(end, 1) <= 0) for end in panel[:2])
        return panel.low + low, panel.high - high

    def _fit(self, panel: Panel) -> _PanelFit:
        """Return how well polynomials follow the traces on a panel, and the degree that they need."""
        (low, high), worst, degree = self._inset(panel), _PanelFit(1.0, self._highest_degree // 2), 0
        if high - low < _SHORTEST_PANEL * gap_at(low, self._span):
            return _PanelFit(0.0, 2)
        allowed = self._accuracy / max(panel.weight * self._importance(low, high), 1e-300)
        if self._pole_of(panel):  # it counts by its area alone
            return _PanelFit(1 / allowed, 4, self._traces[0] if allowed < 1 else None)
        places = np.concatenate([(low + high) / 2 + (high - low) / 2 * _NODES, [low, high]])
        for trace in self._traces:
            values, is_rough = trace(places), trace.field.key in self._rough
            series = _TO_SERIES @ values[:-2]
            largest = float(np.abs(values).max())
            size = self._sizes[trace]
            if self._is_within(panel):  # a small D needs digits of its own
                size = max(largest, size * (_SMALLEST_D if trace.field.non_negative else 1))
            elif trace.field.non_negative:
                size = max(largest, size)
            bound = max(size * (max(allowed, _ROUGHLY) if is_rough else allowed), _LEAST_BOUND * max(size, largest))
            # The terms of a narrow peak are each small, and add up.
            terms = np.abs(series).max(axis=1)[::-1]
            tails = np.maximum(np.maximum.accumulate(terms), np.cumsum(terms) / 2 * (bound > _NOISE * size))[::-1]
            needed, line = int((tails > bound / 2).sum()) - 1, int(np.abs(series[self._highest_degree + 1]).argmax())
            error = 2 * float(tails[self._highest_degree + 1])
            if error <= bound:  # the interpolant must also meet the field at the checks, between the nodes
                first, last = trace.checks.searchsorted([low, high])
                at = (np.concatenate([trace.checks[first:last], [low, high]]) - low) * (2 / (high - low)) - 1
                terms = _BARYCENTRIC / (at[:, None] - _NODES + 1e-100)
                fitted = terms @ values[:-2] / terms.sum(axis=1, keepdims=True)
                misfits = np.abs(fitted - np.concatenate([self._seen[trace][first:last], values[-2:]])).max(axis=0)
                may_be_rounding = bound <= _NOISE * size and not trace.field.table
                error, line = float(misfits.max()) / (8 if may_be_rounding else 1), int(misfits.argmax())
            if is_rough and high - low < self._width / _ROUGH_PANELS and largest > self._sizes[trace] / 10:
                error, needed = 0.0, min(needed, _ROUGH_DEGREE)
            degree = max(degree, needed)
            if error / bound > worst.excess:
                worst = _PanelFit(error / bound, worst.degree, trace, line)
        return worst if worst.trace else _PanelFit(0.0, min(degree, self._highest_degree))

    def _split(self, panel: Panel, trace: Trace, line: int) -> list[Panel]:
        """Return what replaces a panel on which that line of a trace is not followed."""
        low, high, _, weight = panel
        if pole := self._pole_of(panel):
            return _graded(panel, pole.place)
        found = None if trace.field.key in self._rough else self._break_in(panel, trace, line)
        if found is None:
            return [Panel(low, (low + high) / 2, 0, weight), Panel((low + high) / 2, high, 0, weight)]
        place = next((end for end in (low, high) if coincides(found.place, end, self._span)), found.place)
        is_new = found.order < self._breaks.get(place, np.inf) and (place not in self._breaks or not found.order)
        self._breaks[place] = min(found.order, self._breaks.get(place, np.inf))
        if low < place < high:
            return [Panel(low, place, 0, weight), Panel(place, high, 0, weight)]
        if is_new and not found.order:
            return [panel]
        return _graded(panel, place)

    def _pole_of(self, panel: Panel) -> Pole | None:
        """Return a pole at an end of the panel, on the panel's side of it, if there is one."""
        return next((pole for pole in self._poles if pole.place == panel[pole.side < 0]), None)

    def _break_in(self, panel: Panel, trace: Trace, line: int) -> Break | None:
        """Return a break of that line in the panel. A pole or a moving break makes the field rough instead."""
        low, high = self._inset(panel)
        if (table := trace.field.table) is not None:
            return _sharpest_row(table.columns, low, high)
        finest = max(gap_at(0, self._span) / 1000, 64 * float(np.spacing(max(abs(low), abs(high)))))
        search, noise = partial(find_break, partial(trace, line=line)), _ROUNDING * self._sizes[trace]
        beside_switches = (search(*window, finest, noise) for window in self._around_switches(trace, low, high))
        found = next(filter(None, beside_switches), None) or search(low, high, finest)
        if found and found.order < 0:  # it is infinite there
            self._rough.add(trace.field.key)
            return None
        if found and len(trace.field.depends_on) > 1 and not trace.always_switches_at(found.place):
            places = np.linspace(*found.window, 33)
            there, *beside = (roughness(trace(places, line, nudge))[0] for nudge in (0, 1, -1))
            if max(beside) < _MOVED * there:
                self._rough.add(trace.field.key)
                return None
        return found

    def _around_switches(self, trace: Trace, low: float, high: float) -> Iterator[tuple[float, float]]:
        """Yield short spans about the middlemost few of the formula's switches between low and high."""
        switches, gap = trace.partition.switches, gap_at(max(abs(low), abs(high)), self._span)
        first, last = switches.searchsorted([low + 4 * gap, high - 4 * gap])
        edges = np.r_[low, switches[first:last], high]
        middle = len(edges) // 2
        for n in (n for n in (middle, middle - 1, middle + 1) if 0 < n < len(edges) - 1):
            reach = min(_AROUND_A_SWITCH * gap, (edges[n] - edges[n - 1]) / 2, (edges[n + 1] - edges[n]) / 2)
            yield edges[n] - 0.9 * reach, edges[n] + reach


def _graded(panel: Panel, end: float) -> list[Panel]:
    """Return a short panel at that end, and the rest. What is left of a cusp or a pole counts by its area."""
    low, high, _, weight = panel
    cut, weights = end + (low + high - 2 * end) * _GRADING, (weight * _GRADING, weight)
    return [Panel(low, cut, 0, weights[end == high]), Panel(cut, high, 0, weights[end == low])]


def _sharpest_row(columns: Floats, low: float, high: float) -> Break | None:
    """Return the kink of a table at which a cut gains most: a sharp one, far from both ends."""
    x, values = columns
    bends = np.abs(np.diff(np.r_[0, np.diff(values) / np.diff(x), 0]))
    bends *= np.sqrt(np.maximum((x - low) * (high - x), 0))
    return Break(float(x[bends.argmax()]), 1.0, (low, high)) if bends.any() else None
