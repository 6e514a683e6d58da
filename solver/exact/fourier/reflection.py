"""A domain's data, reflected in its walls: oddly in a value wall, and evenly in a sealed one.

They then live on a centred torus, or on the whole space.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.model.grid import OPEN, PERIODIC, VALUE, Line
from fracheat.solver.support.arrays import Floats, Integers


@dataclass(frozen=True)
class ReflectedAxis:
    """An axis with its mirror images. Their coordinate y is 0 on a wall or in the middle, with a point every `step`."""

    line: Line
    step: float

    @property
    def scale(self) -> float:
        """dx/dy, up to its sign."""
        return self.line.h / self.step

    @property
    def has_wall(self) -> bool:
        return not set(self.line.ends) <= {OPEN, PERIODIC}

    @property
    def points(self) -> int:
        """The number of points with the images. Unlike walls repeat after two reflections."""
        line = self.line
        if OPEN in line.ends:
            return 2 * (line.steps if self.has_wall else line.points // 2) + 1
        return line.steps * (1 if line.is_periodic else 2 * len(set(line.ends)))

    def indices(self, points: int) -> Integers:
        """Return where the domain's own points lie on a centred axis of so many points."""
        own = np.arange(self.line.points)
        return own if self.line.is_periodic else (points // 2 + self._direction * (own - int(self._anchor))) % points

    def place(self, y: Any) -> tuple[Floats, Any]:
        """Return the x that y is an image of, and the sign that the data take at y."""
        line, (near, far) = self.line, self.line.ends[:: self._direction]
        y, sign = np.asarray(y, dtype=float), np.ones(())
        if self.has_wall:
            sign, y = np.sign(y) if near == VALUE else sign, np.abs(y)
        if self.has_wall and far != OPEN:
            sign = np.where((y > self._length) & (far == VALUE), -sign, sign)
            y = np.minimum(y, 2 * self._length - y)
        x = line.at(np.array(self._anchor)) + self._direction * self.scale * y
        # A formula's comparisons must see the grid's own points, and a root must not see a place past a wall.
        steps = np.round(y / self.step + self._anchor % 1) - self._anchor % 1
        index = self._anchor + self._direction * steps
        on_grid = (steps * self.step == y) & (index >= 0) & (index < line.points)
        x = np.where(on_grid, line.x[np.where(on_grid, index, 0).astype(int)], x)
        assert line.span is not None
        limits = [np.inf * (2 * n - 1) if end == OPEN else line.span[n] for n, end in enumerate(line.ends)]
        return np.clip(x, limits[0], limits[1]), sign

    def interval(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Any]:
        """Return the range of x for y from `low` to `high`, and the data's sign there, which is 0 if it changes."""
        turns = self._length * np.arange(-1, 2) if OPEN not in self.line.ends else [0.0]
        images = [self.place(y) for y in (low, high, *(np.clip(turn, low, high) for turn in turns if self.has_wall))]
        x, signs = (np.array(np.broadcast_arrays(*part)) for part in zip(*images, strict=True))
        is_one_sign = (np.ptp(signs, axis=0) == 0) & (high - low < self._length)
        return x.min(axis=0), x.max(axis=0), np.where(is_one_sign | (VALUE not in self.line.ends), signs[0], 0)

    def images(self, x: Floats) -> Floats:
        """Return every y that is an image of these places, or of a wall."""
        y = (x - self.line.at(np.array(self._anchor))) / (self._direction * self.scale)
        if self.has_wall:
            y = np.r_[0, y[y > 0]]
            if OPEN not in self.line.ends:
                y = y[y < self._length]
                y = np.r_[y, self._length, 2 * self._length - y]
            y = np.r_[-y, y]
        return np.unique(y)

    @property
    def _length(self) -> float:
        return self.line.steps * self.step

    @property
    def _direction(self) -> int:
        return -1 if self.has_wall and self.line.ends[0] == OPEN else 1

    @property
    def _anchor(self) -> float:
        """The index of y = 0."""
        if self.has_wall:
            return 0 if self._direction > 0 else self.line.steps
        return self.line.points / 2 if self.line.is_periodic else self.line.points // 2


@dataclass(frozen=True)
class Lift:
    """A straight line along one axis that takes the walls' values."""

    value: float = 0.0
    slope: float = 0.0
    axis: int = 0
    origin: float = 0.0

    def __call__(self, *x: Floats) -> Any:
        return self.value + self.slope * (x[self.axis] - self.origin) if self.slope else self.value


class ReflectedData(Field):
    """`offset` ± (u₀ − lift), along the axes that are `kept`. The offset tells `InitialData` how large rounding is."""

    def __init__(
        self, initial: Field, maps: Sequence[ReflectedAxis], kept: Sequence[int], lift: Lift, offset: float
    ) -> None:
        vars(self).update(vars(initial))
        self._initial, self.maps, self.kept, self._lift, self._offset = initial, tuple(maps), tuple(kept), lift, offset
        self.variables = (*AXES[: len(kept)], "t")
        self.depends_on = frozenset(
            name
            for name, axis in zip(AXES, kept, strict=False)
            if AXES[axis] in initial.depends_on or VALUE in maps[axis].line.ends
        )
        self.table = None
        if initial.table is not None and self.kept == (0,):
            y = maps[0].images(initial.table.columns[0])
            self.table = LineTable(tuple(y.tolist()), tuple(self(y, 0.0).tolist()))

    def along(self, axis: int) -> "ReflectedData":
        """Return the data on the line through y = 0 along this axis."""
        return ReflectedData(self._initial, self.maps, [self.kept[axis]], self._lift, self._offset)

    @property
    def identity(self) -> Hashable:
        own = self._initial.identity
        return None if own is None else (own, self.maps, self.kept, self._lift, self._offset)

    def __call__(self, *coordinates: Any, u: Any = None) -> Floats:
        return np.broadcast_to(self._values(coordinates, strict=True), np.broadcast(*coordinates).shape)

    def bounds(self, lows: Sequence[Any], highs: Sequence[Any]) -> tuple[Any, Any]:
        boxes = map(ReflectedAxis.interval, self.maps, self._on_all_axes(lows), self._on_all_axes(highs))
        starts, ends, signs = zip(*boxes, strict=True)
        low, high = self._initial.bounds((*starts, 0.0), (*ends, 0.0))
        lifts, sign = (self._lift(*starts), self._lift(*ends)), np.prod(np.broadcast_arrays(*signs), axis=0)
        low, high = low - np.maximum(*lifts), high - np.minimum(*lifts)
        low, high = (
            np.select([sign > 0, sign < 0], [one, -other], wider(one, -other))
            for one, other, wider in ((low, high, np.minimum), (high, low, np.maximum))
        )
        return self._offset + low, self._offset + high

    def rounding(self, *coordinates: Any) -> Floats:
        """Return a bound on the rounding error, with that of x itself, which is large for a domain far from 0."""
        x, _ = self._places(coordinates)
        here, above, below = (self._initial.unchecked(*(a + n * np.spacing(a) for a in x), 0.0) for n in (0, 2, -2))
        with np.errstate(invalid="ignore"):
            shift = np.nan_to_num(np.fmin(np.abs(above - here), np.abs(below - here)))
        return np.asarray(self._initial.rounding(*x, 0.0) + shift)

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        x, sign = self._places(coordinates)
        values = self._initial(*x, 0.0) if strict else self._initial.unchecked(*x, 0.0)
        return np.asarray(self._offset + sign * (values - self._lift(*x)))

    def _places(self, coordinates: Sequence[Any]) -> tuple[Sequence[Floats], Any]:
        places, signs = zip(*map(ReflectedAxis.place, self.maps, self._on_all_axes(coordinates)), strict=True)
        return places, math.prod(signs)

    def _on_all_axes(self, coordinates: Sequence[Any]) -> list[Any]:
        given: Mapping[int, Any] = dict(zip(self.kept, coordinates, strict=False))
        return [np.asarray(given.get(axis, 0.0), dtype=float) for axis in range(len(self.maps))]
