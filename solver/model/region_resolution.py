"""Whether a grid resolves a region. Interval arithmetic finds the parts and the gaps that lie between its points."""

import itertools
from functools import lru_cache

import numpy as np
import scipy

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

QUICK_UP_TO = 2**19  # points. A larger grid is checked when it is solved on, and not when its problem is read
_MOST_BOXES, _MOST_HALVINGS = 50_000, 24  # in one search
_FEWEST_POINTS = 3  # along each axis, of the region as a whole
# The tip of a corner or a cusp passes between the points on any grid. So some links may step over the boundary twice:
_TIP_LINKS, _TIP_SHARE = 6, 0.05  # so many, and this share of those that cross it once


@lru_cache(maxsize=32)
def check_resolved(condition: Field, grid: Grid) -> None:
    """Raise ProblemError if the region is empty, or if it has a part or a gap that the grid cannot follow."""
    inside = np.broadcast_to(condition.unchecked(*grid.coordinates, 0.0) > 0, grid.shape)
    every_axis, free = tuple(range(grid.dim)), inside[(slice(1, -1),) * grid.dim]
    is_mixed, is_hiding, place = _search(condition, grid, inside, every_axis)
    if not free.any():
        if not (is_hiding.any() or is_mixed.any()):
            raise ProblemError("region", "is empty: it holds nowhere within the domain", remedy="check its numbers")
        raise ProblemError("region", "holds at no inner point of the grid, so the mesh misses it", remedy="lower h")
    for axis in every_axis:
        if (count := int(free.sum(axis=axis).max())) < min(_FEWEST_POINTS, free.shape[axis]):
            cause = f"is only {count} {'points' if count > 1 else 'point'} of the grid wide along {AXES[axis]}"
            raise ProblemError("region", f"{cause}, so the mesh cannot resolve it", remedy="lower h")
    if is_hiding.any():
        pieces, _ = scipy.ndimage.label(is_mixed | is_hiding, np.ones((3,) * grid.dim))
        is_apart = ~np.isin(pieces[is_hiding], pieces[is_mixed]) | (grid.dim == 1)
        if is_apart.any():
            raise _too_thin(condition, place[:, is_apart][:, 0])
    once, twice, places = zip(*(_search(condition, grid, inside, (axis,)) for axis in every_axis), strict=True)
    if sum(map(np.sum, twice)) > _TIP_LINKS + _TIP_SHARE * sum(map(np.sum, once)):
        most = max(places, key=np.size)
        raise _too_thin(condition, most[:, most.shape[1] // 2])


def _too_thin(condition: Field, place: Floats) -> ProblemError:
    what = "part" if condition.unchecked(*place, 0.0) > 0 else "gap"
    where = ", ".join(f"{name} = {value:.4g}" for name, value in zip(AXES, place, strict=False))
    cause = f"has a {what} at {where} that is thinner than a step, so the mesh cannot resolve it"
    return ProblemError("region", cause, remedy=f"lower h, or widen the {what}")


def _search(
    condition: Field, grid: Grid, inside: np.ndarray, axes: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Look into the boxes that span one step along these axes: the links, or the cells.

    Return which have corners on both sides of the boundary; which others hide a place on the side that their corners
    are not on; and one such place for each of those, indexed [axis, box].
    """
    choices = [(slice(-1), slice(1, None)) if axis in axes else (slice(None),) for axis in range(grid.dim)]
    corners = [inside[part] for part in itertools.product(*choices)]
    is_mixed = np.any(corners, axis=0) & ~np.all(corners, axis=0)
    ends = ([x[(*[slice(None)] * n, choices[n][end])] for n, x in enumerate(grid.coordinates)] for end in (0, -1))
    owners = np.flatnonzero(_is_undecided(condition, *ends) & ~is_mixed)
    index = np.unravel_index(owners, is_mixed.shape)
    lows = np.array([x[own] for x, own in zip(grid.axes, index, strict=True)])
    widths = np.array([[h * (axis in axes)] for axis, h in enumerate(grid.spacing)])
    status, found = corners[0].ravel(), dict[int, Floats]()
    for _ in range(_MOST_HALVINGS):
        if not 0 < len(owners) <= _MOST_BOXES:
            break
        widths = widths / 2
        middles = lows + widths
        differs = (condition.unchecked(*middles, 0.0) > 0) != status[owners]
        found |= dict(zip(owners[differs].tolist(), middles.T[differs], strict=True))
        is_open = ~np.isin(owners, owners[differs])
        shifts = np.array(list(itertools.product(*(range(len(own)) for own in choices))))
        lows = np.hstack([lows[:, is_open] + widths * shift[:, None] for shift in shifts])
        owners = np.tile(owners[is_open], len(shifts))
        kept = np.broadcast_to(_is_undecided(condition, list(lows), list(lows + widths)), owners.shape)
        lows, owners = lows[:, kept], owners[kept]
    is_hiding = np.zeros(is_mixed.shape, dtype=bool)
    is_hiding.flat[list(found)] = True
    return is_mixed, is_hiding, np.array([found[owner] for owner in sorted(found)]).reshape(-1, grid.dim).T


def _is_undecided(condition: Field, lows: list[Floats], highs: list[Floats]) -> np.ndarray:
    surely, possibly = condition.bounds([*lows, 0.0], [*highs, 0.0])
    return np.asarray(surely < possibly)
