"""Cut a range so finely that no pulse, tooth or peak of a formula lies hidden between two cuts.

Sampling misses what is narrow, and a search that follows the most promising places finds only some of many. So each
condition and each steep function within the formula is bounded by interval arithmetic, and every block on which one of
them may switch, or varies much, is cut again.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.features import values_at
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import steep_parts, step_parts
from fracheat.solver.support.arrays import Floats

_VARIATION = 1 / 8  # of a steep part's range, within one block: a peak then has a dozen cuts on it
_PROBES = np.array([0.0, 0.618034, 1.0])  # the inner one lies on no lattice
_BLOCKS_A_PASS = 512  # NumPy takes hardly longer over so many than over a few
_MOST_PARTS = 400  # more than the longest formula has of either kind


class Partition(NamedTuple):
    cuts: Floats  # ascending
    switches: Floats  # ascending: where a condition changes or a part is unbounded, to rounding
    cut_short_at: float | None  # from here on there were too many features to find them all


def partition_of(field: Field, name: str, edges: Floats, lines: Mapping[str, Floats], most: int) -> Partition:
    """Return the partition of a formula along the variable `name`, with the other variables held at those in `lines`.

    Parts of the formula that need a variable which `lines` lacks are left out. `edges` bound the first blocks, and may
    descend. Of the blocks that need cutting, only the first `most` are followed.
    """
    parts = [(part, is_step) for part, is_step in _searched_parts(field, name) if part.depends_on <= {name, *lines}]
    with np.errstate(all="ignore"):
        found = [_of_part(part, name, edges, lines, most, is_step) for part, is_step in parts]
    ends = [one.cut_short_at for one in found if one.cut_short_at is not None]
    cuts, switches = _distinct([one.cuts for one in found], edges), _distinct([one.switches for one in found], edges)
    return Partition(cuts, switches, min(ends, key=lambda end: abs(end - edges[0]), default=None))


@lru_cache(maxsize=32)
def _searched_parts(field: Field, name: str) -> list[tuple[Field, bool]]:
    """Return the parts of the formula that can hide a feature, each with whether it is a step."""
    steps, steep = step_parts(field, name)[:_MOST_PARTS], steep_parts(field, name)[:_MOST_PARTS]
    return [(part, True) for part in steps] + [(part, False) for part in steep]


def _distinct(places: list[Floats], edges: Floats) -> Floats:
    """Return the places in ascending order, without those that differ from the one before by rounding only."""
    merged = np.unique(np.concatenate([np.zeros(0), *places]))
    return merged[np.diff(merged, prepend=-np.inf) > 8 * _finest(edges, merged)]


def _finest(edges: Floats, places: Floats) -> Floats:
    """Return the width of a block that is cut no further."""
    return 4 * np.spacing(np.maximum(np.abs(places), abs(edges[0]) + abs(edges[1] - edges[0])))


def _of_part(part: Field, name: str, edges: Floats, lines: Mapping[str, Floats], most: int, is_step: bool) -> Partition:
    """Return the partition for one part. A step takes whole values only, so any change in it is a switch."""
    start, end = edges[:-1], edges[1:]
    closed: list[tuple[Floats, Floats, Floats]] = []  # starts, ends, and the variation as a share of the range
    switches: list[Floats] = []
    lowest, highest, dropped_at, has_features = np.inf, -np.inf, None, False
    while len(start):
        least, largest, floor, ceiling = _ranges(part, name, start, end, lines, is_checked=bool(closed) and not is_step)
        lowest = min(lowest, np.fmin.reduce(least, axis=None, initial=np.inf))
        highest = max(highest, np.fmax.reduce(largest, axis=None, initial=-np.inf))
        scale = 1.0 if is_step else np.fmax(highest - lowest + 1e-12 * abs(highest), 1e-300)
        variation = np.fmax.reduce(largest - least, axis=1, initial=0) / scale
        slack = np.fmax.reduce(np.fmax(ceiling - largest, least - floor), axis=1, initial=0) / scale
        is_open = np.maximum(variation, slack) > _VARIATION
        is_finest = np.abs(end - start) <= _finest(edges, start)
        switches.append((start + end)[is_open & is_finest] / 2)
        # Bounds that are merely loose keep blocks open too, so only samples that differ show a feature.
        has_features |= dropped_at is not None and bool(np.count_nonzero(variation > _VARIATION) > most // 64)
        followed = np.flatnonzero(is_open & ~is_finest)
        if len(followed) > most:
            dropped_at, followed = float(start[followed[most]]), followed[:most]
        is_closed = np.ones(len(start), dtype=bool)
        is_closed[followed] = False
        closed.append((start[is_closed], end[is_closed], variation[is_closed]))
        start, end = _children(start[followed], end[followed])
    cuts = _needed_cuts(*map(np.concatenate, zip(*closed, strict=True)))
    return Partition(cuts, np.concatenate(switches), dropped_at if has_features else None)


def _ranges(
    part: Field, name: str, start: Floats, end: Floats, lines: Mapping[str, Floats], is_checked: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the least and the largest sample on each block, and its lower and upper bound, indexed [block, line].

    With `is_checked`, samples that rounding has spoilt, as next to a 0/0, do not count.
    """
    held = {other: row for other, row in lines.items() if other in part.depends_on}
    named = held | {name: (start + (end - start) * _PROBES[:, None])[..., None]}
    samples = values_at(part, named)
    is_trusted = np.isfinite(samples)
    if is_checked:
        rounding = part.rounding(*(named.get(variable, 0.0) for variable in part.variables))
        is_trusted &= rounding <= 1e-2 * np.abs(samples) + 1e-300
    samples = np.where(is_trusted, samples, np.nan)
    corners = (held | {name: corner(start, end)[:, None]} for corner in (np.minimum, np.maximum))
    floor, ceiling = part.bounds(*([corner.get(variable, 0.0) for variable in part.variables] for corner in corners))
    return np.fmin.reduce(samples), np.fmax.reduce(samples), floor, ceiling


def _children(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    count = max(_BLOCKS_A_PASS // max(len(start), 4), 8)
    cuts = start[:, None] + (end - start)[:, None] * (np.arange(count + 1) / count)
    cuts[:, -1] = end
    return cuts[:, :-1].ravel(), cuts[:, 1:].ravel()


def _needed_cuts(start: Floats, end: Floats, variation: Floats) -> Floats:
    """Return the ends of those blocks on which the variation so far passes another multiple of the allowed one."""
    order = np.argsort(start + end)
    steps = np.floor(np.cumsum(np.minimum(variation[order], 1)) / _VARIATION)
    needed = order[np.diff(steps, prepend=0) > 0]
    return np.r_[start[needed], end[needed]]
