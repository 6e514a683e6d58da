"""The columns of measurements: from a file, a mapping, NumPy's records, or a table of pandas, polars or xarray.

None of those three libraries is imported: each is known by what it can do.
"""

import math
import numbers
import os
from typing import Any

import numpy as np

from fracheat.solver.fields.validation import refuse_unit_objects
from fracheat.solver.fitting.measurements import MAX_ROWS, too_many
from fracheat.solver.fitting.reading.roles import role_named
from fracheat.solver.support.column_index import check_same_index
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_file import read_columns
from fracheat.solver.tables.columns import Columns, Heading
from fracheat.solver.tables.written_numbers import Cell, value_of

MAX_BYTES = 2**26
_Pairs = list[tuple[str, Any]]


def columns_of(source: Any, sheet: str | None) -> Columns:
    """Return the columns of a path, of a file's bytes or of a table in memory. Raise ProblemError for anything else."""
    if isinstance(source, str | os.PathLike):
        source = _content(source)
    if isinstance(source, bytes | bytearray):
        if len(source) > MAX_BYTES:
            raise ProblemError("data", f"is larger than the limit of {MAX_BYTES // 2**20} MB; thin it out")
        return read_columns(bytes(source), MAX_ROWS, measured=True, sheet=sheet)
    if sheet is not None:
        raise ProblemError("sheet", "is given, but the data are no workbook")
    if (pairs := _pairs_of(source)) is not None:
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


def _from_pairs(pairs: _Pairs) -> Columns:
    """Return the columns with these names and contents. A single number fills its column."""
    names = [name for name, _ in pairs]
    arrays = [_array(name, given) for name, given in pairs]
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
    """Return one column as an array, of at most one dimension and MAX_ROWS entries."""
    refuse_unit_objects("data", given)
    is_listed = isinstance(given, list | tuple | range)
    if is_listed and len(given) > MAX_ROWS:
        raise too_many(len(given), "rows")
    try:
        array = np.array(given, dtype=object) if is_listed else np.asanyarray(given)
    except (TypeError, ValueError):
        raise ProblemError("data", f"the column {name[:40]!r} is no list or array of numbers") from None
    if array.ndim > 1:
        raise ProblemError("data", f"the column {name[:40]!r} has the shape {array.shape}; flatten it, with the others")
    if array.size > MAX_ROWS:
        raise too_many(array.size, "rows")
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


def _pairs_of(source: Any) -> _Pairs | None:
    """Return each column after its name, with an index or coordinates first; or None if `source` is no table."""
    kind = type(source)
    if hasattr(kind, "coords"):
        return _from_xarray(source)
    if hasattr(kind, "reset_index"):
        return _from_pandas(source.to_frame(_name_of(source)) if source.ndim == 1 else source)
    if hasattr(kind, "collect"):  # a LazyFrame, of which one row too many is enough to refuse it
        source = source.head(MAX_ROWS + 1).collect()
    if hasattr(source, "items"):
        return [(str(name), column) for name, column in source.items()]
    names = getattr(getattr(source, "dtype", None), "names", None) or getattr(source, "columns", None)
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        return [(name, source[name]) for name in names]
    return None


def _name_of(values: Any) -> Any:
    if values.name is None:
        raise ProblemError("data", f'is a {type(values).__name__} without a name; use .rename("u") or .rename("mass")')
    return values.name


def _from_pandas(frame: Any) -> _Pairs:
    columns = [(_header(label, frame.columns.names), column.to_numpy()) for label, column in frame.items()]
    names, levels = [name for name, _ in columns], []
    for n, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(n)
        # Whole numbers without a name only count the rows. Anything else may be the time, or a label such as Average.
        if str(name) not in names and (name is not None or level.dtype.kind not in "iu"):
            levels.append(("the index" if name is None else str(name), level.to_numpy()))
    return levels + columns


def _header(label: Any, levels: list[Any]) -> str:
    """Return a column's name. A pivot table names what its numbered columns stand for, so that 10 becomes t=10."""
    parts = zip(levels, label, strict=True) if len(levels) > 1 else [(levels[0], label)]
    return " ".join(str(part) if level is None or isinstance(part, str) else f"{level}={part}" for level, part in parts)


def _from_xarray(source: Any) -> _Pairs:
    dataset = source if hasattr(type(source), "data_vars") else source.to_dataset(name=_name_of(source))
    if (count := math.prod(dataset.sizes.values())) > MAX_ROWS:
        raise too_many(count, "values")
    if not dataset.sizes:
        return []
    frame, pairs = dataset.to_dataframe().reset_index(), []
    for name, column in frame.items():
        # A dimension without coordinates only counts its points, which must not pass for times.
        if name in dataset.variables or role_named(str(name)) == "replicate":
            unit = dataset[name].attrs.get("units")
            pairs.append((f"{name} ({unit})" if unit else str(name), column.to_numpy()))
    return pairs
