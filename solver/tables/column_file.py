"""Named columns from a text or a workbook. Every reading is tried, and a file that has two is refused."""

import re

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import bad_cell
from fracheat.solver.tables.cell_rows import CellRows, Row
from fracheat.solver.tables.column_names import POSITION, names_axis, names_time, role_of
from fracheat.solver.tables.columns import Columns, Heading, OtherLine
from fracheat.solver.tables.delimited_text import (
    SEPARATORS,
    about_quotes,
    holds_numbers,
    names_in_prose,
    split,
    split_names,
    ways_to_split,
)
from fracheat.solver.tables.units import FRACTION, is_unit, unit_of
from fracheat.solver.tables.workbook_file import is_workbook, sheet_of
from fracheat.solver.tables.written_numbers import (
    Cell,
    decimal_marks,
    is_missing,
    is_number,
    is_whole,
    value_of,
    values_of,
)

_CELLS_PER_ROW = 20  # in a table of the greatest length
_HEADING_ROWS = 4  # names may have units and remarks below them
_HEADING_COMMENTS = 10


class _Ambiguous(ProblemError):
    """The separator fits, but leaves two readings. So another that fits is not the only one."""


def read_columns(content: bytes, max_rows: int, measured: bool = False, sheet: str | None = None) -> Columns:
    """Return the file's columns, of which at least two hold numbers. One far over `max_rows` is refused unread.

    A `measured` table may have gaps, many columns, and numbers such as times for their names.
    """
    if is_workbook(content):
        cuts = [sheet_of(content, max_rows, measured, sheet)]
    elif sheet is None:
        cuts = ways_to_split(content, max_rows, measured)
    else:
        raise ProblemError("sheet", "is given, but the file is no workbook")
    readings: dict[str, Columns] = {}
    faults = []
    for cut in sorted(cuts, key=lambda cut: (-sum(cut.is_data), cut.separator == ",")):  # for the likeliest fault
        try:
            readings[cut.separator] = _columns(cut, max_rows, measured)
        except _Ambiguous:
            raise
        except ProblemError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    # A separator that fits the header too fits more of the file.
    named = {mark: read for mark, read in readings.items() if any(heading.is_sure for heading in read.headings)}
    (separator, first), *others = (named or readings).items()
    for other, read in others:
        if not np.array_equal(first.values[first.numeric], read.values[read.numeric], equal_nan=True):
            choice = f"may have {SEPARATORS[separator]} or {SEPARATORS[other]} between its columns"
            raise ProblemError("file", f"{choice}, and the numbers differ. Add a header with the same separator")
    return first


def _columns(cut: CellRows, max_rows: int, measured: bool) -> Columns:
    above, body = cut.rows[: cut.start], cut.rows[cut.start :]
    width = max(map(_width, body))
    if width * len(body) > _CELLS_PER_ROW * max_rows:
        found = f"has {len(body):,} rows of {width:,} columns, over the limit of {_CELLS_PER_ROW * max_rows:,} cells"
        raise ProblemError("file", f"{found}; keep only the columns you need")
    if _is_pandas_header(body) or (measured and _is_header_of_numbers(cut, above, body, width)):
        above, body = [*above, body[0]], body[1:]
    if measured and len(body) > max_rows:
        raise _Ambiguous("file", f"has {len(body):,} rows, more than the limit of {max_rows:,}; thin it out")
    _check_rows(cut, above, body, measured)
    cells = [[row.cell(column) for row in body] for column in range(width)]
    places = [cut.place(row) for row in body]
    headings = _headings(cut, above, body, width)
    notes, warnings = [*cut.notes, *[f"The numbers start on {places[0]}."] * bool(above)], list(cut.warnings)
    if cut.separator == "," and all(re.fullmatch(r"-?\d+,\d+", row.text.strip()) for row in body):
        warnings += _check_not_one_column(cut, above, body)
    point = _decimal_mark(cut, cells, places, warnings)
    notes += ["Decimals have a comma."] * (point == ",")
    values = np.array([values_of(column, point or ".") for column in cells])
    units = _apply_units(cut, body, headings, values)
    others, fault = _other_lines(cut, above, body), _header_fault(cut, above, body[0])
    return Columns(headings, cells, values, places, notes, warnings, point, others, units, cut.sheets, cut.sheet, fault)


def _header_fault(cut: CellRows, above: list[Row], first: Row) -> str:
    """Return why the last row that names an axis does not fit the `first` row of data, or else an empty text."""
    for row in reversed(above[-_HEADING_ROWS:]):
        names = split_names(row.text) if cut.separator == " " else list(map(text_of, row.cells))
        if any(map(names_axis, names)) and len(names) < _width(first):
            if len(names) == 1:
                return about_quotes(row.number, row.text)
            counts = f"{cut.place(row)} has {len(names)} names, but {cut.place(first)} has {_width(first)} cells"
            commas = "If commas also mark decimals, put semicolons between the columns. Otherwise name every column"
            return f"{counts.capitalize()}. {commas if cut.separator == ',' else 'Name every column'}"
    return ""


def _apply_units(cut: CellRows, body: list[Row], headings: list[Heading], values: Floats) -> dict[int, str]:
    """Return the unit of each column whose cells had one. In `values`, a number other than 0 without it becomes NaN.

    Percentages become fractions, as a spreadsheet holds them, unless the header gives % as the unit.
    """
    units = {n: own.unit for n, own in cut.units.items() if n < len(values)}
    for n, unit in units.items():
        is_bare = np.array([row.number not in cut.units[n].rows for row in body])
        values[n, is_bare & (values[n] != 0)] = np.nan
        if unit == "%" and not any(unit_of(heading.names[n]) == "%" for heading in headings):
            values[n] = [float(f"{value / 100:.15g}") for value in values[n].tolist()]  # without rounding's traces
            units[n] = FRACTION
    return units


def _other_lines(cut: CellRows, above: list[Row], body: list[Row]) -> list[OtherLine]:
    lines = [
        OtherLine(row.number, cut.place(row), row.text or ", ".join(map(text_of, row.filled)), False) for row in above
    ]
    for number, text in cut.comments:
        is_plain = number < body[0].number and not cut.holds_data(split(text, cut.separator))
        lines.append(OtherLine(number, f"line {number}", text.strip(), is_plain))
    return sorted(lines)


def _width(row: Row) -> int:
    width = len(row.cells)
    while width and row.cells[width - 1] == "":
        width -= 1
    return width


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _is_header_of_numbers(cut: CellRows, above: list[Row], body: list[Row], width: int) -> bool:
    """Return whether the body starts with a header such as `x,10,20`, which only its first cell tells from data."""
    corner = next((n for n in range(width) if any(is_number(row.cell(n)) for row in body[1:20])), None)
    if corner is None or is_number(name := body[0].cell(corner)):
        return False
    is_named = any(heading.is_sure and all(heading.names[corner:]) for heading in _headings(cut, above, body, width))
    return names_time(str(name)) or role_of(str(name)) >= POSITION or not is_named


def _is_pandas_header(body: list[Row]) -> bool:
    """Return whether it starts as pandas writes unnamed columns: nothing above the index, and then 0, 1, …."""
    names = list(map(text_of, body[0].cells))
    is_indexed = len(body) > 1 and all(row.cells[0] in (n, str(n)) for n, row in enumerate(body[1:]))
    return is_indexed and names == ["", *map(str, range(len(names) - 1))]


def _check_rows(cut: CellRows, above: list[Row], body: list[Row], gaps: bool) -> None:
    """Raise ProblemError unless the separator fits every row, and hides no numbers in a title or a remark."""
    # Most rows have no sign of another separator, and looking at each cell is slow.
    suspect = re.compile({" ": '[,;|"]', "\t": r'[^\S\t]|[;|"]', ";": r'[\s|"]'}.get(cut.separator, r'[\s;|"]'))
    for row in [*above, *body]:
        for cell in row.cells if cut.separator and suspect.search(row.text) else []:
            # In "1, 2" the comma is no decimal mark.
            is_cut_short = cut.separator == " " and str(cell).endswith(",") and row.number >= body[0].number
            if is_cut_short if is_number(cell) else holds_numbers(str(cell)):
                advice = "use the same separator in every row"
                raise ProblemError("file", f"{cut.place(row)} has {str(cell)[:40]!r} in one column; {advice}")
    rows = list(zip(body, cut.is_data[-len(body) :], strict=True))
    whole = next((row for row, is_data in rows if is_data), None)
    used = [n for n, cell in enumerate(whole.cells) if is_number(cell)] if whole else [0, 1]
    for damaged in (row for row, is_data in rows if not is_data):
        faults = [cell for cell in map(damaged.cell, used) if not is_number(cell) and not (gaps and is_missing(cell))]
        if faults or not gaps:
            raise bad_cell(cut.place(damaged), faults[0] if faults else "")
    for row in body if gaps and cut.separator == " " else []:
        if len(row.cells) != len(body[0].cells):
            counts = f"{cut.place(row)} has {len(row.cells)} cells, but {cut.place(body[0])} has {len(body[0].cells)}"
            raise ProblemError("file", f"{counts}. Between spaces a gap cannot be placed; write NaN in it")


def _headings(cut: CellRows, above: list[Row], body: list[Row], width: int) -> list[Heading]:
    """Return the rows and comments above the body that could name its columns, from the top down."""
    last = max((n for n, cell in enumerate(body[0].cells) if is_number(cell)), default=0)
    # R and pandas may write nothing at all above their row numbers. Between commas, it could be a decimal comma.
    has_index = last > 1 and all(is_whole(row.cells[0]) for row in body)
    has_index = has_index and (cut.separator != "," or any("." in row.text for row in body))

    def heading(names: list[str], is_sure: bool) -> list[Heading]:
        names = ["", *names] if has_index and len(names) == last else names
        fits = last < len(names) and (not any(names[width:]) or (is_sure and cut.separator != " "))
        return [Heading(names + [""] * (width - len(names)), is_sure)] if fits else []

    def in_prose(line: str) -> list[Heading]:
        return [found for names in names_in_prose(line) for found in heading(names, False)][:1]

    comments = _comments_above(cut, body)[-_HEADING_COMMENTS:]
    found = {number: in_prose(line) for number, line in comments if not is_number(split(line, cut.separator)[0])}
    for row in above[-_HEADING_ROWS:]:
        if row.number < cut.rows[cut.preamble].number and any(map(is_number, row.cells)):
            continue  # such as Thickness,2,3
        names = split_names(row.text) if cut.separator == " " else list(map(text_of, row.cells))
        if cut.separator != " " and all(is_unit(name.lstrip("√")) for name in names):
            names += [""] * (width - len(names))  # a row of units may stop short
        found[row.number] = heading(names, True) or in_prose(row.text)
    return [heading._replace(number=number) for number in sorted(found) for heading in found[number]]


def _comments_above(cut: CellRows, body: list[Row]) -> list[tuple[int, str]]:
    return [(number, line) for number, line in cut.comments if number < body[0].number]


def _check_not_one_column(cut: CellRows, above: list[Row], body: list[Row]) -> list[str]:
    """Refuse lines such as 1,5 that may be one number with a decimal comma. Return the warnings if they pass."""
    comment = _comments_above(cut, body)[-1:]
    _, nearest = max([(0, ""), *comment, *((row.number, row.text) for row in above)])
    if "," in nearest and not re.search(r",\s*([nµμmck]?m|%)\s*$", nearest):  # two names, and not a name and its unit
        return []
    has_one_name = bool(above) or len(split_names(nearest)) == 1
    if has_one_name or any(re.match(r"\s*-0,|.*,0\d", row.text) for row in body):
        found = f"seems to have one column, with decimal commas as in {body[0].text[:40]!r}, but needs two"
        raise _Ambiguous("file", f"{found}. If the commas separate columns, put two names above them, as in x,value")
    return ["Each line was read as two whole numbers, not as one with a decimal comma."]


def _plain_mark(cells: list[list[Cell]]) -> str:
    """Return the decimal mark in the usual, quick case: it is the only mark, and somewhere it cannot be thousands."""
    text = "\n".join("\n".join(map(str, column)) for column in cells)
    for point, other in (".,", ",."):
        if other not in text and not re.search(rf"[{point}]\d*[{point}]", text):
            return point if re.search(rf"(?m)^-?\d+[{point}](?:\d\d?|\d{{4,}})$", text) else ""
    return ""


def _decimal_mark(cut: CellRows, cells: list[list[Cell]], places: list[str], warnings: list[str]) -> str:
    """Return the decimal mark, or an empty text if no number has one. Append any guess to `warnings`."""
    separator = cut.separator
    if separator and (point := _plain_mark(cells)):
        return point
    written = [
        (place, cell)
        for place, row in zip(places, zip(*cells, strict=True), strict=True)
        for cell in row
        if isinstance(cell, str) and is_number(cell)
    ]
    if not separator and any(
        isinstance(cell, str) and is_number(cell) for n, own in enumerate(cells) if n not in cut.units for cell in own
    ):
        warnings.append("Numbers stored as text were read as numbers.")
    marked = [(place, cell) for place, cell in written if "." in cell or "," in cell]
    marks = decimal_marks(marked)
    if len(marks) == 1 or not marked:
        for place, cell in [(place, cell) for place, cell in marked if ".,".replace(marks, "") in cell][:1]:
            warnings.append(f"{cell[:40]!r} on {place} was read as {value_of(cell, marks):.15g}, with thousands.")
        return marks[0] if marked else ""
    # Points between thousands come from spreadsheets with decimal commas. Those put neither commas nor spaces between
    # their columns, and it is programs that give every number three decimals.
    is_from_a_program = separator in (",", " ") or (separator in ("\t", "|") and len(marked) == len(written))
    for place, cell in marked:
        if "," in cell or not is_from_a_program:
            advice = "Save it without thousands separators, or with another number of decimals"
            raise _Ambiguous("file", f"{cell!r} on {place} may be a decimal or thousands. {advice}")
    if separator != ",":  # between commas it can be nothing else
        warnings.append(f"The point in {marked[0][1]} was read as a decimal point.")
    return "."
