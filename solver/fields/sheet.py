"""A function of x and y, given as a table: bilinear between its points, and constant beyond its edges."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.samples import MAX_ROWS, read_column, rising_column
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError


@dataclass(frozen=True, repr=False)
class Sheet:
    x: tuple[float, ...]
    y: tuple[float, ...]
    value: tuple[tuple[float, ...], ...]  # [x][y], as a solution's u

    @classmethod
    def read(cls, key: str, table: Mapping[str, Any]) -> Self:
        if set(table) != {"x", "y", "value"}:
            raise ProblemError(key, "as a table in the plane must have the three keys x, y and value")
        x, y = (rising_column(key, name, table[name]) for name in "xy")
        if len(x) * len(y) > MAX_ROWS:
            raise ProblemError(key, f"has {len(x):,} × {len(y):,} points, over the limit of {MAX_ROWS:,}")
        rows = list(np.asanyarray(table["value"])) if getattr(table["value"], "ndim", 0) == 2 else table["value"]
        shape = f"value must hold a list for each of the {len(x)} x, with a number for each of the {len(y)} y"
        if not isinstance(rows, list | tuple) or len(rows) != len(x):
            raise ProblemError(key, shape)
        if any(not isinstance(row, list | tuple | np.ndarray) or len(row) != len(y) for row in rows):
            raise ProblemError(key, shape)
        value = tuple(tuple(read_column(key, "value", row).tolist()) for row in rows)
        return cls(tuple(x.tolist()), tuple(y.tolist()), value)

    @cached_property
    def _values(self) -> Floats:
        return np.array(self.value)

    def at(self, x: Any, y: Any) -> Floats:
        (i, a), (j, b), values = _cell(self.x, x), _cell(self.y, y), self._values
        below, above = ((1 - a) * values[i, row] + a * values[i + 1, row] for row in (j, j + 1))
        return np.asarray((1 - b) * below + b * above)

    def to_dict(self) -> dict[str, Any]:
        return {"x": list(self.x), "y": list(self.y), "value": list(map(list, self.value))}

    def __repr__(self) -> str:
        digest = hashlib.sha256(np.r_[self.x, self.y, self._values.ravel()].tobytes()).hexdigest()
        return f"<table of {len(self.x)} × {len(self.y)} points, {digest[:16]}>"


def _cell(points: tuple[float, ...], places: Any) -> tuple[Any, Any]:
    """The point before each place, and the share of the way to the next."""
    position = np.interp(places, points, np.arange(len(points)))
    before = np.minimum(np.nan_to_num(position).astype(int), len(points) - 2)
    return before, position - before
