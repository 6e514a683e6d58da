"""Functions that are given as tables: linear between their points, and constant beyond their ends."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.validation import refuse_unit_objects
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.column_index import check_same_index
from fracheat.solver.support.errors import ProblemError

MAX_ROWS = 20_000
MAX_FORMULAS = 64  # among the values of one table


@dataclass(frozen=True, repr=False)
class LineTable:
    """A function of one `variable`, which is x, t or u. Its points are `x` in each case.

    As a problem states it, a value may be a formula in the parameters. `worked_out` gives the table of numbers.
    """

    x: tuple[float, ...]
    value: tuple[Any, ...]
    variable: str = "x"

    @classmethod
    def read(cls, key: str, table: Mapping[str, Any], variable: str = "x") -> Self:
        """Return the table that a user's mapping states, or raise ProblemError for `key`."""
        if set(table) != {variable, "value"}:
            raise ProblemError(key, f"as a table must have the two keys {variable} and value, each a list of numbers")
        check_same_index(key, table.items())
        x, given = _rising_column(key, variable, table[variable]), table["value"]
        if formulas := formulas_among(given):
            given = [0 if row in formulas else item for row, item in enumerate(given)]
        if len(formulas) > MAX_FORMULAS:
            raise ProblemError(
                key, f"has {len(formulas):,} texts among its values; at most {MAX_FORMULAS} may be formulas"
            )
        value = _read_column(key, "value", given).tolist()
        if len(x) != len(value):
            raise ProblemError(key, f"has {len(x)} numbers in {variable} but {len(value)} in value")
        return cls(tuple(x.tolist()), tuple(formulas.get(row, own) for row, own in enumerate(value)), variable)

    @cached_property
    def formulas(self) -> dict[int, str]:
        return formulas_among(self.value)

    def worked_out(self, key: str, parameters: Mapping[str, float]) -> tuple[Self, frozenset[str]]:
        """Return the table with numbers for its formulas, and the names that those use."""
        if not self.formulas:
            return self, frozenset()
        value, names = list(self.value), frozenset[str]()
        for row, text in self.formulas.items():
            formula = Formula.parse(key, text, list(parameters))
            value[row], names = float(formula(parameters)), names | formula.names
            if not abs(value[row]) < 1e300:
                raise ProblemError(key, f"value must hold finite numbers, not {text[:40]!r}")
        return replace(self, value=tuple(value)), names

    @cached_property
    def columns(self) -> Floats:
        return np.array([self.x, self.value])

    def at(self, x: Any) -> Floats:
        return np.asarray(np.interp(x, self.columns[0], self.columns[1]))

    def to_dict(self) -> dict[str, list[float]]:
        return {self.variable: list(self.x), "value": list(self.value)}

    def __repr__(self) -> str:
        content = repr((self.x, self.value)).encode() if self.formulas else self.columns.tobytes()
        return f"<table of {len(self.x)} points, {hashlib.sha256(content).hexdigest()[:16]}>"


def formulas_among(values: Any) -> dict[int, str]:
    """Return the texts in a table's list of values, by their rows."""
    is_listed = isinstance(values, list | tuple) and len(values) <= MAX_ROWS
    return {row: item for row, item in enumerate(values) if isinstance(item, str)} if is_listed else {}


@dataclass(frozen=True, repr=False)
class PlaneTable:
    """A function of x and y, which is bilinear on each cell."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    value: tuple[tuple[float, ...], ...]  # [x][y], as a solution's u

    @classmethod
    def read(cls, key: str, table: Mapping[str, Any]) -> Self:
        """Return the table that a user's mapping states, or raise ProblemError for `key`."""
        if set(table) != {"x", "y", "value"}:
            raise ProblemError(key, "as a table in the plane must have the three keys x, y and value")
        x, y = (_rising_column(key, name, table[name]) for name in "xy")
        if len(x) * len(y) > MAX_ROWS:
            raise ProblemError(key, f"has {len(x):,} × {len(y):,} points, over the limit of {MAX_ROWS:,}")
        rows = list(np.asanyarray(table["value"])) if getattr(table["value"], "ndim", 0) == 2 else table["value"]
        has_rows = isinstance(rows, list | tuple) and len(rows) == len(x)
        if not (has_rows and all(isinstance(row, list | tuple | np.ndarray) and len(row) == len(y) for row in rows)):
            shape = f"value must hold a list for each of the {len(x)} x, with a number for each of the {len(y)} y"
            raise ProblemError(key, shape)
        value = tuple(tuple(_read_column(key, "value", row).tolist()) for row in rows)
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
    """Return the index of the point before each place, and the share of the way to the next."""
    position = np.interp(places, points, np.arange(len(points)))
    before = np.minimum(np.nan_to_num(position).astype(int), len(points) - 2)
    return before, position - before


def _rising_column(key: str, name: str, items: Any) -> Floats:
    x = _read_column(key, name, items)
    for index in np.flatnonzero(x[1:] <= x[:-1]):
        raise ProblemError(key, f"{name} must rise, but {x[index + 1]:g} follows {x[index]:g}")
    return x


def _read_column(key: str, name: str, items: Any) -> Floats:
    refuse_unit_objects(key, items)
    if np.ma.is_masked(items):
        raise ProblemError(key, f"{name} has masked entries; leave those rows out, or fill them")
    items = np.asarray(items).tolist() if hasattr(items, "__array__") else items
    if not isinstance(items, list | tuple) or not 2 <= len(items) <= MAX_ROWS:
        raise ProblemError(key, f"{name} must be a list of 2 to {MAX_ROWS:,} numbers")
    for item in items:
        is_number = isinstance(item, int | float | np.integer | np.floating) and not isinstance(item, bool)
        if not (is_number and -1e300 < item < 1e300):
            raise ProblemError(key, f"{name} must hold finite numbers, not {str(item)[:40]!r}")
    return np.array(items, dtype=float)
