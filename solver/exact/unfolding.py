"""A domain's data, mirrored in its walls. They then live on a centred torus, or on the whole space, with no walls."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.samples import Samples
from fracheat.solver.model.grid import OPEN, PERIODIC, VALUE, Line
from fracheat.solver.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Unfolding:
    """One axis. Its unfolded coordinate y is 0 on a wall, or else in the middle, and has a point every `step`."""

    line: Line
    step: float

    @property
    def scale(self) -> float:
        return self.line.h / self.step

    @property
    def has_wall(self) -> bool:
        return not set(self.line.ends) <= {OPEN, PERIODIC}

    @property
    def points(self) -> int:
        """Of the unfolded axis. Unlike walls repeat after two mirror images."""
        line = self.line
        if OPEN in line.ends:
            return 2 * (line.steps if self.has_wall else line.points // 2) + 1
        return line.steps * (1 if line.is_periodic else 2 * len(set(line.ends)))

    def indices(self, points: int) -> Integers:
        """Where the domain's points lie on an unfolded axis of so many."""
        own = np.arange(self.line.points)
        return own if self.line.is_periodic else (points // 2 + self._direction * (own - int(self._anchor))) % points

    def place(self, y: Any) -> tuple[Floats, Any]:
        """The x that y is an image of, and the sign that the data take there."""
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

    def box(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Any]:
        """The ends of an interval's image, and its sign, which is 0 if it has both."""
        turns = self._length * np.arange(-1, 2) if OPEN not in self.line.ends else [0.0]
        images = [self.place(y) for y in (low, high, *(np.clip(turn, low, high) for turn in turns if self.has_wall))]
        x, signs = (np.array(np.broadcast_arrays(*part)) for part in zip(*images, strict=True))
        is_one_sign = (np.ptp(signs, axis=0) == 0) & (high - low < self._length)
        return x.min(axis=0), x.max(axis=0), np.where(is_one_sign | (VALUE not in self.line.ends), signs[0], 0)

    def images(self, x: Floats) -> Floats:
        """Every y for these places, and for the walls."""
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


class Unfolded(Field):
    """`floor` ± (u₀ − lift), along the axes that are `kept`. The floor tells a survey how large the rounding is."""

    def __init__(
        self, initial: Field, maps: Sequence[Unfolding], kept: Sequence[int], lift: Lift, floor: float = 0.0
    ) -> None:
        vars(self).update(vars(initial))
        self._initial, self.maps, self.kept, self._lift, self._floor = initial, tuple(maps), tuple(kept), lift, floor
        self.variables = (*AXES[: len(kept)], "t")
        self.depends_on = frozenset(
            name
            for name, axis in zip(AXES, kept, strict=False)
            if AXES[axis] in initial.depends_on or VALUE in maps[axis].line.ends
        )
        if initial.table is not None and self.kept == (0,):
            y = maps[0].images(initial.table.columns[0])
            self.table = Samples(tuple(y.tolist()), tuple(self(y, 0.0).tolist()))
        else:
            self.table = None

    def along(self, axis: int) -> "Unfolded":
        """On the line through y = 0."""
        return Unfolded(self._initial, self.maps, [self.kept[axis]], self._lift, self._floor)

    @property
    def identity(self) -> Hashable:
        own = self._initial.identity
        return None if own is None else (own, self.maps, self.kept, self._lift, self._floor)

    def __call__(self, *coordinates: Any, u: Any = None) -> Floats:
        return np.broadcast_to(self._values(coordinates, strict=True), np.broadcast(*coordinates).shape)

    def bounds(self, lows: Sequence[Any], highs: Sequence[Any]) -> tuple[Any, Any]:
        boxes = zip(self.maps, self._on_all_axes(lows), self._on_all_axes(highs), strict=True)
        starts, ends, signs = zip(*(unfolding.box(low, high) for unfolding, low, high in boxes), strict=True)
        low, high = self._initial.bounds((*starts, 0.0), (*ends, 0.0))
        lifts, sign = (self._lift(*starts), self._lift(*ends)), np.prod(np.broadcast_arrays(*signs), axis=0)
        low, high = low - np.maximum(*lifts), high - np.minimum(*lifts)
        low, high = (
            np.select([sign > 0, sign < 0], [one, -other], wider(one, -other))
            for one, other, wider in ((low, high, np.minimum), (high, low, np.maximum))
        )
        return self._floor + low, self._floor + high

    def rounding(self, *coordinates: Any) -> Floats:
        """That of x itself counts too. It is large where the domain lies far from 0."""
        x, _ = self._places(coordinates)
        here, above, below = (self._initial.unchecked(*(a + n * np.spacing(a) for a in x), 0.0) for n in (0, 2, -2))
        with np.errstate(invalid="ignore"):
            shift = np.nan_to_num(np.fmin(np.abs(above - here), np.abs(below - here)))
        return np.asarray(self._initial.rounding(*x, 0.0) + shift)

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        x, sign = self._places(coordinates)
        values = self._initial(*x, 0.0) if strict else self._initial.unchecked(*x, 0.0)
        return np.asarray(self._floor + sign * (values - self._lift(*x)))

    def _places(self, coordinates: Sequence[Any]) -> tuple[list[Floats], Any]:
        places: list[Floats] = []
        sign = 1.0
        for unfolding, y in zip(self.maps, self._on_all_axes(coordinates), strict=True):
            x, flip = unfolding.place(y)
            places, sign = [*places, x], sign * flip
        return places, sign

    def _on_all_axes(self, coordinates: Sequence[Any]) -> list[Any]:
        given: Mapping[int, Any] = dict(zip(self.kept, coordinates, strict=False))
        return [np.asarray(given.get(axis, 0.0), dtype=float) for axis in range(len(self.maps))]
