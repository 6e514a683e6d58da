"""A problem's walls on its grid: the points that they hold, and the values that lie beyond them."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.beyond import read_beyond
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, VALUE, ZERO
from fracheat.solver.support.arrays import Floats

_LARGEST_KEPT = 2**15  # points


class Walls:
    """All values are of U = u − level. Those at the times `t` are worked out together, which is quicker."""

    def __init__(self, equation: Equation, level: float, t: ArrayLike = ()) -> None:
        self.grid, self._level, domain = equation.grid, level, equation.domain
        self._is_frozen, self.is_absorbing = domain.is_frozen, domain.is_absorbing
        self.fluxes = {side: equation.walls[side] for side in domain.sides(FLUX)}
        self._values = {side: equation.walls[side] for side in domain.sides(VALUE)}
        self.beyond = dict(self._values)
        if open_sides := list(domain.sides(OPEN, ZERO)):
            initial = Field("exterior", "0", (*AXES[: equation.dim], "t"), 0) if self.is_absorbing else equation.initial
            self.beyond |= dict.fromkeys(open_sides, initial.at_start())
        on_walls = np.concatenate([np.zeros(0, dtype=np.int64), *(side.indices(self.grid) for side in self._values)])
        self.held, self._owners, self._counts = np.unique(on_walls, return_inverse=True, return_counts=True)
        self.is_steady = not any("t" in field.depends_on for field in self.beyond.values())
        # Flat values need no sum over the lattice outside, unless they differ along two axes.
        self.is_flat = all(field.depends_on.isdisjoint(AXES) for field in self.beyond.values())
        self.are_uniform = self.is_flat and len({field.identity or id(field) for field in self.beyond.values()}) == 1
        self.reads_outside = self._is_frozen or not self.is_flat
        self._t, self._held_at, self._held_values = np.asarray(t), np.nan, np.zeros(0)
        self._shares = np.array([np.isin(self.held, side.indices(self.grid)) / self._counts for side in self._values])
        self._flat_series: dict[Side, Floats] = {}

    def held_values(self, t: float) -> Floats:
        """Where two walls meet, the mean."""
        if len(self.held) and t != self._held_at and (np.isnan(self._held_at) or not self.is_steady):
            self._held_at = t
            if self.is_flat:
                self._held_values = np.array([self.flat_value(side, t) for side in self._values]) @ self._shares
            else:
                parts = [np.ravel(field(*side.points(self.grid), t)) for side, field in self._values.items()]
                self._held_values = np.bincount(self._owners, np.concatenate(parts) - self._level) / self._counts
        return self._held_values

    def face_share(self, side: Side) -> float:
        """Turns a flux into a rate at the wall's points, whose cells are half a step deep."""
        return 2 / self.grid.spacing[side.axis]

    def flat_value(self, side: Side, t: float) -> float:
        """Beyond a side whose values do not depend on the place."""
        if (n := self._t.searchsorted(t)) == len(self._t) or self._t[n] != t:
            return float(self._read(side, [np.zeros(())] * self.grid.dim, t))
        if side not in self._flat_series:
            self._flat_series[side] = (
                self.beyond[side](*[0.0] * self.grid.dim, self._t * (side.kind == VALUE)) - self._level
            )
        return float(self._flat_series[side][n])

    def outside(self, places: list[Floats], t: float, inside: float = 0.0) -> Floats:
        """Beyond two sides, the one that a place is farther beyond counts. Places within the box get `inside`."""
        if self._is_frozen or self.is_absorbing:
            return self._read(next(iter(self.beyond)), places, t)
        lines, shape = self.grid.lines, np.broadcast_shapes(*map(np.shape, places))
        for axis, line in enumerate(lines):
            if line.is_periodic or any(line.mirrors):
                places = [*places]
                places[axis] = line.x[0] + line.h * line.folded((places[axis] - line.x[0]) / line.h)
        values, farthest = np.full(shape, inside), np.full(shape, 1e-6 * min(self.grid.spacing))
        owners = np.full(shape, -1)
        for number, side in enumerate(self.beyond):
            distance = (places[side.axis] - lines[side.axis].x[-side.end]) * (2 * side.end - 1)
            owners, farthest = np.where(distance > farthest, number, owners), np.maximum(distance, farthest)
        for number, side in enumerate(self.beyond):
            if (own := owners == number).any():
                values[own] = self._read(side, [np.broadcast_to(axis, shape)[own] for axis in places], t)
        return values

    def _read(self, side: Side, places: list[Floats], t: float) -> Floats:
        with read_beyond(side, is_centred=self.grid.lines[0].span is None):
            if (
                side.kind == OPEN
                and len(places) == 1
                and places[0].size <= _LARGEST_KEPT
                and self.beyond[side].identity
            ):
                return _kept_values(self.beyond[side], places[0].tobytes()).reshape(places[0].shape) - self._level
            return self.beyond[side](*places, t if side.kind == VALUE else 0.0) - self._level


@lru_cache(maxsize=128)
def _kept_values(initial: Field, places: bytes) -> Floats:
    """While α or s moves, long jumps read the same data at the same far places."""
    return initial(np.frombuffer(places), 0.0)
