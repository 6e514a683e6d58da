"""The sheet of a workbook (.xlsx, .xls, .ods) that holds the data, with its cells as a spreadsheet shows them."""

import re
from dataclasses import replace
from typing import Any

from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import kind_of, no_table
from fracheat.solver.tables.cell_rows import MAX_TITLE_ROWS, CellRows, Row, listed, quoted
from fracheat.solver.tables.units import is_unit
from fracheat.solver.tables.workbook_unpacking import unpack
from fracheat.solver.tables.written_numbers import Cell, is_missing, is_number, without_lookalikes

_CELLS_PER_ROW = 10  # on average, in a table of the greatest length
_MIN_CELLS = 1_000_000
_LONGEST_NAME = 200
_HOW_TO_CHOOSE = "Choose a sheet (on the command line with --sheet, in Python with sheet=)"
_ONE_ROW = "it has one row of numbers, but needs two"
_NO_DETAILS = (
    "Formats, errors, formulas and hidden rows cannot be seen in this workbook: 5% is read as 0.05, an error as "
    "a blank, and a hidden row like any other. Save it as .xlsx to have them checked."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0"))


def sheet_names(content: bytes) -> list[str]:
    """Return the names of all sheets, hidden ones too. There are none if it is no workbook, or cannot be opened."""
    try:
        return [sheet["name"] for sheet in unpack(content, 0, "")] if is_workbook(content) else []
    except ProblemError:
        return []


def sheet_of(content: bytes, max_rows: int, measured: bool, chosen: str | None) -> CellRows:
    """Return the `chosen` sheet, or else the only visible one that has a table."""
    sheets = unpack(content, max(_MIN_CELLS, _CELLS_PER_ROW * max_rows), chosen and chosen[:_LONGEST_NAME])
    names = [sheet["name"] for sheet in sheets]
    if chosen is not None and chosen not in names:
        raise ProblemError("sheet", f"the workbook has no sheet {chosen[:40]!r}, but {quoted(names, 12)}")
    filled = {sheet["name"]: _rows(sheet).with_units_apart(measured) for sheet in sheets if sheet.get("rows")}
    filled = {name: rows for name, rows in filled.items() if rows.rows}
    tables = [name for name, rows in filled.items() if _has_a_table(rows)]
    if len(tables) > 1:
        raise ProblemError("file", f"has tables on {len(tables)} sheets: {quoted(tables)}. {_HOW_TO_CHOOSE}")
    hidden = [sheet["name"] for sheet in sheets if sheet["is_hidden"] and chosen is None]
    name = next(iter(tables or filled), "")
    if not name or sum(filled[name].is_data) < 2:
        more = f". Its hidden sheets were not read: {quoted(hidden)}. {_HOW_TO_CHOOSE}" * bool(hidden)
        raise ProblemError("file", _why_no_table(name, filled.get(name), chosen) + more)
    if len(filled[name].rows) > max_rows + MAX_TITLE_ROWS:
        raise ProblemError("file", f"has more than the limit of {max_rows:,} rows; thin it out")
    others = [repr(other[:40]) for other in filled if other != name] + [f"{other[:40]!r} (hidden)" for other in hidden]
    where = f"The table is on the sheet {name!r}."
    notes = [where] * (not others)
    warnings = [f"{where} Sheets left out: {listed(others)}."] * bool(others)
    _report_hidden_cells(sheets[names.index(name)], filled[name], notes, warnings)
    return replace(filled[name], notes=notes, warnings=warnings, sheets=names, sheet=name)


def _rows(sheet: dict[str, Any]) -> CellRows:
    """Return its rows. An error, an unsaved formula and a number with a unit become the text that one would see."""
    (top, left), details = sheet["corner"], sheet.get("details", {})
    grid: dict[int, list[Cell]] = {
        number: [without_lookalikes(cell).strip(" '") if isinstance(cell, str) else cell for cell in row]
        for number, row in enumerate(sheet["rows"], top)
    }
    for number, column, unit in details.get("units", []):
        if number in grid and is_unit(unit) and isinstance(value := grid[number][column - left], float):
            grid[number][column - left] = _with_unit(value, unit)
    for number, column, text in details.get("texts", []):
        if column >= left:
            cells = grid.setdefault(number, [])
            cells += [""] * (column - left + 1 - len(cells))
            cells[column - left] = text
    return CellRows([Row(number, grid[number]) for number in sorted(grid) if not all(map(is_missing, grid[number]))])


def _with_unit(value: float, unit: str) -> str:
    # A fourth decimal keeps 1.234 from being a possible 1234.
    number = re.sub(r"\.\d{3}$", r"\g<0>0", f"{100 * value if unit == '%' else value:.15g}")
    return f"{number}%" if unit == "%" else f"{number} {unit}"


def _has_a_table(sheet: CellRows) -> bool:
    """Return whether it has one. One that cannot be read counts too, or another sheet would be fitted in its place."""
    counts = (sum(bool(is_number(cell) or kind_of(cell)) for cell in row.filled) for row in sheet.rows)
    return sum(sheet.is_data) > 1 or sum(count > 1 for count in counts) > 1


def _why_no_table(name: str, sheet: CellRows | None, chosen: str | None) -> str:
    if sheet is None:
        return "is an empty workbook" if chosen is None else f"has nothing on the sheet {chosen[:40]!r}"
    last = sheet.rows[-1]
    cause = _ONE_ROW if sheet.is_data[-1] else no_table(sheet.place(last), last.cells, subject="it ")
    return f"on the sheet {name[:40]!r}, {cause}"


def _report_hidden_cells(sheet: dict[str, Any], table: CellRows, notes: list[str], warnings: list[str]) -> None:
    """Append to the lists which rows were left out as empty, and which were read although the sheet hides them."""
    (top, left), body = sheet["corner"], table.rows[table.start :]
    numbers = {row.number for row in body}
    if gaps := sorted(set(range(body[0].number, top + len(sheet["rows"]))) - numbers):
        marked = {number for number, _, _ in sheet.get("details", {}).get("texts", [])}
        is_loss = any(number in marked or any(sheet["rows"][number - top]) for number in gaps)
        left_out = f"Rows that are empty or hold only errors were left out: {listed(gaps)}."
        (warnings if is_loss else notes).append(left_out)
    if "details" not in sheet:
        warnings.append(_NO_DETAILS)
        return
    remedy = "Delete them to leave them out."
    if rows := [f"row {n}" for n in sorted(numbers.intersection(sheet["details"]["hidden_rows"]))]:
        warnings.append(f"Rows that are hidden or filtered out were read too: {listed(rows)}. {remedy}")
    spans, width = sheet["details"]["hidden_columns"], len(sheet["rows"][0])
    hidden = [n for n in range(width) if any(low <= left + n <= high for low, high in spans)]
    if columns := [n + 1 for n in hidden if any(row.cell(n) != "" for row in body)]:
        warnings.append(f"Hidden columns were read too: the table's column {listed(columns)}. {remedy}")
