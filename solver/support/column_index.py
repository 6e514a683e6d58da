"""Columns from pandas or xarray label their rows. Pairing them by position is right only if the labels agree."""

from collections.abc import Iterable
from typing import Any

from fracheat.solver.support.errors import ProblemError


def check_same_index(key: str, columns: Iterable[tuple[Any, Any]]) -> None:
    """Raise ProblemError for `key` if two of the (name, column) pairs label their rows differently."""
    indexed = [(str(name)[:40], index) for name, column in columns if (index := _index_of(column)) is not None]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            found = f"the columns {indexed[0][0]!r} and {name!r} have different indexes, so their rows may not match"
            remedy = "Align them in one DataFrame, or pair them by position with .to_numpy()"
            raise ProblemError(key, f"{found}. {remedy}")


def _index_of(column: Any) -> Any:
    """Return the pandas index of a Series or of a DataArray, and None for anything else."""
    index = next(iter(column.indexes.values()), None) if hasattr(column, "indexes") else getattr(column, "index", None)
    return index if hasattr(index, "equals") else None
