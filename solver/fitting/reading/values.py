"""From columns whose roles are known to measurements: one entry for each value, in any layout."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.measurements import MAX_ROWS, Measurements, too_many
from fracheat.solver.fitting.reading.headers import Ambiguity, header_coordinate, header_values
from fracheat.solver.fitting.reading.roles import COORDINATES, IN_HEADERS, VALUES, are_numbered
from fracheat.solver.fitting.reading.units import SHARES
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import check_labels, check_no_missing_code, kind_of
from fracheat.solver.tables.cell_rows import listed
from fracheat.solver.tables.column_file import text_of
from fracheat.solver.tables.columns import Columns
from fracheat.solver.tables.units import unit_of
from fracheat.solver.tables.written_numbers import is_missing

# A mean that was rounded for a table lies within this share of the specimens' spread of their true mean.
_ROUNDING_OF_A_MEAN = 0.1


class Extracted(NamedTuple):
    """Measurements, and what was noticed while they were taken from their columns."""

    data: Measurements
    skipped: int  # blank cells
    in_headers: list[float]  # the times or positions that the headers gave
    warnings: list[str]
    cells: tuple[Integers, Integers]  # the column and the row of each value in the table


def extract(
    columns: Columns,
    names: list[str],
    roles: list[str],
    layout: str,
    observed: Mapping[int, str],
    duration: float | None,
) -> Extracted:
    """Return the measurements as one series. Raise Ambiguity if the roles make none, and ProblemError for a bad cell.

    `observed` has the observable of each column that is named for one. A `duration` is the time of all rows.
    """
    roles = ["" if role in ("experiment", "condition") else role for role in roles]
    of = {role: [n for n, other in enumerate(roles) if other == role] for role in dict.fromkeys(roles) if role}
    _check_roles(names, of, layout, duration is not None)
    valued = of.get("u") or of["mass"]
    for role, own in of.items():
        if role != "replicate" and np.isnan(columns.values[own]).all():
            cell = next((cell for cell in columns.cells[own[0]] if cell != ""), "")
            instead = f". {str(cell)[:40]!r} is {kind_of(cell)}" * bool(kind_of(cell))
            raise Ambiguity(f"the column {names[own[0]][:40]!r} has no numbers, such as {role} needs{instead}")
    # Each part is [value column, row], or broadcasts to that.
    parts = {role: columns.numbers(own, gaps=True) for role, own in of.items() if role != "replicate"}
    for role, part in parts.items():
        if role not in COORDINATES or not np.all(np.diff(part) >= 0):  # a rising time may well end at 999
            check_no_missing_code(part, columns.places)
    for n in (n for n, role in enumerate(roles) if role in ("", "replicate")):
        check_labels(columns.cells[n], columns.places)
    value = "u" if "u" in parts else "mass"
    warnings = (
        _mean_caution([names[n] for n in valued], parts[value])
        if layout == "replicates" and len(set(observed.values())) < 2
        else []
    )
    if len(negative := parts[value][parts[value] < 0]) and set(negative) in ({-1}, {-9}):
        warnings.append(f"{negative[0]:g} is the only value below 0, and is kept. Delete it if it marks a missing one.")
    if "sigma" in of:
        warnings += _to_absolute(parts["sigma"], parts[value], [names[n] for n in of["sigma"]], names[valued[0]])
    if "replicate" in of:
        cells = columns.cells[of["replicate"][0]]
        parts["replicate"] = _numbered([None if is_missing(cell) else text_of(cell) for cell in cells])[None]
    parts |= {} if duration is None else {"t": np.full((1, len(columns.places)), duration)}
    blank = [np.isnan(part) for part in parts.values()]

    coordinates: list[float] = []
    quantities = [observed.get(n) for n in valued]
    repeats = [str(quantities[:n].count(quantity)) for n, quantity in enumerate(quantities)]
    labels = repeats if layout == "replicates" and len(set(repeats)) > 1 else None
    if headed := IN_HEADERS.get(layout):
        coordinates, labels = header_values([names[n] for n in valued], headed, columns.point)
        parts[headed] = np.array(coordinates)[:, None]
        for error, column in zip(of.get("sigma", []), valued, strict=False):
            of_error, coordinate = header_coordinate(names[error]), header_coordinate(names[column])
            if of_error and coordinate and of_error.role and of_error.number != coordinate.number:
                found = f"{names[error][:40]!r} stands for {names[column][:40]!r}"
                raise Ambiguity(f"{found}; put the errors in their order")
    if labels:
        if "replicate" in parts:
            raise Ambiguity("replicates are both in a column and side by side; keep one of the two")
        parts["replicate"] = _numbered(list(labels))[:, None]

    full = dict(zip(parts, np.broadcast_arrays(*parts.values()), strict=True))
    kept = ~np.any([np.isnan(part) for part in full.values()], axis=0)
    rows = np.flatnonzero(np.any([part.any(axis=0) for part in blank], axis=0))
    skipped = int(sum(part.sum() for part in blank))
    warnings += _blank_cautions(full, value, skipped, [columns.places[row] for row in rows])
    if (is_start := _exact_start(full, value, kept)).any():
        kept &= ~is_start
        places = listed([columns.places[row] for row in np.flatnonzero(is_start.any(axis=0))])
        warnings.append(f"Left out, as an error of 0 at t = 0 marks the start and no measurement: {places}.")
    _check_values(columns, full, kept)
    taken = {role: part[kept] for role, part in full.items()}
    axes = tuple(taken[axis] for axis in "xyz" if axis in taken)
    replicate = np.unique(taken["replicate"], return_inverse=True)[1] if "replicate" in taken else None
    data = Measurements(taken["t"], axes, taken[value], taken.get("sigma"), replicate)
    in_columns, in_rows = np.nonzero(kept)
    return Extracted(data, skipped, coordinates, warnings, (np.array(valued)[in_columns], in_rows))


def _blank_cautions(full: dict[str, Floats], value: str, skipped: int, places: list[str]) -> list[str]:
    """Return the warnings about skipped cells, and about values that are lost for a blank beside them."""
    cells = "1 blank cell was" if skipped == 1 else f"{skipped:,} blank cells were"
    lacks_place = np.any([np.isnan(full[role]) for role in full if role not in (value, "sigma")], axis=0)
    unplaced = int(np.sum(lacks_place & ~np.isnan(full[value])))
    lost = f"{unplaced:,} of the values are left out for a blank beside them"
    merged = f"{lost}. Merged cells are not filled down: give every row its own."
    return [f"{cells} skipped, on {listed(places)}."] * bool(skipped) + [merged] * (unplaced > 1)


def _exact_start(full: dict[str, Floats], value: str, kept: np.ndarray) -> np.ndarray:
    """Return a mask of the values at t = 0 whose error is 0, as in the first row of a table of means, 0, 0, 0.

    A profile that varies is not marked, since u₀ may be made of it.
    """
    at_start = kept & (full["t"] == 0)
    is_exact = at_start & (full.get("sigma", np.nan) == 0)
    is_uniform = len(np.unique(full[value][at_start])) == 1 and np.array_equal(is_exact, at_start)
    return is_exact & (value == "mass" or is_uniform)


def _to_absolute(errors: Floats, values: Floats, names: list[str], value_name: str) -> list[str]:
    """Convert the `errors` that are shares, such as 5%, to the values' unit in place. Return a warning of that."""
    told = []
    for n, name in enumerate(names):
        if share := SHARES.get(unit_of(name)):
            whole = SHARES.get(unit_of(value_name))
            errors[n] *= share / whole if whole else share * np.abs(values[n])
            taken = "percentage points, not as a share of each value" if whole else "a share of each value"
            told.append(f"The error {name[:40]!r} is taken as {taken}.")
    return told[:1]


def _mean_caution(names: list[str], values: Floats) -> list[str]:
    """Return a warning if the last of the replicates is the mean of the others, whatever it is called."""
    *others, last = values[:, ~np.isnan(values).any(axis=0)]
    if len(others) < 2 or len(last) < 3 or are_numbered(names):
        return []
    if np.abs(last - np.mean(others, axis=0)).sum() >= _ROUNDING_OF_A_MEAN * np.std(others, axis=0).sum():
        return []
    found = f"{names[-1][:40]!r} seems to be the mean of the other columns"
    return [f"{found}. As a replicate it makes the intervals too narrow, so leave it out."]


def _numbered(labels: list[str | None]) -> Floats:
    """Return a number for each label, in the order of first appearance, and NaN for None."""
    numbers = {label: n for n, label in enumerate(dict.fromkeys(labels)) if label is not None}
    return np.array([np.nan if label is None else numbers[label] for label in labels], dtype=float)


def _check_roles(names: list[str], of: dict[str, list[int]], layout: str, has_time: bool) -> None:
    """Raise Ambiguity unless the columns `of` each role make measurements in this layout."""
    values = [n for role in VALUES for n in of.get(role, [])]
    in_headers = IN_HEADERS.get(layout)
    for role, own in of.items():
        is_paired = role in COORDINATES and _alternate(own, sorted(values))
        if len(own) > 1 and (layout == "long" or not (is_paired or role in (*VALUES, "sigma"))):
            how = f". Keep one, or put each run's {role} beside its values" * (role in COORDINATES and len(values) > 1)
            raise Ambiguity(f"both {names[own[0]][:40]!r} and {names[own[1]][:40]!r} could be {role}{how}")
    if not values:
        raise Ambiguity("no column is known to hold the values, u or mass")
    if "u" in of and "mass" in of:
        raise Ambiguity("there are columns for both u and mass, but a fit takes one of them")
    if in_headers in of:
        raise Ambiguity(f"{in_headers} is both in a column and, by the layout {layout!r}, in the headers")
    given = {*of, in_headers}
    if "t" not in given and not has_time:
        raise Ambiguity("no column is known to hold the time t")
    if "mass" in of and given & set("xyz"):
        raise Ambiguity("mass is the integral of u, so it has no position; values at a place are u")
    for axis, later in (("x", {"u", "y", "z"}), ("y", {"z"})):
        if axis not in given and given & later:
            raise Ambiguity(f"no column is known to hold the position {axis}")
    if (errors := len(of.get("sigma", values))) != len(values):
        raise Ambiguity(f"there are {len(values)} columns of values, but {errors} of errors; each needs its own")


def _alternate(axes: list[int], values: list[int]) -> bool:
    """Return whether each column of values has a time or a position of its own beside it, as in t, mass, t, mass."""
    return len(axes) == len(values) and all(max(a) < min(b) for a, b in pairwise(zip(axes, values, strict=True)))


def _check_values(columns: Columns, full: dict[str, Floats], kept: np.ndarray) -> None:
    """Raise ProblemError if no value is kept, or too many, or one with a negative time or an error of 0 or less."""
    if not kept.any():
        raise ProblemError("data", "has no row of measurements without a blank cell")
    if kept.sum() > MAX_ROWS:
        raise too_many(kept.sum(), "values")
    faults = [("t", full["t"] < 0, "time starts at 0")]
    if "sigma" in full:
        faults.append(("sigma", full["sigma"] <= 0, "an error must be above 0. Give the least that is plausible"))
    for role, is_bad, rule in faults:
        for row, column in np.argwhere((is_bad & kept).T)[:1]:
            raise ProblemError("data", f"{columns.places[row]} has {role} = {full[role][column, row]:g}, but {rule}")
