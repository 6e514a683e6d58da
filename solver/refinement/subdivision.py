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
from fracheat.solver.refinement.breaks import Break, find_break, gap_at, roughness
from fracheat.solver.refinement.traces import Trace
from fracheat.solver.support.arrays import Floats

_COUNT = 32
_NODES = -np.cos(np.pi * (np.arange(_COUNT) + 0.5) / _COUNT)
_BARYCENTRIC = (-1.0) ** np.arange(_COUNT) * np.sqrt(1 - _NODES**2)
_TO_SERIES = np.linalg.inv(chebvander(_NODES, _COUNT - 1))
_ROUGHLY = 0.03  # the accuracy to which a rough field is followed
_NOISE = 1e-10  # of a field's size: below it, terms and misfits may be the rounding of its formula
_ROUNDING = 1e-14  # of a field's size, in its fourth differences
_GRADING = 0.25
_NEXT_TO_A_POLE = 1e-4  # of the span: values there do not count towards a field's size
_AROUND_A_SWITCH = 1e6  # gaps: wide enough for a kink to show above rounding
_FLAT_COST = 0.5  # in degrees, of a panel on which all fields are constant, where such panels are merged


class Panel(NamedTuple):
    low: float
    high: float
    degree: int = 0
    weight: float = 1.0  # how much its errors count


class _Verdict(NamedTuple):
    excess: float  # the error over that allowed
    degree: int
    trace: Trace | None = None
    line: int = 0


@dataclass(frozen=True)
class Subdivision:
    panels: list[Panel]
    breaks: dict[float, float]  # the order at each place
    rough: frozenset[str]
    endless: frozenset[str]  # the rough fields that are so only beyond the span


class Subdivider:
    """`span` is the range that counts fully, and `importance` weighs places beyond it. Sizes are sums of degrees.

    Panels end at the `poles`, and shrink towards them. With `merges`, flat panels in a row become one.
    """

    def __init__(
        self,
        traces: Sequence[Trace],
        span: tuple[float, float],
        accuracy: float,
        highest: int,
        importance: Callable[[float, float], float] = lambda low, high: 1.0,
        poles: Sequence[Pole] = (),
        merges: bool = False,
    ) -> None:
        self._traces, self._span, self._accuracy, self._highest = traces, span, accuracy, highest
        self._importance, self._width = importance, span[1] - span[0]
        self._breaks: dict[float, float] = {}
        self._poles, self._merges = poles, merges
        self._rough = {trace.field.key for trace in traces if not trace.is_searched}
        self._seen = {trace: trace(trace.checks) for trace in traces}
        self._sizes = {trace: self._size(trace) for trace in traces}

    def __call__(self, edges: Sequence[float], most_within: int, most_beyond: int = 0) -> Subdivision:
        edges = sorted({*edges, *(pole.place for pole in self._poles if edges[0] < pole.place < edges[-1])})
        while True:
            known = len(self._rough)
            panels, unresolved = self._cut(edges, (most_beyond, most_within))
            self._rough |= {key for key, is_within in unresolved if is_within}
            if len(self._rough) == known:
                if endless := frozenset(key for key, _ in unresolved) - self._rough:  # so do not try
                    panels, _ = self._cut(edges, (most_beyond // 4, most_within))
                panels = self._merged(sorted(panels)) if self._merges else sorted(panels)
                return Subdivision(panels, self._breaks, endless | self._rough, endless)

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
        """Next to an end, it may be infinite."""
        checks, (low, high), margin = trace.checks, self._span, _NEXT_TO_A_POLE * self._width
        sizes = np.abs(self._seen[trace]).max(axis=1)
        for pole in self._poles:
            sizes[np.abs(checks - pole.place) < margin] = 0
        within = sizes[(checks > low + margin) & (checks < high - margin)].max(initial=0)
        beyond = np.flatnonzero((checks < low) | (checks > high))
        peak = beyond[sizes[beyond].argmax()] if len(beyond) else None
        far = 0 if peak is None or within > 1e-3 * sizes[peak] else sizes[peak] * self._importance(*checks[[peak] * 2])
        return float(max(within, min(far, 1e3 * within or np.inf), 1e-300))

    def _cut(self, edges: Sequence[float], most: tuple[int, int]) -> tuple[list[Panel], set[tuple[str, bool]]]:
        done: list[Panel] = []
        waiting: list[tuple[float, Panel, _Verdict]] = []
        self._breaks = {pole.place: -pole.exponent for pole in self._poles}
        unresolved, spent = set(), [0.0, 0.0]
        fresh = [Panel(low, high) for low, high in pairwise(edges)]
        while fresh or waiting:
            for panel in fresh:
                verdict = self._judge(panel)
                panel = panel._replace(degree=verdict.degree)
                spent[self._is_within(panel)] += self._cost(panel)
                if verdict.trace is None:
                    done.append(panel)
                else:
                    heapq.heappush(waiting, (-verdict.excess, panel, verdict))
            if not waiting:
                break
            _, panel, verdict = heapq.heappop(waiting)
            assert verdict.trace is not None
            is_within, fresh = self._is_within(panel), []
            if spent[is_within] > most[is_within]:
                unresolved.add((verdict.trace.field.key, is_within))
                done.append(panel)
            else:
                spent[is_within] -= self._cost(panel)
                fresh = self._split(panel, verdict.trace, verdict.line)
        return done, unresolved

    def _is_within(self, panel: Panel) -> bool:
        return self._span[0] < (panel.low + panel.high) / 2 < self._span[1]

    def _inset(self, panel: Panel) -> tuple[float, float]:
        low, high = (gap_at(end, self._span) * (self._breaks.get(end, 1) <= 0) for end in panel[:2])
        return panel.low + low, panel.high - high

    def _judge(self, panel: Panel) -> _Verdict:
        (low, high), worst, degree = self._inset(panel), _Verdict(1.0, self._highest // 2), 0
        if high - low < 16 * gap_at(low, self._span):
            return _Verdict(0.0, 2)
        allowed = self._accuracy / max(panel.weight * self._importance(low, high), 1e-300)
        if self._pole_of(panel):  # it counts by its area alone
            return _Verdict(1 / allowed, 4, self._traces[0] if allowed < 1 else None)
        places = np.concatenate([(low + high) / 2 + (high - low) / 2 * _NODES, [low, high]])
        for trace in self._traces:
            values, is_rough = trace(places), trace.field.key in self._rough
            series = _TO_SERIES @ values[:-2]
            largest = float(np.abs(values).max())
            size = self._sizes[trace]
            if self._is_within(panel):
                size = max(largest, size * (1e-6 if trace.field.non_negative else 1))
            elif trace.field.non_negative:
                size = max(largest, size)
            bound = max(size * (max(allowed, _ROUGHLY) if is_rough else allowed), 3e-14 * max(size, largest))
            # The terms of a narrow peak are each small, and add up.
            terms = np.abs(series).max(axis=1)[::-1]
            tails = np.maximum(np.maximum.accumulate(terms), np.cumsum(terms) / 2 * (bound > _NOISE * size))[::-1]
            needed, line = int((tails > bound / 2).sum()) - 1, int(np.abs(series[self._highest + 1]).argmax())
            error = 2 * float(tails[self._highest + 1])
            if error <= bound:
                first, last = trace.checks.searchsorted([low, high])
                at = (np.concatenate([trace.checks[first:last], [low, high]]) - low) * (2 / (high - low)) - 1
                terms = _BARYCENTRIC / (at[:, None] - _NODES + 1e-100)
                fitted = terms @ values[:-2] / terms.sum(axis=1, keepdims=True)
                misfits = np.abs(fitted - np.concatenate([self._seen[trace][first:last], values[-2:]])).max(axis=0)
                may_be_rounding = bound <= _NOISE * size and not trace.field.table
                error, line = float(misfits.max()) / (8 if may_be_rounding else 1), int(misfits.argmax())
            if is_rough and high - low < self._width / 7 and largest > self._sizes[trace] / 10:
                error, needed = 0.0, min(needed, 8)
            degree = max(degree, needed)
            if error / bound > worst.excess:
                worst = _Verdict(error / bound, worst.degree, trace, line)
        return worst if worst.trace else _Verdict(0.0, min(degree, self._highest))

    def _split(self, panel: Panel, trace: Trace, line: int) -> list[Panel]:
        low, high, _, weight = panel
        if pole := self._pole_of(panel):
            return _graded(panel, pole.place)
        found = None if trace.field.key in self._rough else self._break_in(panel, trace, line)
        if found is None:
            return [Panel(low, (low + high) / 2, 0, weight), Panel((low + high) / 2, high, 0, weight)]
        place = next((end for end in (low, high) if abs(found.place - end) < 4 * gap_at(end, self._span)), found.place)
        is_new = found.order < self._breaks.get(place, np.inf) and (place not in self._breaks or not found.order)
        self._breaks[place] = min(found.order, self._breaks.get(place, np.inf))
        if low < place < high:
            return [Panel(low, place, 0, weight), Panel(place, high, 0, weight)]
        if is_new and not found.order:
            return [panel]
        return _graded(panel, place)

    def _pole_of(self, panel: Panel) -> Pole | None:
        """One at an end of the panel, on the panel's side of it."""
        return next((pole for pole in self._poles if pole.place == panel[pole.side < 0]), None)

    def _break_in(self, panel: Panel, trace: Trace, line: int) -> Break | None:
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
            if max(beside) < 0.1 * there:
                self._rough.add(trace.field.key)
                return None
        return found

    def _around_switches(self, trace: Trace, low: float, high: float) -> Iterator[tuple[float, float]]:
        """Short spans about the middlemost few of the formula's switches between low and high."""
        switches, gap = trace.partition.switches, gap_at(max(abs(low), abs(high)), self._span)
        first, last = switches.searchsorted([low + 4 * gap, high - 4 * gap])
        edges = np.r_[low, switches[first:last], high]
        middle = len(edges) // 2
        for n in (n for n in (middle, middle - 1, middle + 1) if 0 < n < len(edges) - 1):
            reach = min(_AROUND_A_SWITCH * gap, (edges[n] - edges[n - 1]) / 2, (edges[n + 1] - edges[n]) / 2)
            yield edges[n] - 0.9 * reach, edges[n] + reach


def _graded(panel: Panel, end: float) -> list[Panel]:
    """A short panel at that end, and the rest. What is left of a cusp or a pole counts by its area."""
    low, high, _, weight = panel
    cut, weights = end + (low + high - 2 * end) * _GRADING, (weight * _GRADING, weight)
    return [Panel(low, cut, 0, weights[end == high]), Panel(cut, high, 0, weights[end == low])]


def _sharpest_row(columns: Floats, low: float, high: float) -> Break | None:
    x, values = columns
    bends = np.abs(np.diff(np.r_[0, np.diff(values) / np.diff(x), 0]))
    bends *= np.sqrt(np.maximum((x - low) * (high - x), 0))
    return Break(float(x[bends.argmax()]), 1.0, (low, high)) if bends.any() else None
