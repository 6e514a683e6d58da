"""Measurements as plain columns and as CSV, which the reader takes for the same measurements again."""

import csv
import io
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.support.arrays import Floats


def named_columns(data: Measurements) -> dict[str, np.ndarray]:
    """Return one series in the long layout, with the standard names. Replicates count from 1."""
    own = {"experiment": data.experiment.label} if data.experiment.label else {}
    columns: dict[str, Any] = {
        name: np.full(len(data.t), value) for name, value in (own | data.experiment.conditions).items()
    }
    columns |= data.coordinates | {data.quantity: data.values}
    columns |= {} if data.stated_sigma is None else {"sigma": data.sigma}
    return columns | ({} if data.replicate is None else {"replicate": data.replicate + 1})


def named_tables(data: Measurements) -> Any:
    """Return a table for each series, as `fit` takes them. An observable keeps the unit that labels it."""
    tables = []
    for part in data.parts:
        unit = part.units.get(part.observable)
        labelled = {part.observable: f"{part.observable} ({unit})"} if unit else {}
        rows = [named_columns(own) for own in (part.start, part) if own]  # the errors of a measured u₀ count too
        tables.append(
            {labelled.get(name, name): np.concatenate([own[name] for own in rows]).tolist() for name in rows[-1]}
        )
    return tables if data.several else tables[0]


def as_csv(data: Measurements, **more: Floats) -> str:
    """Return the data with every digit. `more` are further columns, and a quantity is blank in the rows of another."""
    rows: list[dict[str, Any]] = [{} for _ in data.t]
    for part, numbers in zip(data.parts, data.rows_of, strict=True):
        for name, column in (named_columns(part) | {name: own[numbers] for name, own in more.items()}).items():
            for number, cell in zip(numbers.tolist(), column.tolist(), strict=True):
                rows[number][name] = _as_text(cell) if isinstance(cell, str) else cell
    names = sorted({name: None for numbers in data.rows_of for name in rows[numbers[0]]}, key=more.__contains__)
    writer = csv.DictWriter(stream := io.StringIO(), names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def _as_text(label: str) -> str:
    """Return the label such that a spreadsheet does not take it for a formula."""
    return f"'{label}" if label[0] in "=+-@" else label
