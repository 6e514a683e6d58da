"""Read the measurements of a study from one table or from several."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from fracheat.solver.fitting.measurements import MAX_EXPERIMENTS
from fracheat.solver.fitting.reading.experiments import as_one_study
from fracheat.solver.fitting.reading.read import ParsedTable, read_measurements
from fracheat.solver.fitting.reading.sources import columns_of
from fracheat.solver.fitting.reading.understood import about_experiments
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_names import bare_name
from fracheat.solver.tables.columns import Columns


def read_study(source: Any, **options: Any) -> ParsedTable:
    """Return `read_measurements` of a table, of a list of them, or of a mapping of labels to them.

    The result has the columns of the first, or of the first that makes no data.
    """
    if (tables := _labelled(source)) is None:
        return read_measurements(source, **options)
    if not 1 <= len(tables) <= MAX_EXPERIMENTS:
        raise ProblemError("data", f"must have 1 to {MAX_EXPERIMENTS} tables, not {len(tables):,}")
    read, studied = {}, []
    for label, table in tables.items():
        try:
            own = read[label] = read_measurements(table, **options)
        except ProblemError as error:
            raise ProblemError(error.key, f"in {label[:40]!r}: {error.cause}") from None
        if options.get("roles") and list(map(bare_name, own.names)) != list(
            map(bare_name, next(iter(read.values())).names)
        ):
            raise ProblemError(
                "data", f"{label[:40]!r} has other columns than the first table; give them the same headers"
            )
        if own.data is None:
            return replace(own, ambiguity=f"in {label[:40]!r}, {own.ambiguity}")
        studied.append(own.data)

    data = as_one_study(studied, list(tables))
    own_notes = {note for table in studied for note in about_experiments(table)}

    def gathered(texts: dict[str, list[str]]) -> list[str]:
        shared = [text for text in next(iter(texts.values())) if all(text in own for own in texts.values())]
        return shared + [f"{label}: {text}" for label, own in texts.items() for text in own if text not in shared]

    return replace(
        next(iter(read.values())),
        data=data,
        skipped=sum(own.skipped for own in read.values()),
        notes=gathered({label: [note for note in own.notes if note not in own_notes] for label, own in read.items()})
        + about_experiments(data),
        warnings=gathered({label: own.warnings for label, own in read.items()}),
    )


def first_columns(source: Any, sheet: str | None) -> Columns:
    """Return the columns of the table, or of the first of several."""
    try:
        return columns_of(next(iter((_labelled(source) or {"": source}).values())), sheet)
    except ProblemError as error:
        raise ProblemError("data", error.cause) from None


def _labelled(source: Any) -> dict[str, Any] | None:
    """Return several tables by their labels, or None if the source is one table or none."""
    if isinstance(source, Mapping) and source and all(map(_is_table, source.values())):
        return {str(label): table for label, table in source.items()}
    if not (isinstance(source, list | tuple) and all(map(_is_table, source))):
        return None
    names = [os.fspath(table) if isinstance(table, str | os.PathLike) else "" for table in source]
    return dict(zip(file_labels(names), source, strict=True))


def file_labels(names: Sequence[str]) -> list[str]:
    """Return the names of files without folder and suffix or, if those do not tell them apart, their numbers."""
    stems = [PurePath(name).stem[:60] for name in names]
    return stems if all(stems) and len(set(stems)) == len(stems) else [str(n + 1) for n in range(len(names))]


def _is_table(source: Any) -> bool:
    kinds = str | bytes | os.PathLike | Mapping
    has_fields = getattr(getattr(source, "dtype", None), "names", None)
    return bool(
        isinstance(source, kinds)
        or has_fields
        or hasattr(type(source), "columns")
        or hasattr(type(source), "data_vars")
    )
