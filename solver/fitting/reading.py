"""Read measurements, and say how they were understood. What cannot be told is left to the user to assign."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading_headers import Unclear, stamp_of
from fracheat.solver.fitting.reading_roles import (
    AXES,
    LAYOUTS,
    ROLES,
    VALUES,
    are_numbered,
    function_caution,
    guess_roles,
    is_marked,
    is_standard,
    layout_of,
    mass_caution,
    role_named,
)
from fracheat.solver.fitting.reading_sources import columns_of
from fracheat.solver.fitting.reading_units import units_note
from fracheat.solver.fitting.reading_values import Gathered, gather
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import kind_of
from fracheat.solver.tables.cell_rows import listed, quoted
from fracheat.solver.tables.column_file import text_of
from fracheat.solver.tables.column_names import mentions_summary, names_row_numbers
from fracheat.solver.tables.columns import Columns, Heading

__all__ = ["LAYOUTS", "ROLES", "Reading", "as_csv", "named_columns", "read_measurements"]

_PREVIEW_ROWS = 6


@dataclass(frozen=True, eq=False)
class Reading:
    """Its texts are plain, and may quote the file."""

    data: Measurements | None
    names: list[str]
    roles: list[str]  # one of ROLES for each column
    layout: str  # one of LAYOUTS
    rows: list[list[str]]  # the first few
    skipped: int  # blank cells
    notes: list[str]  # how it was understood
    warnings: list[str]  # those of the notes that tell of a guess, or of something left out
    doubt: str  # why there are no data; else empty
    sheets: list[str] = field(default_factory=list)  # all those of its workbook
    sheet: str = ""


def read_measurements(
    source: Any, roles: Sequence[str] | None = None, layout: str | None = None, sheet: str | None = None
) -> Reading:
    """From a file's bytes, a path or a mapping of columns. A damaged table raises ProblemError."""
    if layout is not None and (not isinstance(layout, str) or layout not in LAYOUTS):
        raise ProblemError("layout", f"must be one of {', '.join(LAYOUTS)}, not {str(layout)[:40]!r}")
    try:
        return _read(columns_of(source, sheet), roles, layout)
    except ProblemError as error:
        raise ProblemError("data" if error.key == "file" else error.key, error.cause) from None


def _read(columns: Columns, given: Sequence[str] | None, chosen: str | None) -> Reading:
    heading = max(reversed(columns.headings), key=_weight, default=None)
    heading = heading if heading and (heading.is_sure or _weight(heading)[0] > 1) else None
    headers, notes, warnings = columns.named_by(heading)
    names = [header or f"column {n + 1}" for n, header in enumerate(headers)]
    roles = _guessed(columns, headers, chosen) if given is None else _checked(given, names)
    layout = chosen or _layout(headers, roles)
    rows = [list(map(text_of, row)) for row in zip(*(cells[:_PREVIEW_ROWS] for cells in columns.cells), strict=True)]
    book = columns.sheets, columns.sheet
    try:
        units = units_note(names, roles, layout)
        if given is None:
            _check_guess(heading.names if heading else [], roles, layout, chosen)
            _check_no_further_axis(columns, names, roles)
        if layout in ("times", "positions") and not all(h for h, r in zip(headers, roles, strict=True) if r in VALUES):
            raise Unclear(f"a column of values has no header, which must give its {layout[:-1]}")
        gathered = gather(columns, names, roles, layout)
    except Unclear as doubt:
        cause = str(doubt) + _why_no_stamp(headers)
        if given is None and columns.header_fault and not (heading and _weight(heading)[0]):
            cause = f"the header does not fit. {columns.header_fault}"
        return Reading(None, names, roles, layout, rows, 0, notes + warnings, warnings, cause, *book)

    is_plain = all(
        (is_standard(name, role) and (role not in AXES or roles.count(role) == 1))
        or (role in VALUES and layout != "long" and (chosen or is_marked(name)))
        for name, role in zip(names, roles, strict=True)
        if role
    )
    (notes if is_plain or given is not None else warnings).append(_understood(names, roles, layout, gathered))
    cautions = [units, *map(function_caution, names, roles)]
    warnings += filter(None, [*cautions, mass_caution(names[roles.index("mass")]) if "mass" in roles else ""])
    unused = [n for n, role in enumerate(roles) if not role and not columns.is_empty(n)]
    counters = [n for n in unused if names_row_numbers(headers[n]) and np.all(np.diff(columns.values[n]) == 1)]
    notes += [f"Row numbers left out: {quoted([names[n] for n in counters])}."] * bool(counters)
    if left_out := [names[n] for n in unused if n not in counters]:
        (warnings if given is None else notes).append(f"Columns left out: {quoted(left_out)}.")
    warnings += gathered.warnings
    return Reading(gathered.data, names, roles, layout, rows, gathered.skipped, notes + warnings, warnings, "", *book)


def _check_guess(headers: list[str], roles: list[str], layout: str, chosen: str | None) -> None:
    """Raises Unclear unless the header alone, or the chosen layout, supports the guessed roles."""
    if not any(headers) and chosen != "replicates":
        raise Unclear("no header names the columns")
    valued = [header for header, role in zip(headers, roles, strict=False) if role in VALUES]
    if layout == "replicates" and chosen is None and not are_numbered(valued):
        raise Unclear(f"both {valued[0][:40]!r} and {valued[1][:40]!r} could be the values")


def _check_no_further_axis(columns: Columns, names: list[str], roles: list[str]) -> None:
    """Raises Unclear if a rising column is left out between two of values, since it may be the second one's time."""
    valued = [n for n, role in enumerate(roles) if role in VALUES]
    for n in (n for n in valued[1:] if not roles[n - 1] and not mentions_summary(names[n - 1])):
        steps = np.diff(columns.values[n - 1][~np.isnan(columns.values[n - 1])])
        if len(steps) and np.all(steps > 0):
            raise Unclear(f"{names[n - 1][:40]!r} may be the time or the position of {names[n][:40]!r}")


def _why_no_stamp(headers: list[str]) -> str:
    """A further sentence for a doubt, if a header is a duration or a date where its time should stand."""
    cells = (header.rpartition("=")[2].strip() if header[:1] != "=" else header for header in headers)
    return next((f". The header {cell[:40]!r} is {kind_of(cell)}" for cell in cells if kind_of(cell)), "")


def _weight(heading: Heading) -> tuple[int, bool]:
    """The names say more than a title or the units."""
    return sum(bool(role_named(name) or is_marked(name) or name.isdecimal()) for name in heading.names), heading.is_sure


def _guessed(columns: Columns, headers: list[str], layout: str | None) -> list[str]:
    roles = guess_roles(headers, columns.numeric, layout)
    in_percent = any("%" in header for header, role in zip(headers, roles, strict=True) if role in VALUES)
    for n, (header, role) in enumerate(zip(headers, roles, strict=True)):
        is_counter = role == "replicate" and len(set(columns.cells[n])) == len(columns.places)
        is_share = role == "sigma" and "%" in header and not in_percent and n not in columns.units  # 5, or 0.05?
        is_empty = role in ("sigma", "replicate") and columns.is_empty(n)
        if (is_counter and not is_standard(header, role)) or is_share or is_empty:
            roles[n] = ""
    return roles


def _checked(roles: Sequence[str], names: list[str]) -> list[str]:
    if not isinstance(roles, list | tuple) or len(roles) != len(names):
        raise ProblemError("columns", f"must give a role to each of the {len(names)} columns: {quoted(names, 12)}")
    for role in roles:
        if role not in ROLES:
            raise ProblemError("columns", f"{str(role)[:40]!r} is no role; choose from {', '.join(ROLES[:-1])}")
    return list(roles)


def _layout(headers: list[str], roles: list[str]) -> str:
    """One column of u whose header has no number more likely lacks t or x than belongs to a wide table."""
    valued = [header for header, role in zip(headers, roles, strict=True) if role in VALUES]
    return "long" if len(valued) == 1 and not stamp_of(valued[0]) else layout_of(roles)


def _understood(names: list[str], roles: list[str], layout: str, gathered: Gathered) -> str:
    parts = []
    for role in (role for role in ROLES[:-1] if role in roles):
        own = [repr(name[:40]) for name, other in zip(names, roles, strict=True) if other == role]
        parts.append(f"{role} is {'in ' * (len(own) > 1)}{listed(own, 3)}")
    if paired := [axis for axis in AXES if roles.count(axis) > 1]:
        parts.append(f"each column of values has the {' and '.join(paired)} beside it")
    if gathered.stamps:
        parts.append(f"their headers give the {layout} {listed([f'{v:g}' for v in dict.fromkeys(gathered.stamps)])}")
    if gathered.data.replicate is not None and "replicate" not in roles:
        parts.append(f"they are {gathered.data.replicate.max() + 1} replicates")
    return f"Of the columns, {'; '.join(parts)}."


def named_columns(data: Measurements) -> dict[str, np.ndarray]:
    """The long layout, with the standard names. Replicates count from 1."""
    columns: dict[str, Any] = {"t": data.t, **dict(zip("xyz", data.places, strict=False))}
    columns["mass" if data.is_mass else "u"] = data.values
    columns |= {} if data.sigma is None else {"sigma": data.sigma}
    return columns | ({} if data.replicate is None else {"replicate": data.replicate + 1})


def as_csv(data: Measurements, **more: Floats) -> str:
    """With every digit, so that reading it gives the same data. `more` are further columns."""
    columns = named_columns(data) | more
    rows = zip(*(map(repr, column.tolist()) for column in columns.values()), strict=True)
    return "".join(f"{','.join(row)}\n" for row in (tuple(columns), *rows))
