"""A field along one variable, on a few lines that pass through whatever stands out in it."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import islice

import numpy as np

from fracheat.solver.fields.features import BLOCKS, telling_points
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import parts_of
from fracheat.solver.ground.arrays import Floats

Cuts = tuple[tuple[str, tuple[float, ...]], ...]  # each variable's range, in blocks that deserve the same attention
_STEPS = np.array([0.618034, 0.414214, 0.732051, 0.236068])
_PLAIN_LINES, _TELLING_LINES, _MOST_PARTS = 7, 6, 24
_MOST_CHECKS = 8200
_SAMPLES_ON_A_LINE, _SAMPLES = 2**13, 2**16  # of a callable
_TIMES = 2048


class Trace:
    """`checks` are places along the variable at which a polynomial must agree with it."""

    def __init__(self, field: Field, name: str, cuts: Mapping[str, tuple[float, ...]], may_lack_values: bool) -> None:
        own = tuple((other, edges) for other, edges in cuts.items() if other in field.depends_on)
        witnesses, lines = _witnesses(field, own)
        names = [other for other, _ in own]
        self.field, self.name, self._is_lenient = field, name, may_lack_values
        self._lines = {other: row for other, row in zip(names, lines, strict=True) if other != name}
        self._ranges = {other: (edges[0], edges[-1], 1e-5 * np.diff(edges).min()) for other, edges in own}
        checks = np.unique(witnesses[names.index(name)])
        some = checks if field.table else checks[:: len(checks) // _MOST_CHECKS + 1]
        self.checks = np.union1d(some, lines[names.index(name)])

    def __call__(self, places: Floats, line: int | None = None, nudge: int = 0) -> Floats:
        """Indexed [place, line], or by place on one line. A nudge of ±1 moves that a little aside."""
        named = dict(self._lines)
        for name, (low, high, step) in self._ranges.items() if nudge else ():
            named[name] = np.clip(named.get(name, np.zeros(1)) + nudge * step, low, high)
        if line is not None:
            named = {name: row[line : line + 1] for name, row in named.items()}
        named[self.name] = places[:, None]
        coordinates = [named.get(name, 0.0) for name in self.field.variables]
        if self._is_lenient:
            values = np.nan_to_num(self.field.unchecked(*coordinates), posinf=0, neginf=0)
            values = np.broadcast_to(values, np.broadcast(*coordinates).shape)
        else:
            values = self.field(*coordinates)
        return values if line is None else values[:, 0]


@lru_cache(maxsize=32)
def _witnesses(field: Field, cuts: Cuts) -> tuple[Floats, Floats]:
    """Points that show its narrow features, and a few of them to draw lines through. Indexed [variable, point]."""
    blocks = BLOCKS[len(cuts)]
    edges = {name: _subdivided(np.array(own), max(blocks // (len(own) - 1), 1)) for name, own in cuts}
    shares = (np.arange(1, _PLAIN_LINES + 1) * _STEPS[: len(cuts), None]) % 1
    middles = [(own[len(own) // 2 - 1], own[len(own) // 2]) for _, own in cuts]
    lines = [np.array([low + (high - low) * row for (low, high), row in zip(middles, shares, strict=True)])]
    found, samples = [], _SAMPLES if len(cuts) > 1 else _SAMPLES_ON_A_LINE
    for part in (field, *islice(parts_of(field), _MOST_PARTS)):
        points, values = telling_points(part, edges, 0.01, _TIMES, samples)
        found.append(points)
        if len(cuts) > 1 and len(values):
            lines.append(_outstanding(points, values, _TELLING_LINES if part is field else 2))
    return np.hstack(found), np.hstack(lines)[:, : None if len(cuts) > 1 else 1]


def _subdivided(edges: Floats, count: int) -> Floats:
    return np.interp(np.arange(count * (len(edges) - 1) + 1), count * np.arange(len(edges)), edges)


def _outstanding(points: Floats, values: Floats, count: int) -> Floats:
    """Points with unusual values, far from each other."""
    surprise, chosen = np.abs(values - np.median(values)), []
    ranks = points.argsort(axis=1).argsort(axis=1) / len(values)
    apart = np.ones(len(values))
    for _ in range(count):
        chosen.append(int((surprise * apart).argmax()))
        apart = np.minimum(apart, np.abs(ranks - ranks[:, chosen[-1:]]).max(axis=0) ** 2)
    return points[:, list(dict.fromkeys(chosen))]
