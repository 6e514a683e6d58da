"""From columns whose roles are known to measurements: one entry for each value, in any layout."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.measurements import MAX_ROWS, Measurements
from fracheat.solver.fitting.reading_headers import Unclear, read_stamps, stamp_of
from fracheat.solver.fitting.reading_roles import VALUES
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.tables.column_file import Columns, text_of
from fracheat.solver.tables.written_numbers import is_missing

_IN_HEADERS = {"times": "t", "positions": "x"}


class Gathered(NamedTuple):
    data: Measurements
    skipped: int  # blank cells
    gaps: list[str]  # the places of their rows
    stamps: list[float]  # the times or positions that the headers gave
    unplaced: int  # values whose time, place or replicate is blank


def gather(columns: Columns, names: list[str], roles: list[str], layout: str) -> Gathered:
    """Raises Unclear if the roles do not make measurements, and ProblemError for a bad cell."""
    of = {role: [n for n, other in enumerate(roles) if other == role] for role in set(roles) - {""}}
    _check_roles(names, of, layout)
    valued = of.get("u") or of["mass"]
    for role, own in of.items():
        if role != "replicate" and np.isnan(columns.values[own]).all():
            raise Unclear(f"the column {names[own[0]][:40]!r} has no numbers, such as {role} needs")
    # Each part is [value column, row], or broadcasts to that.
    parts = {role: columns.numbers(own, gaps=True) for role, own in of.items() if role != "replicate"}
    if "replicate" in of:
        cells = columns.cells[of["replicate"][0]]
        parts["replicate"] = _numbered([None if is_missing(cell) else text_of(cell) for cell in cells])[None]
    blank = [np.isnan(part) for part in parts.values()]

    stamps: list[float] = []
    labels = list(map(str, valued)) if layout == "replicates" and len(valued) > 1 else None
    if layout in _IN_HEADERS:
        stamps, labels = read_stamps([names[n] for n in valued], _IN_HEADERS[layout], columns.point)
        parts[_IN_HEADERS[layout]] = np.array(stamps)[:, None]
        for error, value in zip(of.get("sigma", []), valued, strict=False):
            own_stamp, stamp = stamp_of(names[error]), stamp_of(names[value])
            if own_stamp and stamp and own_stamp.role and own_stamp.number != stamp.number:
                raise Unclear(f"{names[error][:40]!r} stands for {names[value][:40]!r}; put the errors in their order")
    if labels:
        if "replicate" in parts:
            raise Unclear("replicates are both in a column and side by side; keep one of the two")
        parts["replicate"] = _numbered(list(labels))[:, None]

    full = dict(zip(parts, np.broadcast_arrays(*parts.values()), strict=True))
    kept = ~np.any([np.isnan(part) for part in full.values()], axis=0)
    _check_values(columns, full, kept)
    taken = {role: part[kept] for role, part in full.items()}
    data = Measurements(
        taken["t"],
        tuple(taken[axis] for axis in "xyz" if axis in taken),
        taken["u" if "u" in taken else "mass"],
        taken.get("sigma"),
        np.unique(taken["replicate"], return_inverse=True)[1] if "replicate" in taken else None,
    )
    rows = np.flatnonzero(np.any([part.any(axis=0) for part in blank], axis=0))
    lacks_place = np.any([np.isnan(full[role]) for role in full if role not in (*VALUES, "sigma")], axis=0)
    unplaced = int(np.sum(lacks_place & ~np.isnan(full["u" if "u" in full else "mass"])))
    return Gathered(
        data, int(sum(part.sum() for part in blank)), [columns.places[row] for row in rows], stamps, unplaced
    )


def _numbered(labels: list[str | None]) -> Floats:
    """In the order of their first appearance."""
    numbers = {label: n for n, label in enumerate(dict.fromkeys(labels)) if label is not None}
    return np.array([np.nan if label is None else numbers[label] for label in labels], dtype=float)


def _check_roles(names: list[str], of: dict[str, list[int]], layout: str) -> None:
    values = [n for role in VALUES for n in of.get(role, [])]
    in_headers = _IN_HEADERS.get(layout)
    for role, own in of.items():
        if len(own) > 1 and (layout == "long" or role not in (*VALUES, "sigma")):
            raise Unclear(f"both {names[own[0]][:40]!r} and {names[own[1]][:40]!r} could be {role}")
    if not values:
        raise Unclear("no column is known to hold the values, u or mass")
    if "u" in of and "mass" in of:
        raise Unclear("there are columns for both u and mass, but a fit takes one of them")
    if in_headers in of:
        raise Unclear(f"{in_headers} is both in a column and, by the layout {layout!r}, in the headers")
    given = {*of, in_headers}
    if "t" not in given:
        raise Unclear("no column is known to hold the time t")
    if "mass" in of and given & set("xyz"):
        raise Unclear("mass is the integral of u, so it has no position; values at a place are u")
    for axis, later in (("x", {"u", "y", "z"}), ("y", {"z"})):
        if axis not in given and given & later:
            raise Unclear(f"no column is known to hold the position {axis}")
    if len(of.get("sigma", values)) != len(values):
        raise Unclear(
            f"there are {len(values)} columns of values, but {len(of['sigma'])} of errors; each needs its own"
        )


def _check_values(columns: Columns, full: dict[str, Floats], kept: np.ndarray) -> None:
    if not kept.any():
        raise ProblemError("data", "has no row without a blank cell")
    if kept.sum() > MAX_ROWS:
        raise ProblemError("data", f"has {kept.sum():,} values, more than the limit of {MAX_ROWS:,}; thin it out")
    faults = [("t", full["t"] < 0, "time starts at 0")]
    if "sigma" in full:
        faults.append(("sigma", full["sigma"] <= 0, "an error must be above 0. Give the least that is plausible"))
    for role, is_bad, rule in faults:
        for row, column in np.argwhere((is_bad & kept).T)[:1]:
            raise ProblemError("data", f"{columns.places[row]} has {role} = {full[role][column, row]:g}, but {rule}")
