"""The named columns of a mapping, of NumPy's records, or of a table from pandas, polars or xarray.

None of those libraries is imported: each is known by what it can do.
"""

import math
from typing import Any

from fracheat.solver.fitting.measurements import MAX_ROWS
from fracheat.solver.fitting.reading_roles import role_named
from fracheat.solver.support.errors import ProblemError

_Pairs = list[tuple[str, Any]]


def named_columns_of(source: Any) -> _Pairs | None:
    """Each column after its name, with an index or coordinates first. None if `source` is no table."""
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
    """A pivot table names what its numbered columns stand for, so that 10 becomes t=10."""
    parts = zip(levels, label, strict=True) if len(levels) > 1 else [(levels[0], label)]
    return " ".join(str(part) if level is None or isinstance(part, str) else f"{level}={part}" for level, part in parts)


def _from_xarray(source: Any) -> _Pairs:
    dataset = source if hasattr(type(source), "data_vars") else source.to_dataset(name=_name_of(source))
    if (count := math.prod(dataset.sizes.values())) > MAX_ROWS:
        raise ProblemError("data", f"has {count:,} values, more than the limit of {MAX_ROWS:,}; thin it out")
    if not dataset.sizes:
        return []
    frame, pairs = dataset.to_dataframe().reset_index(), []
    for name, column in frame.items():
        # A dimension without coordinates only counts its points, which must not pass for times.
        if name in dataset.variables or role_named(str(name)) == "replicate":
            unit = dataset[name].attrs.get("units")
            pairs.append((f"{name} ({unit})" if unit else str(name), column.to_numpy()))
    return pairs
