"""A shape within the domain, stated by a condition such as x² + y² < 1, and fields that need no value outside it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import scipy

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula
from fracheat.solver.model.grid import Grid
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.errors import ProblemError

_HALVINGS = 30  # of a link, in search of the boundary: they leave 1e-9 of a step
_SAMPLES = {1: 256, 2: 12, 3: 4}  # along each axis of a cell that the boundary may cut, by dimension


@dataclass(frozen=True)
class Region:
    """u is solved where the `condition` holds, and elsewhere it is `value`. Both take the coordinates and then t."""

    condition: Field
    value: Field

    def holds(self, *places: Any) -> np.ndarray:
        """Return whether the condition holds at these places, which broadcast. Where it is undefined, it does not."""
        return np.broadcast_to(self.condition.unchecked(*places, 0.0) > 0, np.broadcast(*places).shape)

    def inside(self, grid: Grid) -> np.ndarray:
        """Return, in the grid's shape, whether the condition holds at each point. The box's walls may be among them."""
        return _inside(self.condition, grid)

    def crossing(self, starts: Sequence[Floats], ends: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
        """Return the share of each way, from inside to outside, at which it leaves; and a place just outside there."""
        low, high, places = np.zeros(len(starts[0])), np.ones(len(starts[0])), list(ends)
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            middles = [start + share * (end - start) for start, end in zip(starts, ends, strict=True)]
            is_in = self.holds(*middles)
            low, high = np.where(is_in, share, low), np.where(is_in, high, share)
            places = [np.where(is_in, old, new) for old, new in zip(places, middles, strict=True)]
        return high, places

    def volumes(self, grid: Grid) -> Floats:
        """Return weights in the grid's shape for an integral over the region. They are 0 outside it.

        A point has the part of its cell that lies in the region, and those of the outside points nearest to it.
        """
        inside, count = self.inside(grid), _SAMPLES[grid.dim]
        volumes = math.prod(open_mesh([line.widths for line in grid.lines])) * np.ones(grid.shape)
        near = np.nonzero(scipy.ndimage.maximum_filter(inside, 3) != scipy.ndimage.minimum_filter(inside, 3))
        shares = (np.indices([count] * grid.dim).reshape(grid.dim, -1) + 0.5) / count
        places = []
        for line, index, share in zip(grid.lines, near, shares, strict=True):
            low = np.maximum(line.x[index] - line.h / 2, line.x[0])
            places.append(low[:, None] + line.widths[index, None] * share)
        filled = inside.astype(float)
        filled[near] = self.holds(*places).mean(axis=1)
        nearest = scipy.ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
        owners = np.ravel_multi_index(tuple(nearest), grid.shape).ravel()
        return np.bincount(owners, (volumes * filled).ravel(), grid.size).reshape(grid.shape).astype(float)


@lru_cache(maxsize=4)
def _inside(condition: Field, grid: Grid) -> np.ndarray:
    return np.broadcast_to(condition.unchecked(*grid.coordinates, 0.0) > 0, grid.shape)


class FieldInRegion(Field):
    """A field that needs no value outside a region. Where it has none there, it is 0.

    With `outside`, it is that other field everywhere outside the region. `in_time` says that t may be other than 0.
    """

    _region: Region
    _condition: Formula
    _outside: Field | None

    @classmethod
    def of(cls, field: Field, region: Region, outside: Field | None = None, in_time: bool = False) -> Self:
        own = object.__new__(cls)
        vars(own).update(vars(field), _region=region, _condition=region.condition.formula, _outside=outside)
        if outside is not None:
            own.depends_on |= region.condition.depends_on | (outside.depends_on - (set() if in_time else {"t"}))
        return own

    @property
    def identity(self) -> Any:
        parts = super().identity, self._region.condition.identity, self._outside.identity if self._outside else 0
        return None if None in parts else parts

    @property
    def is_zero(self) -> bool:
        return super().is_zero and (self._outside is None or self._outside.is_zero)

    def bounds(self, lows: Sequence[Any], highs: Sequence[Any]) -> tuple[Any, Any]:
        low, high = super().bounds(lows, highs)
        if self._outside is None:
            return low, high
        boxes = {name: (np.float64(value),) * 2 for name, value in self._parameters.items()}
        boxes |= dict(zip(self.variables, zip(lows, highs, strict=True), strict=True))
        surely, possibly = self._condition.bounds(boxes)
        least, most = self._outside.formula.bounds(boxes) if self._outside.formula else (-np.inf, np.inf)
        low, high = np.where(possibly > 0, low, least), np.where(possibly > 0, high, most)
        return np.where(surely > 0, low, np.fmin(low, least)), np.where(surely > 0, high, np.fmax(high, most))

    def _prepared(self, space: Sequence[Floats]) -> Field:
        known = self._parameters | dict(zip(self.variables, space, strict=False))
        return super()._prepared(space)._with(_condition=self._condition.given(known))

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        named = self._parameters | dict(zip(self.variables, coordinates, strict=True))
        try:
            values = super()._values(coordinates, strict)
        except ProblemError:  # a callable may raise outside
            inside, *points = np.broadcast_arrays(self._condition(named) > 0, *coordinates)
            values = np.zeros(inside.shape)
            values[inside] = super()._values([axis[inside] for axis in points], strict)
        if self._outside is not None:
            places = (named[name] for name in self._outside.variables)
            inside, *points = np.broadcast_arrays(self._condition(named) > 0, *places)
            values = np.where(inside, values, 0.0)
            if not inside.all():
                read = self._outside if strict else self._outside.unchecked
                values[~inside] = read(*(axis[~inside] for axis in points))
            return values
        least, most = np.min(values, initial=0), np.max(values, initial=0)
        if most < np.inf and (least >= 0 if self.non_negative else least > -np.inf):
            return values
        is_valid = np.isfinite(values) & ((values >= 0) | (not self.non_negative))
        return np.where(is_valid | (self._condition(named) > 0), values, 0.0)
