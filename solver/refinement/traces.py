"""A field as a function of one variable, on a few lines that pass through whatever stands out in it."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from fracheat.solver.fields.features import BLOCKS, adaptive_samples, values_at
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.partition import Partition, partition_of
from fracheat.solver.fields.parts import parts_of, step_parts
from fracheat.solver.fields.poles import Pole, pole_at
from fracheat.solver.refinement.breaks import DATA_ROUNDING, coincides, find_break, gap_at, roundest
from fracheat.solver.support.arrays import Floats, spread

Edges = tuple[float, ...]
Cuts = tuple[tuple[str, Edges], ...]  # each variable's range, in blocks that deserve the same attention
_IRRATIONALS = np.array([0.618034, 0.414214, 0.732051, 0.236068])  # their multiples scatter the plain lines evenly
_PLAIN_LINES, _FEATURE_LINES, _MOST_PARTS = 7, 6, 24  # the last is of a formula, which are searched one by one
_MOST_CHECKS, _MOST_POLES = 8200, 400  # they bound the work
_SAMPLES_ON_A_LINE, _SAMPLES, _TIMES = 2**13, 2**16, 2048  # of a callable: with one variable, in all, and in time
MOST_FEATURES, _MOST_BEYOND = 2**14, 2**11  # switches or peaks that are searched for: in the span, and past each end
_CROSSINGS = {2: 128, 3: 32, 4: 12}  # places along each variable, by their number
_POLE_GROWTH = 1.05  # a value that grows so much on coming 256 times nearer is examined for a pole
_TALL, _MOST_SAMPLES = 1.5, 0.97  # so is a sample of a callable that is so many times above that share of them
_CLEAR_OF_A_POLE = 0.01  # of the range


class Trace:
    """A field along the variable `name`. `cuts` has each variable's range, in blocks that deserve the same attention.

    `span` is the part of this variable's range that counts fully. `checks` are places at which a polynomial must agree
    with the field. `partition` has a formula's features, and its `cut_short_at` is the place nearest to the span from
    which on there were too many. `is_at_one_state` says that the field depends on u, which is fixed at a guess, so that
    it may lack a value.
    """

    def __init__(
        self, field: Field, name: str, cuts: Mapping[str, Edges], span: tuple[float, float], is_at_one_state: bool
    ) -> None:
        own = tuple((other, edges) for other, edges in cuts.items() if other in field.depends_on)
        points, lines = _feature_points(field, own)
        names = [other for other, _ in own]
        self.field, self.name, self.span, self.is_at_one_state = field, name, span, is_at_one_state
        self._cuts = own
        self._lines = {other: row for other, row in zip(names, lines, strict=True) if other != name}
        self._ranges = {other: (edges[0], edges[-1], 1e-5 * np.diff(edges).min()) for other, edges in own}
        checks = np.unique(points[names.index(name)])
        some = checks if field.table else checks[:: len(checks) // _MOST_CHECKS + 1]
        self.checks = np.union1d(some, lines[names.index(name)])
        self.partition = _partition(field, own, name, span, on_lines=True)
        if len(edges := self.partition.cuts) > 1:
            self.checks = np.union1d(self.checks, (edges[:-1] + edges[1:]) / 2)

    def avoid(self, name: str, pole: Pole) -> None:
        """Keep the checks off a pole along that variable, and the lines well clear of it, or they dwarf the rest."""
        if name == self.name:
            self.checks = self.checks[np.abs(self.checks - pole.place) > gap_at(pole.place, self.span)]
        else:
            clearance = _CLEAR_OF_A_POLE * np.diff(dict(self._cuts)[name]).min()
            is_near = np.abs(self._lines[name] - pole.place) < clearance
            self._lines[name] = np.where(is_near, pole.place + pole.side * clearance, self._lines[name])

    @property
    def is_searched(self) -> bool:
        """Whether all features within the span were found."""
        return (end := self.partition.cut_short_at) is None or not self.span[0] <= end < self.span[1]

    def always_switches_at(self, place: float) -> bool:
        """Return whether a condition in this variable alone changes there, so that a break there cannot move."""
        fixed = _partition(self.field, self._cuts, self.name, self.span, on_lines=False).switches
        return bool(coincides(fixed, place, self.span).any())

    def quadrature_cuts(self, on_lines: bool = True) -> Floats:
        """Return places between which a Gauss rule misses no narrow feature.

        Without `on_lines`, features that move with the other variables are left out.
        """
        if self.field.table is not None:
            return self.field.table.columns[0]
        cuts = _partition(self.field, self._cuts, self.name, self.span, on_lines).cuts
        if self.field.formula is None:
            cuts = self.checks[:: max(len(self.checks) // 2048, 1)] if on_lines else cuts
        return np.union1d(cuts, self._flanks(np.setdiff1d(cuts, self.span))) if len(cuts) else cuts

    def _flanks(self, cuts: Floats) -> Floats:
        """Return places that lead away from the cuts in doubling steps, where a peak's foot runs into a long block."""
        edges = np.union1d(cuts, self.span)
        widths, gap = np.diff(edges), gap_at(0, self.span)
        flanks = [np.zeros(0)]
        for side, own, beside in ((1, widths[1:], widths[:-1]), (-1, widths[:-1], widths[1:])):
            wide = np.flatnonzero(own > 4 * beside)
            start, reach = edges[1:-1][wide], own[wide] / 2
            step = np.maximum(beside[wide], 16 * gap)
            near = self.finite_values(start + side * 8 * gap)
            scale = np.abs(self.finite_values(self.checks)).max()
            while len(start):
                # Beside a jump onto a level stretch, nothing changes.
                far = self.finite_values(start + side * step)
                goes_on = (step < reach) & (np.abs(far - near).max(axis=1) > DATA_ROUNDING * scale)
                start, reach, step, near = start[goes_on], reach[goes_on], 2 * step[goes_on], far[goes_on]
                flanks.append(start + side * step / 2)
        return np.concatenate(flanks)

    @cached_property
    def poles(self) -> list[Pole]:
        """The poles within the span, at its ends, and in time at 0. A table has none."""
        if self.field.table is not None or self.field.plane_table is not None:
            return []
        low, high = (0.0, self.span[1]) if self.name == "t" else self.span
        suspects = self.partition.switches if self.field.formula is not None else self._tallest_peak()
        suspects = suspects[(suspects > low + gap_at(low, self.span)) & (suspects < high - gap_at(high, self.span))]
        places, sides = np.r_[low, high, suspects, suspects], np.repeat([1, -1, 1, -1], [1, 1, *[len(suspects)] * 2])
        steps = sides * np.array([gap_at(place, self.span) for place in places])
        near, far = np.abs(self.finite_values(np.r_[places + steps, places + 256 * steps])).max(axis=1).reshape(2, -1)
        found = (
            pole_at(self.finite_values, self._pole_place(places[n]), int(sides[n]), high - low)
            for n in np.flatnonzero(near / _POLE_GROWTH > far)[:_MOST_POLES]
        )
        return [pole for pole in found if pole]

    def _pole_place(self, near: float) -> float:
        """Return an end of the span or a round number, within rounding of that place."""
        slack = gap_at(near, self.span) / 50
        return float(near if near in self.span else roundest(near - slack / 2, near + slack / 2))

    def _tallest_peak(self) -> Floats:
        """Return the place of a break beside a callable's largest sample, if that stands far above most."""
        sizes = np.abs(self.finite_values(self.checks))
        index, line = np.unravel_index(sizes.argmax(), sizes.shape)
        if not 0 < index < len(sizes) - 1 or sizes[index, line] < _TALL * np.quantile(sizes[:, line], _MOST_SAMPLES):
            return np.zeros(0)
        low, high = self.checks.take([index - 3, index + 3], mode="clip")
        found = find_break(lambda places: self.finite_values(places)[:, line], low, high, gap_at(high, self.span) / 50)
        return np.array([found.place] if found else [])

    def finite_values(self, places: Floats) -> Floats:
        """Return the values, indexed [place, line], with 0 where the field has none."""
        return np.nan_to_num(values_at(self.field, self._lines | {self.name: places[:, None]}), posinf=0, neginf=0)

    def __call__(self, places: Floats, line: int | None = None, aside: int = 0) -> Floats:
        """Return the values, indexed [place, line], or by place on one `line`.

        With `aside` = ±1, the lines are moved a little to one side.
        """
        named = dict(self._lines)
        for name, (low, high, step) in self._ranges.items() if aside else ():
            named[name] = np.clip(named.get(name, np.zeros(1)) + aside * step, low, high)
        if line is not None:
            named = {name: row[line : line + 1] for name, row in named.items()}
        named[self.name] = places[:, None]
        coordinates = [named.get(name, 0.0) for name in self.field.variables]
        if self.is_at_one_state:
            values = np.nan_to_num(self.field.unchecked(*coordinates), posinf=0, neginf=0)
            values = np.broadcast_to(values, np.broadcast(*coordinates).shape)
        else:
            values = self.field(*coordinates)
        return values if line is None else values[:, 0]


@lru_cache(maxsize=32)
def _feature_points(field: Field, cuts: Cuts) -> tuple[Floats, Floats]:
    """Return points that show a field's narrow features, and a few to draw lines through, indexed [variable, point]."""
    blocks = BLOCKS[len(cuts)]
    edges = {name: _subdivided(np.array(own), max(blocks // (len(own) - 1), 1)) for name, own in cuts}
    shares = (np.arange(1, _PLAIN_LINES + 1) * _IRRATIONALS[: len(cuts), None]) % 1
    middles = [(own[len(own) // 2 - 1], own[len(own) // 2]) for _, own in cuts]
    lines = [np.array([low + (high - low) * row for (low, high), row in zip(middles, shares, strict=True)])]
    found, samples = [], _SAMPLES if len(cuts) > 1 else _SAMPLES_ON_A_LINE
    for part in (field, *islice(parts_of(field), _MOST_PARTS)):
        points, values = adaptive_samples(part, edges, 0.01, _TIMES, samples)
        found.append(points)
        if len(cuts) > 1 and len(values):
            lines.append(_outstanding(points, values, _FEATURE_LINES if part is field else 2))
    if len(cuts) > 1 and (crossings := _crossings(field, edges)).size:
        values = np.nan_to_num(values_at(field, dict(zip(edges, crossings, strict=True))), posinf=0, neginf=0)
        lines.append(_outstanding(crossings, values, _FEATURE_LINES // 2))
    return np.hstack(found), np.hstack(lines)[:, : None if len(cuts) > 1 else 1]


def _crossings(field: Field, edges: Mapping[str, Floats]) -> Floats:
    """Return points that lie within a feature of each variable at once, such as a brief pulse on a thin strip.

    They are indexed [variable, point]. There are none unless the formula has a condition.
    """
    if field.formula is None or not any(step_parts(field, name) for name in edges):
        return np.zeros((len(edges), 0))
    lines = []
    for name, own in edges.items():
        cuts = np.union1d(partition_of(field, name, own, {}, _MOST_BEYOND).cuts, own[[0, -1]])
        wide = np.flatnonzero(np.diff(cuts) > 16 * gap_at(0, (own[0], own[-1])))
        by_width = wide[np.argsort(np.diff(cuts)[wide])]
        chosen = by_width[spread(len(by_width), _CROSSINGS[len(edges)])]
        lines.append((cuts[chosen] + cuts[chosen + 1]) / 2)
    return np.array([axis.ravel() for axis in np.meshgrid(*lines)])


@lru_cache(maxsize=32)
def _partition(field: Field, cuts: Cuts, name: str, span: tuple[float, float], on_lines: bool) -> Partition:
    """Return a formula's features in the span and outwards from its ends. Along u there are none."""
    if field.formula is None or name == "u":
        return Partition(np.zeros(0), np.zeros(0), None)
    lines = {other: row for (other, _), row in zip(cuts, _feature_points(field, cuts)[1], strict=True) if other != name}
    edges = np.array(dict(cuts)[name])
    ranges = [(_subdivided(np.array(span), BLOCKS[1]), MOST_FEATURES)]
    ranges += [
        (_subdivided(outwards, 32), _MOST_BEYOND)
        for outwards in (edges[edges <= span[0]][::-1], edges[edges >= span[1]])
        if len(outwards) > 1
    ]
    found = [partition_of(field, name, own, lines if on_lines else {}, most) for own, most in ranges]
    ends = [one.cut_short_at for one in found if one.cut_short_at is not None]
    return Partition(
        np.unique(np.concatenate([one.cuts for one in found])),
        np.unique(np.concatenate([one.switches for one in found])),
        min(ends, key=lambda end: max(span[0] - end, end - span[1]), default=None),
    )


def _subdivided(edges: Floats, count: int) -> Floats:
    return np.interp(np.arange(count * (len(edges) - 1) + 1), count * np.arange(len(edges)), edges)


def _outstanding(points: Floats, values: Floats, count: int) -> Floats:
    """Return up to `count` points with unusual values, far from each other."""
    deviation, chosen = np.abs(values - np.median(values)), []
    ranks = points.argsort(axis=1).argsort(axis=1) / len(values)
    apart = np.ones(len(values))
    for _ in range(count):
        chosen.append(int((deviation * apart).argmax()))
        apart = np.minimum(apart, np.abs(ranks - ranks[:, chosen[-1:]]).max(axis=0) ** 2)
    return points[:, list(dict.fromkeys(chosen))]
