"""The Dirichlet points of a grid, and the values that lie beyond its sides."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.domain import Side, read_beyond
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE, ZERO
from fracheat.solver.space.lattice.cut_links import unknowns_of
from fracheat.solver.support.arrays import Floats

_LARGEST_CACHED = 2**15  # places; it bounds the cache of exterior values at 64 MB
_ON_THE_WALL = 1e-6  # of a step: a place that rounding has put so little past a wall is still inside


class LatticeBoundary:
    """All values are of U = u − level. Those at the times `t` are evaluated together, which is quicker.

    `dirichlet` has the flat indices of the points on value walls, and of those outside a region. `exterior` has the
    field that gives u beyond each value, open or zero side; on a spectral one, it is read on the wall only.
    """

    def __init__(self, equation: Equation, level: float, t: ArrayLike = ()) -> None:
        self.grid, self._level, domain = equation.grid, level, equation.domain
        self._is_frozen, self.is_absorbing = domain.is_frozen, domain.is_absorbing
        self._walls = {side: equation.walls[side] for side in domain.sides(VALUE)}
        self.exterior = dict(self._walls)
        if cut_sides := list(domain.sides(OPEN, ZERO)):
            initial = Field.zero("exterior", equation.dim) if self.is_absorbing else equation.initial
            self.exterior |= dict.fromkeys(cut_sides, initial.at_start())
        on_walls = [side.indices(self.grid) for side in self._walls]
        self.dirichlet, self._owners, self._counts = np.unique(
            np.concatenate([np.zeros(0, dtype=np.int64), *on_walls]), return_inverse=True, return_counts=True
        )
        self._shares = np.array([np.isin(self.dirichlet, points) / self._counts for points in on_walls])
        self.region, self.jumps_leave = equation.region, bool(equation.sides_jumped_over)
        self.spectral_sides = [side for side in self._walls if side.name in domain.spectral]
        if self.region is not None:
            self.dirichlet = np.flatnonzero(~unknowns_of(self.region, self.grid))
        fields = self.exterior.values()
        self.is_steady = not any("t" in field.depends_on for field in fields)
        # Such values need no sum over the lattice outside, unless they differ along two axes.
        self.is_constant_by_side = all(field.depends_on.isdisjoint(AXES) for field in fields)
        self.is_uniform = self.is_constant_by_side and len({field.identity or id(field) for field in fields}) == 1
        self.reads_outside = self._is_frozen or not self.is_constant_by_side
        self._t, self._last_time = np.asarray(t), np.nan
        self._last_values: Floats = np.zeros(0)
        self._series: dict[Side, Floats] = {}

    def dirichlet_values(self, t: float) -> Floats:
        """Return U at the Dirichlet points. Where two walls meet, it is the mean of their values."""
        if len(self.dirichlet) and t != self._last_time and (np.isnan(self._last_time) or not self.is_steady):
            self._last_time = t
            if self.region is not None and self.is_constant_by_side:
                self._last_values = np.full(len(self.dirichlet), self.constant_beyond(next(iter(self._walls)), t))
            elif self.region is not None:
                self._last_values = self._at_dirichlet_points(np.array(t)) - self._level
            elif self.is_constant_by_side:
                self._last_values = np.array([self.constant_beyond(side, t) for side in self._walls]) @ self._shares
            else:
                parts = [np.ravel(field(*side.points(self.grid), t)) for side, field in self._walls.items()]
                self._last_values = np.bincount(self._owners, np.concatenate(parts) - self._level) / self._counts
        return self._last_values

    @cached_property
    def _at_dirichlet_points(self) -> Callable[[Floats], Floats]:
        """The value outside a region at those points, as a function of t."""
        assert self.region is not None
        index = np.unravel_index(self.dirichlet, self.grid.shape)
        return self.region.value.in_time(*(x[own] for x, own in zip(self.grid.axes, index, strict=True)))

    def on_side(self, side: Side, t: float) -> Floats:
        """Return U at the points of a value wall, by its own field."""
        return self._walls[side](*side.points(self.grid), t) - self._level

    def at_exits(self, places: list[Floats], t: float) -> Floats:
        """Return U at places that all lie outside the box, or outside the region if there is one."""
        return self.outside(places, t) if self.region is None else self.region.value(*places, t) - self._level

    def constant_beyond(self, side: Side, t: float) -> float:
        """Return U beyond a side whose field does not depend on the place."""
        if (n := self._t.searchsorted(t)) == len(self._t) or self._t[n] != t:
            return float(self._read(side, [np.zeros(())] * self.grid.dim, t))
        if side not in self._series:
            times = self._t * (side.kind == VALUE)
            self._series[side] = self.exterior[side](*[0.0] * self.grid.dim, times) - self._level
        return float(self._series[side][n])

    def outside(self, places: list[Floats], t: float, inside: float = 0.0) -> Floats:
        """Return U at places outside the box, and `inside` at the others. In a corner, the farther side counts."""
        if self._is_frozen or self.is_absorbing:
            return self._read(next(iter(self.exterior)), places, t)
        lines, shape, places = self.grid.lines, np.broadcast_shapes(*map(np.shape, places)), [*places]
        for axis, line in enumerate(lines):
            if line.is_periodic or any(line.mirrors):
                places[axis] = line.x[0] + line.h * line.folded((places[axis] - line.x[0]) / line.h)
        values, farthest = np.full(shape, inside), np.full(shape, _ON_THE_WALL * min(self.grid.spacing))
        owners = np.full(shape, -1)
        for number, side in enumerate(self.exterior):
            distance = (places[side.axis] - lines[side.axis].x[-side.end]) * (2 * side.end - 1)
            owners, farthest = np.where(distance > farthest, number, owners), np.maximum(distance, farthest)
        for number, side in enumerate(self.exterior):
            if (own := owners == number).any():
                values[own] = self._read(side, [np.broadcast_to(axis, shape)[own] for axis in places], t)
        return values

    def _read(self, side: Side, places: list[Floats], t: float) -> Floats:
        field = self.exterior[side]
        if side in self.spectral_sides:
            wall = self.grid.axes[side.axis][-side.end]
            places = [np.full_like(x, wall) if axis == side.axis else x for axis, x in enumerate(places)]
        with read_beyond(side, is_centred=self.grid.lines[0].span is None):
            if side.kind == OPEN and len(places) == 1 and places[0].size <= _LARGEST_CACHED and field.identity:
                return _cached_values(field, places[0].tobytes()).reshape(places[0].shape) - self._level
            return field(*places, t if side.kind == VALUE else 0.0) - self._level


@lru_cache(maxsize=128)
def _cached_values(initial: Field, places: bytes) -> Floats:
    """Return u₀ at these places. While a slider moves, each solve reads the same data at the same far places."""
    return initial(np.frombuffer(places), 0.0)
