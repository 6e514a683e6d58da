"""Points that bear witness to a field's narrow features, in the box and far from it."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.features import BLOCKS, telling_points
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats

_SHARE = 1e-7


def witnesses_of(field: Field, grid: Grid, near: float, farthest: float) -> Floats:
    """At t = 0, a row for each axis. Near and far are searched apart, so that what is large far away hides nothing."""
    kept = [] if field.identity is None else _kept(field.identity, field.variables, near, farthest)
    if not kept:
        kept.append(_search(field, grid, near, farthest))
    return kept[0]


@lru_cache(maxsize=4)
def _kept(*key: Hashable) -> list[Floats]:
    return []


def _search(field: Field, grid: Grid, near: float, farthest: float) -> Floats:
    axes = field.variables[: grid.dim]
    used = [axis for axis in axes if axis in field.depends_on]
    if not used:
        return np.zeros((grid.dim, 0))
    blocks = BLOCKS[len(used)]
    searches = [np.linspace(-near, near, blocks + 1)]
    if farthest > near:
        outward = np.geomspace(near, farthest, blocks // 2)
        searches.append(np.r_[-outward[::-1], outward])
    found = np.hstack([telling_points(field, dict.fromkeys(used, edges), _SHARE)[0] for edges in searches])
    return np.array([found[used.index(axis)] if axis in used else np.zeros(found.shape[1]) for axis in axes])


def witnesses_in_box(field: Field, grid: Grid) -> Floats:
    """At t = 0, a row for each axis."""
    return _in_box(field, grid, {}, _SHARE)[:-1]


def witnesses_in_time(field: Field, grid: Grid, T: float) -> Floats:
    """Within the box and up to T, a row for each axis and one for t. A callable has none."""
    return np.zeros((grid.dim + 1, 0)) if field.function else _in_box(field, grid, {"t": (0.0, T)}, 1e-4)


def _in_box(field: Field, grid: Grid, times: dict[str, tuple[float, float]], share: float) -> Floats:
    ends = {name: line.span or (line.x[0], line.x[-1]) for name, line in zip(AXES, grid.lines, strict=False)} | times
    used = [name for name in ends if name in field.depends_on]
    if not used:
        return np.zeros((grid.dim + 1, 0))
    edges = {name: np.linspace(ends[name][0], ends[name][1], BLOCKS[len(used)] + 1) for name in used}
    found = dict(zip(used, telling_points(field, edges, share)[0], strict=True))
    middles = [0.0 if name == "t" else sum(ends[name]) / 2 for name in field.variables]
    return np.array(np.broadcast_arrays(*map(found.get, field.variables, middles)))
