"""The columns of measurements, from a file or from a mapping such as a DataFrame."""

import math
import numbers
import os
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import MAX_ROWS
from fracheat.solver.fitting.reading_frames import named_columns_of
from fracheat.solver.support.column_index import check_same_index
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_file import read_columns
from fracheat.solver.tables.columns import Columns, Heading
from fracheat.solver.tables.written_numbers import Cell, value_of

MAX_BYTES = 2**26


def columns_of(source: Any, sheet: str | None) -> Columns:
    if isinstance(source, str | os.PathLike):
        source = _content(source)
    if isinstance(source, bytes | bytearray):
        if len(source) > MAX_BYTES:
            raise ProblemError("data", f"is larger than the limit of {MAX_BYTES // 2**20} MB; thin it out")
        return read_columns(bytes(source), MAX_ROWS, measured=True, sheet=sheet)
    if sheet is not None:
        raise ProblemError("sheet", "is given, but the data are no workbook")
    if (pairs := named_columns_of(source)) is not None:
        return _from_pairs(pairs)
    kinds = 'a path, or a mapping of columns such as {"t": …, "x": …, "u": …}'
    raise ProblemError("data", f"must be {kinds}, not {type(source).__name__}")


def _content(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ProblemError("data", f"cannot read {os.fspath(path)[:200]}: {cause}") from None


def _from_pairs(pairs: list[tuple[str, Any]]) -> Columns:
    names = [name for name, _ in pairs]
    arrays = [_array(name, given) for name, (_, given) in zip(names, pairs, strict=True)]
    lengths = {len(array): name for name, array in zip(names, arrays, strict=True) if array.ndim}
    if len(lengths) > 1:
        listed = ", ".join(f"{name[:40]!r} has {length:,}" for length, name in list(lengths.items())[:5])
        raise ProblemError("data", f"has columns of different lengths: {listed}")
    check_same_index("data", pairs)
    count = next(iter(lengths), 0)
    if not count:
        raise ProblemError("data", "has no rows; give each column as a list or an array")
    cells = [_cells(array) if array.ndim else _cells(array.reshape(1)) * count for array in arrays]
    # No decimal comma here, since nothing tells it from thousands.
    values = [[math.nan if isinstance(c, str) and "," in c else value_of(c, ".") for c in column] for column in cells]
    return Columns([Heading(names, True)], cells, np.array(values), [f"row {n + 1}" for n in range(count)])


def _array(name: str, given: Any) -> np.ndarray:
    is_listed = isinstance(given, list | tuple | range)
    if is_listed and len(given) > MAX_ROWS:
        array = np.broadcast_to(0, len(given))
    else:
        try:
            array = np.array(given, dtype=object) if is_listed else np.asanyarray(given)
        except (TypeError, ValueError):
            raise ProblemError("data", f"the column {name[:40]!r} is no list or array of numbers") from None
    if array.ndim > 1:
        raise ProblemError("data", f"the column {name[:40]!r} has the shape {array.shape}; flatten it, with the others")
    if array.size > MAX_ROWS:
        raise ProblemError("data", f"has {array.size:,} rows, more than the limit of {MAX_ROWS:,}; thin it out")
    return array


def _cells(array: np.ndarray) -> list[Cell]:
    if array.dtype.kind in "fiu":
        return np.ma.filled(array.astype(float), np.nan).tolist()
    if array.dtype.kind in "mM":  # in nanoseconds, these would become whole numbers
        array = array.astype(f"{array.dtype.kind}8[us]")
    return list(map(_cell, array.tolist()))


def _cell(value: Any) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    return "" if value is None else str(value).strip()
