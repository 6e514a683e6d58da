"""Read measurements, and say how they were understood. What cannot be told is left to the user to assign."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fracheat.solver.fitting.measurements import Measurements, Series, joined
from fracheat.solver.fitting.reading.experiments import (
    VaryingCondition,
    condition_columns,
    experiment_labels,
    experiment_of,
)
from fracheat.solver.fitting.reading.headers import Ambiguity
from fracheat.solver.fitting.reading.roles import (
    COORDINATES,
    LAYOUTS,
    PORE_VOLUMES,
    ROLES,
    VALUES,
    are_numbered,
    guess_roles,
    has_coordinate,
    has_times_in_headers,
    is_standard,
    layout_of,
    name_cautions,
    observables_named,
    role_named,
    study_roles,
)
from fracheat.solver.fitting.reading.sources import columns_of
from fracheat.solver.fitting.reading.understood import about_columns, about_experiments
from fracheat.solver.fitting.reading.units import TargetUnits, in_units, labelling_units, units_note
from fracheat.solver.fitting.reading.values import extract
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import kind_of
from fracheat.solver.tables.cell_rows import quoted
from fracheat.solver.tables.column_file import text_of
from fracheat.solver.tables.column_names import bare_name, mentions_summary, names_row_numbers
from fracheat.solver.tables.columns import Columns, Heading

_PREVIEW_ROWS = 6


@dataclass(frozen=True, eq=False)
class ParsedTable:
    """The measurements in a table, and how its columns were understood. Its texts are plain, and may quote it."""

    data: Measurements | None
    names: list[str]
    roles: list[str]  # for each column: one of ROLES, an observable's name, or PORE_VOLUMES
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
    parameters: Mapping[str, str] | None = None,
    constants: Mapping[str, float] | None = None,
) -> ParsedTable:
    """Return the measurements in a file's bytes, a path or a mapping of columns. Raise ProblemError if it is damaged.

    The `roles` of the columns and the `layout` are guessed from the headers, unless they are given. With a
    `target`, the units in the headers are converted. A column may be named for one of the `observables` or of the
    `parameters`, which come with their units. Of the `constants`, "duration" is the time of a profile that has none,
    and "pore_volume" the unit of a time in that role.
    """
    if layout is not None and (not isinstance(layout, str) or layout not in LAYOUTS):
        raise ProblemError("layout", f"must be one of {', '.join(LAYOUTS)}, not {str(layout)[:40]!r}")
    try:
        read = partial(_read, columns_of(source, sheet), roles, layout, target, observables or {}, constants or {})
        return _with_conditions(read, parameters or {}) if roles is None else read(parameters or {})
    except ProblemError as error:
        raise ProblemError("data" if error.key == "file" else error.key, error.cause) from None


def _with_conditions(read: Callable[[Mapping[str, str]], ParsedTable], parameters: Mapping[str, str]) -> ParsedTable:
    """Return the table with its conditions; or without them, where a column only happens to have a parameter's name."""
    try:
        table = read(parameters)
    except VaryingCondition as error:
        plain = read({})
        if plain.data is None or plain.data.observable or "experiment" in plain.roles:
            raise
        is_left_out = any(
            not role and bare_name(name).strip() in parameters
            for name, role in zip(plain.names, plain.roles, strict=True)
        )
        told = [f"The rows are taken as one experiment, although {error.cause}."] * is_left_out
        return replace(plain, notes=plain.notes + told, warnings=plain.warnings + told)
    if table.data is None and "condition" in table.roles and (plain := read({})).data is not None:
        return plain
    return table


def _read(
    columns: Columns,
    given: Sequence[str] | None,
    chosen: str | None,
    target: TargetUnits | None,
    observables: Mapping[str, str],
    constants: Mapping[str, float],
    parameters: Mapping[str, str],
) -> ParsedTable:
    heading = _heading_of(columns)
    headers, notes, warnings = columns.named_by(heading)
    names = [header or f"column {n + 1}" for n, header in enumerate(headers)]
    observed = observables_named(headers, observables)
    roles = (
        guess_roles(columns, headers, chosen, observed, study_roles(headers, parameters))
        if given is None
        else _checked(given, names, [*observables, *[PORE_VOLUMES] * ("pore_volume" in constants)])
    )
    observed = {n: name for n, name in observed.items() if roles[n] == "mass"}
    observed |= {n: role for n, role in enumerate(roles) if role in observables and role not in ROLES}
    shown = [observed.get(n, role) for n, role in enumerate(roles)]
    roles = ["mass" if n in observed else "t" if role == PORE_VOLUMES else role for n, role in enumerate(roles)]
    lacks_time = "x" in roles and "t" not in roles and chosen != "times" and not has_times_in_headers(headers, roles)
    duration = constants.get("duration") if lacks_time else None
    layout = chosen or (layout_of(headers, roles) if duration is None else layout_of([*headers, "t"], [*roles, "t"]))
    rows = [list(map(text_of, row)) for row in zip(*(cells[:_PREVIEW_ROWS] for cells in columns.cells), strict=True)]
    book = columns.sheets, columns.sheet
    try:
        measured = _roles_by_quantity(roles, observed)
        units = [units_note(names, own, layout, target is not None) for own in measured.values()]
        if given is None and len(measured) == 1:
            _check_guess(heading.names if heading else [], roles, layout, chosen)
            _check_no_further_axis(columns, names, roles)
        if layout in ("times", "positions") and not all(h for h, r in zip(headers, roles, strict=True) if r in VALUES):
            raise Ambiguity(f"a column of values has no header, which must give its {layout[:-1]}")
        found = extract(columns, names, roles, layout, observed, duration)
        labels = experiment_labels(columns, names, roles, found.cells[1])
        conditions, conversions, doubts = condition_columns(columns, names, roles, parameters, target)
    except Ambiguity as ambiguity:
        cause = str(ambiguity) + _about_dated_header(headers)
        if observables and not set(VALUES) & set(roles):
            cause += f", or one of the problem's observables: {', '.join(observables)}"
        if given is None and columns.header_fault and not (heading and _heading_rank(heading)[0]):
            cause = f"the header does not fit. {columns.header_fault}"
        return ParsedTable(None, names, shown, layout, rows, 0, notes + warnings, warnings, cause, *book)

    is_plain = all(
        (
            (is_standard(name, role) or (role == "mass" and observed) or role == "condition")
            and (role not in COORDINATES or roles.count(role) == 1)
        )
        or (role in VALUES and layout != "long" and (chosen or has_coordinate(name)))
        for name, role in zip(names, roles, strict=True)
        if role
    )
    (notes if is_plain or given is not None else warnings).append(about_columns(names, roles, layout, found, observed))
    warnings += filter(
        None, [units[0], *name_cautions(names, ["" if n in observed else own for n, own in enumerate(roles)])]
    )
    unused = [n for n, role in enumerate(roles) if not role and not columns.is_empty(n)]
    counters = [n for n in unused if names_row_numbers(headers[n]) and np.all(np.diff(columns.values[n]) == 1)]
    notes += [f"Row numbers left out: {quoted([names[n] for n in counters])}."] * bool(counters)
    if left_out := [names[n] for n in unused if n not in counters]:
        (warnings if given is None else notes).append(f"Columns left out: {quoted(left_out)}.")
    warnings += found.warnings + doubts

    if duration is not None:
        notes.append(f"The time is the problem's duration, {duration:g}.")
    if PORE_VOLUMES in shown:
        found = found._replace(data=replace(found.data, t=found.data.t * constants["pore_volume"]))
        notes.append(f"The times are in pore volumes, each of which takes {constants['pore_volume']:g}.")
        names_read = ["t" if role == PORE_VOLUMES else name for name, role in zip(names, shown, strict=True)]
    else:
        names_read = names
    parts, rows_of, by_row = [], list[np.ndarray](), np.array(labels)
    quantities = np.array([observed.get(n, "") for n in range(len(names))])[found.cells[0]]
    for label in dict.fromkeys(labels):
        experiment = experiment_of(label, conditions, found.cells[1][by_row == label])
        for name, own in measured.items():
            if len(kept := np.flatnonzero((by_row == label) & (quantities == name))):
                part = found.data.taken(kept, Series(experiment, name, len(found.data.places)))
                part, told = in_units(part, names_read, own, layout, target, observables) if target else (part, [])
                parts.append(
                    replace(
                        part, units=labelling_units(part, names_read, own, layout, target, observables.get(name, ""))
                    )
                )
                rows_of, conversions = [*rows_of, kept], conversions + told
    data = joined(parts, rows_of)
    notes += [*dict.fromkeys(conversions), *about_experiments(data)]
    return ParsedTable(data, names, shown, layout, rows, found.skipped, notes + warnings, warnings, "", *book)


def _roles_by_quantity(roles: list[str], observed: Mapping[int, str]) -> dict[str, list[str]]:
    """Return the roles for each observable, or for "", without the values and the errors of the others."""
    valued, errors = ([n for n, role in enumerate(roles) if role in own] for own in (VALUES, ["sigma"]))
    if len(set(observed.values())) < 2:
        return {min(observed.values(), default=""): roles}
    if unnamed := [n for n in valued if n not in observed]:
        raise Ambiguity(f"column {unnamed[0] + 1} holds values, but is named for none of the observables")
    of = dict(observed) | {error: observed[n] for error, n in zip(errors, valued, strict=False)}
    return {name: [role * (of.get(n, name) == name) for n, role in enumerate(roles)] for name in observed.values()}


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


def headers_of(columns: Columns) -> list[str]:
    """Return the name of each column with its unit. It is empty where no header gives one."""
    return columns.named_by(_heading_of(columns))[0]


def _heading_of(columns: Columns) -> Heading | None:
    heading = max(reversed(columns.headings), key=_heading_rank, default=None)
    return heading if heading and (heading.is_sure or _heading_rank(heading)[0] > 1) else None


def _heading_rank(heading: Heading) -> tuple[int, bool]:
    """Return how many of its names suggest a role, and whether it is surely a header; a title ranks low by both."""
    telling = [name for name in heading.names if role_named(name) or has_coordinate(name) or name.isdecimal()]
    return len(telling), heading.is_sure


def _checked(roles: Sequence[str], names: list[str], further: list[str]) -> list[str]:
    """Return the user's roles. Raise ProblemError unless there is a valid one for each column."""
    if not isinstance(roles, list | tuple) or len(roles) != len(names):
        raise ProblemError("columns", f"must give a role to each of the {len(names)} columns: {quoted(names, 12)}")
    for role in roles:
        if role not in (*ROLES, *further):
            raise ProblemError(
                "columns", f"{str(role)[:40]!r} is no role; choose from {', '.join([*ROLES[:-1], *further])}"
            )
    return list(roles)
