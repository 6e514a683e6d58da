"""Read measurements, and say how they were understood. What cannot be told is left to the user to assign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.headers import Ambiguity
from fracheat.solver.fitting.reading.roles import (
    COORDINATES,
    LAYOUTS,
    ROLES,
    VALUES,
    are_numbered,
    guess_roles,
    has_coordinate,
    is_standard,
    layout_of,
    name_cautions,
    observables_named,
    role_named,
)
from fracheat.solver.fitting.reading.sources import columns_of
from fracheat.solver.fitting.reading.units import TargetUnits, in_units, units_note
from fracheat.solver.fitting.reading.values import Extracted, extract
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import kind_of
from fracheat.solver.tables.cell_rows import listed, quoted
from fracheat.solver.tables.column_file import text_of
from fracheat.solver.tables.column_names import mentions_summary, names_row_numbers
from fracheat.solver.tables.columns import Columns, Heading

_PREVIEW_ROWS = 6


@dataclass(frozen=True, eq=False)
class ParsedTable:
    """The measurements in a table, and how its columns were understood. Its texts are plain, and may quote it."""

    data: Measurements | None
    names: list[str]
    roles: list[str]  # one of ROLES for each column
    layout: str  # one of LAYOUTS
    rows: list[list[str]]  # the first few
    skipped: int  # blank cells
    notes: list[str]  # how it was understood
    warnings: list[str]  # those of the notes that tell of a guess, or of something left out
    ambiguity: str  # why the columns make no data, until the user assigns them; else empty
    sheets: list[str] = field(default_factory=list)  # all those of its workbook
    sheet: str = ""


def read_measurements(
    source: Any,
    roles: Sequence[str] | None = None,
    layout: str | None = None,
    sheet: str | None = None,
    target: TargetUnits | None = None,
    observables: Mapping[str, str] | None = None,
) -> ParsedTable:
    """Return the measurements in a file's bytes, a path or a mapping of columns. Raise ProblemError if it is damaged.

    The `roles` of the columns and the `layout` are guessed from the headers, unless they are given. With a
    `target`, the units in the headers are converted. A column may be named for one of the `observables`,
    which come with their units.
    """
    if layout is not None and (not isinstance(layout, str) or layout not in LAYOUTS):
        raise ProblemError("layout", f"must be one of {', '.join(LAYOUTS)}, not {str(layout)[:40]!r}")
    try:
        return _read(columns_of(source, sheet), roles, layout, target, observables or {})
    except ProblemError as error:
        raise ProblemError("data" if error.key == "file" else error.key, error.cause) from None


def _read(
    columns: Columns,
    given: Sequence[str] | None,
    chosen: str | None,
    target: TargetUnits | None,
    observables: Mapping[str, str],
) -> ParsedTable:
    heading = max(reversed(columns.headings), key=_heading_rank, default=None)
    heading = heading if heading and (heading.is_sure or _heading_rank(heading)[0] > 1) else None
    headers, notes, warnings = columns.named_by(heading)
    names = [header or f"column {n + 1}" for n, header in enumerate(headers)]
    observed = observables_named(headers, observables)
    roles = guess_roles(columns, headers, chosen, observed) if given is None else _checked(given, names)
    observed = {n: name for n, name in observed.items() if roles[n] == "mass"}
    layout = chosen or layout_of(headers, roles)
    rows = [list(map(text_of, row)) for row in zip(*(cells[:_PREVIEW_ROWS] for cells in columns.cells), strict=True)]
    book = columns.sheets, columns.sheet
    try:
        units = units_note(names, roles, layout, target is not None)
        if len(measured := sorted(set(observed.values()))) > 1:
            raise Ambiguity(f"{' and '.join(measured)} are observables, and a fit takes one of them")
        if given is None:
            _check_guess(heading.names if heading else [], roles, layout, chosen)
            _check_no_further_axis(columns, names, roles)
        if layout in ("times", "positions") and not all(h for h, r in zip(headers, roles, strict=True) if r in VALUES):
            raise Ambiguity(f"a column of values has no header, which must give its {layout[:-1]}")
        found = extract(columns, names, roles, layout)
    except Ambiguity as ambiguity:
        cause = str(ambiguity) + _about_dated_header(headers)
        if given is None and columns.header_fault and not (heading and _heading_rank(heading)[0]):
            cause = f"the header does not fit. {columns.header_fault}"
        return ParsedTable(None, names, roles, layout, rows, 0, notes + warnings, warnings, cause, *book)

    found = found._replace(data=replace(found.data, observable=measured[0] if measured else ""))
    is_plain = all(
        (
            (is_standard(name, role) or (role == "mass" and measured))
            and (role not in COORDINATES or roles.count(role) == 1)
        )
        or (role in VALUES and layout != "long" and (chosen or has_coordinate(name)))
        for name, role in zip(names, roles, strict=True)
        if role
    )
    (notes if is_plain or given is not None else warnings).append(_understood(names, roles, layout, found))
    warnings += filter(
        None, [units, *name_cautions(names, ["" if n in observed else own for n, own in enumerate(roles)])]
    )
    unused = [n for n, role in enumerate(roles) if not role and not columns.is_empty(n)]
    counters = [n for n in unused if names_row_numbers(headers[n]) and np.all(np.diff(columns.values[n]) == 1)]
    notes += [f"Row numbers left out: {quoted([names[n] for n in counters])}."] * bool(counters)
    if left_out := [names[n] for n in unused if n not in counters]:
        (warnings if given is None else notes).append(f"Columns left out: {quoted(left_out)}.")
    warnings += found.warnings
    data, conversions = in_units(found.data, names, roles, layout, target, observables) if target else (found.data, [])
    notes += conversions
    return ParsedTable(data, names, roles, layout, rows, found.skipped, notes + warnings, warnings, "", *book)


def _check_guess(headers: list[str], roles: list[str], layout: str, chosen: str | None) -> None:
    """Raise Ambiguity unless the header alone, or the chosen layout, supports the guessed roles."""
    if not any(headers) and chosen != "replicates":
        raise Ambiguity("no header names the columns")
    valued = [header for header, role in zip(headers, roles, strict=False) if role in VALUES]
    if layout == "replicates" and chosen is None and not are_numbered(valued):
        raise Ambiguity(f"both {valued[0][:40]!r} and {valued[1][:40]!r} could be the values")


def _check_no_further_axis(columns: Columns, names: list[str], roles: list[str]) -> None:
    """Raise Ambiguity if a rising column is left out between two of values: it may be the second's time."""
    valued = [n for n, role in enumerate(roles) if role in VALUES]
    for n in (n for n in valued[1:] if not roles[n - 1] and not mentions_summary(names[n - 1])):
        steps = np.diff(columns.values[n - 1][~np.isnan(columns.values[n - 1])])
        if len(steps) and np.all(steps > 0):
            raise Ambiguity(f"{names[n - 1][:40]!r} may be the time or the position of {names[n][:40]!r}")


def _about_dated_header(headers: list[str]) -> str:
    """Return a further sentence for a refusal, if a header is a duration or a date where its time should stand."""
    cells = (header.rpartition("=")[2].strip() if header[:1] != "=" else header for header in headers)
    return next((f". The header {cell[:40]!r} is {kind_of(cell)}" for cell in cells if kind_of(cell)), "")


def _heading_rank(heading: Heading) -> tuple[int, bool]:
    """Return how many of its names suggest a role, and whether it is surely a header; a title ranks low by both."""
    telling = [name for name in heading.names if role_named(name) or has_coordinate(name) or name.isdecimal()]
    return len(telling), heading.is_sure


def _checked(roles: Sequence[str], names: list[str]) -> list[str]:
    """Return the user's roles. Raise ProblemError unless there is a valid one for each column."""
    if not isinstance(roles, list | tuple) or len(roles) != len(names):
        raise ProblemError("columns", f"must give a role to each of the {len(names)} columns: {quoted(names, 12)}")
    for role in roles:
        if role not in ROLES:
            raise ProblemError("columns", f"{str(role)[:40]!r} is no role; choose from {', '.join(ROLES[:-1])}")
    return list(roles)


def _understood(names: list[str], roles: list[str], layout: str, found: Extracted) -> str:
    """Return the sentence that says what each column was taken for."""
    parts = []
    for role in (role for role in ROLES[:-1] if role in roles):
        own = [repr(name[:40]) for name, other in zip(names, roles, strict=True) if other == role]
        parts.append(f"{found.data.quantity if role in VALUES else role} is {'in ' * (len(own) > 1)}{listed(own, 3)}")
    if paired := [axis for axis in COORDINATES if roles.count(axis) > 1]:
        parts.append(f"each column of values has the {' and '.join(paired)} beside it")
    if found.in_headers:
        parts.append(f"their headers give the {layout} {listed([f'{v:g}' for v in dict.fromkeys(found.in_headers)])}")
    if found.data.replicate is not None and "replicate" not in roles:
        parts.append(f"they are {found.data.replicate.max() + 1} replicates")
    return f"Of the columns, {'; '.join(parts)}."


def named_columns(data: Measurements) -> dict[str, np.ndarray]:
    """Return the data in the long layout, with the standard names. Replicates count from 1."""
    columns: dict[str, Any] = data.coordinates
    columns[data.quantity] = data.values
    columns |= {} if data.sigma is None else {"sigma": data.sigma}
    return columns | ({} if data.replicate is None else {"replicate": data.replicate + 1})


def as_csv(data: Measurements, **more: Floats) -> str:
    """Return the data as CSV, with every digit, so that reading it gives them again. `more` are further columns."""
    columns = named_columns(data) | more
    rows = zip(*(map(repr, column.tolist()) for column in columns.values()), strict=True)
    return "".join(f"{','.join(row)}\n" for row in (tuple(columns), *rows))
