"""Points that show all that a field does in a box, however narrow its peaks, dips and pulses are.

A table has its rows, and a callable can only be sampled. A formula is bounded on blocks by interval arithmetic, and the
search closes in on those blocks whose bounds allow more than their samples have shown.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.support.arrays import Floats

BLOCKS = {1: 512, 2: 24, 3: 9, 4: 5}  # to start from, on each axis, by the number of axes
_CUTS = {1: 32, 2: 6, 3: 4, 4: 3}  # pieces into which a block is cut along each axis
_FOLLOWED = 24  # blocks at each depth
_SAMPLES = 4096  # of a callable
_REGULAR = frozenset(["+", "-", "*", "neg", "abs", "max", "min", "exp", "sin", "cos", "tanh"])  # they make no 0/0
_OFF_CENTRE = np.array([0.618034, 0.414214, 0.732051, 0.236068])  # irrational, so that no lattice holds them


def adaptive_samples(
    field: Field, edges: Mapping[str, Floats], share: float, times: int = 64, samples: int = _SAMPLES
) -> tuple[Floats, Floats]:
    """Return points that show the field's features, indexed [name, point], and its finite values there.

    `edges` cuts the box into its first blocks, along each variable that the field depends on. What stays within
    `share` of the field's range is not searched for. A callable is sampled at that many `times`, and `samples` in all.
    """
    if field.formula is not None:
        with np.errstate(all="ignore"):
            return _search(field, edges, share)
    if field.table is None:
        points = _scatter(edges, times, samples)
    else:
        rows, own = field.table.columns[0], edges[field.table.variable]
        points = np.r_[rows[(own[0] <= rows) & (rows <= own[-1])], own][None]
    values = values_at(field, dict(zip(edges, points, strict=True)))
    finite = np.isfinite(values)
    return points[:, finite], values[finite]


def even_blocks(field: Field, spans: Mapping[str, tuple[float, float]]) -> dict[str, Floats]:
    """Return even `edges` over the spans of the variables that the field has, or over that of t if it has none."""
    names = [name for name in spans if name in field.depends_on] or ["t"]
    return {name: np.linspace(*spans[name], BLOCKS[len(names)] + 1) for name in names}


def values_at(field: Field, named: Mapping[str, Floats]) -> Floats:
    """Return the values at the named coordinates, with NaN where they are undefined. Other variables are 0."""
    values = field.unchecked(*_coordinates(field, named))
    return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, named.values())))


def _coordinates(field: Field, named: Mapping[str, Floats]) -> list[Floats | float]:
    return [named.get(name, 0.0) for name in field.variables]


def _scatter(edges: Mapping[str, Floats], times: int, samples: int) -> Floats:
    """Return points that are spread evenly over the blocks, but lie on no lattice."""
    counter = np.arange(times if set(edges) == {"t"} else samples)
    shares = [
        (counter % times + step) / times if name == "t" else (counter + 1) * step % 1
        for name, step in zip(edges, _OFF_CENTRE, strict=False)
    ]
    return np.array([np.interp(at, np.linspace(0, 1, len(e)), e) for at, e in zip(shares, edges.values(), strict=True)])


def _search(field: Field, edges: Mapping[str, Floats], share: float) -> tuple[Floats, Floats]:
    """Return the samples of a branch-and-bound search. A block's slack is how far its bounds lie beyond its samples."""
    dim = len(edges)
    blocks = np.indices([len(cuts) - 1 for cuts in edges.values()]).reshape(dim, -1)
    low, high = (np.array([cuts[i + end] for cuts, i in zip(edges.values(), blocks, strict=True)]) for end in (0, 1))
    probes, children = _patterns(dim)
    may_be_singular = field.formula is not None and not field.formula.functions <= _REGULAR
    points: list[Floats] = []
    values: list[Floats] = []
    lowest, highest, least = np.inf, -np.inf, 0.0
    for _ in range(int(56 / np.log2(_CUTS[dim]))):
        width = high - low
        at = low[:, None] + width[:, None] * probes[:, :, None]
        floor, ceiling = field.bounds(*(_coordinates(field, dict(zip(edges, end, strict=True))) for end in (low, high)))
        named = dict(zip(edges, at, strict=True))
        seen = values_at(field, named)
        trusted = np.isfinite(seen)
        if may_be_singular and (points or not np.isfinite(ceiling).all()):  # next to a 0/0, values are noise
            typical = np.median(np.r_[values[0], 0] if values else np.r_[seen[trusted], 0])
            allowed = 1e-4 * np.abs(seen - typical) + 1e-13 * abs(typical) + least / 100 + 1e-300
            trusted &= field.rounding(*_coordinates(field, named)) <= allowed
        points.append(at[:, trusted])
        values.append(seen[trusted])
        lowest, highest = values[-1].min(initial=lowest), values[-1].max(initial=highest)
        least = share * (highest - lowest) + 1e-14 * abs(highest) if lowest <= highest else 0.0
        seen = np.where(trusted, seen, np.nan)
        slack = np.fmax(ceiling - np.fmax.reduce(seen), np.fmin.reduce(seen) - floor)
        open_blocks = np.flatnonzero(slack > least)
        if not len(open_blocks):
            break
        chosen = _most_slack(open_blocks, slack[open_blocks])
        width = np.repeat(width[:, chosen] / _CUTS[dim], children.shape[1], axis=1)
        low = np.repeat(low[:, chosen], children.shape[1], axis=1) + width * np.tile(children, len(chosen))
        high = low + width
    return np.hstack(points), np.concatenate(values)


def _most_slack(blocks: np.ndarray, slack: Floats) -> np.ndarray:
    """Return the blocks to cut next. At most half are unbounded ones: along a line of 0/0 there is no end of those."""
    ranked = blocks[np.argsort(-slack, kind="stable")]
    unbounded = int(np.isinf(slack).sum())
    return np.r_[ranked[: min(unbounded, _FOLLOWED // 2)], ranked[unbounded:]][:_FOLLOWED]


@cache
def _patterns(dim: int) -> tuple[Floats, Floats]:
    """Return the corners of a unit block with one inner point, and the places of its children."""
    corners = np.indices((2,) * dim).reshape(dim, -1)
    return np.c_[corners, _OFF_CENTRE[:dim]], np.indices((_CUTS[dim],) * dim).reshape(dim, -1).astype(float)
