"""A function of x, t or u, given as a table: linear between its points, and constant beyond its ends."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.column_index import check_same_index
from fracheat.solver.support.errors import ProblemError

MAX_ROWS = 20_000


@dataclass(frozen=True, repr=False)
class Samples:
    x: tuple[float, ...]
    value: tuple[float, ...]
    variable: str = "x"

    @classmethod
    def read(cls, key: str, table: Mapping[str, Any], variable: str = "x") -> Self:
        if set(table) != {variable, "value"}:
            raise ProblemError(key, f"as a table must have the two keys {variable} and value, each a list of numbers")
        check_same_index(key, table.items())
        x, value = rising_column(key, variable, table[variable]), read_column(key, "value", table["value"])
        if len(x) != len(value):
            raise ProblemError(key, f"has {len(x)} numbers in {variable} but {len(value)} in value")
        return cls(tuple(x.tolist()), tuple(value.tolist()), variable)

    @cached_property
    def columns(self) -> Floats:
        return np.array([self.x, self.value])

    def at(self, x: Any) -> Floats:
        return np.asarray(np.interp(x, self.columns[0], self.columns[1]))

    def to_dict(self) -> dict[str, list[float]]:
        return {self.variable: list(self.x), "value": list(self.value)}

    def __repr__(self) -> str:
        return f"<table of {len(self.x)} points, {hashlib.sha256(self.columns.tobytes()).hexdigest()[:16]}>"


def rising_column(key: str, name: str, items: Any) -> Floats:
    x = read_column(key, name, items)
    for index in np.flatnonzero(x[1:] <= x[:-1]):
        raise ProblemError(key, f"{name} must rise, but {x[index + 1]:g} follows {x[index]:g}")
    return x


def read_column(key: str, name: str, items: Any) -> Floats:
    if np.ma.is_masked(items):
        raise ProblemError(key, f"{name} has masked entries; leave those rows out, or fill them")
    items = np.asarray(items).tolist() if hasattr(items, "__array__") else items
    if not isinstance(items, list | tuple) or not 2 <= len(items) <= MAX_ROWS:
        raise ProblemError(key, f"{name} must be a list of 2 to {MAX_ROWS:,} numbers")
    for item in items:
        if (
            isinstance(item, bool)
            or not isinstance(item, int | float | np.integer | np.floating)
            or not -1e300 < item < 1e300
        ):
            raise ProblemError(key, f"{name} must hold finite numbers, not {str(item)[:40]!r}")
    return np.array(items, dtype=float)
