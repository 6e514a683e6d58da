"""Read a table of x and value from CSV, TSV or plain text. What could be read in two ways is refused."""

import csv
import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

from fracheat.solver.errors import ProblemError
from fracheat.solver.samples import MAX_ROWS, Samples
from fracheat.solver.text_file import decode_text

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*+|[.,]\d++)(?:[eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{point}]\d*)?"
_LOOKALIKES = str.maketrans("−–\xa0\u202f", "--  ", "\ufeff\u200b")
_COMMENT = re.compile(r"\s*(?:%|#(?!#{3,}[\t;,]|[A-Z/0]+[!?]|N/?[AV]\b))")  # but not a spreadsheet's #DIV/0! or #N/A
_LINES_SNIFFED = 200
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class ReadTable:
    samples: Samples
    notes: list[str]  # how the file was understood


class _Row(NamedTuple):
    line: int
    cells: list[str]
    is_numeric: bool = True


def read_table(content: bytes) -> ReadTable:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ProblemError("file", "is a workbook or an archive; save the sheet as CSV")
    lines = _lines(decode_text(content, lenient=True).translate(_LOOKALIKES))
    separator = max(_SEPARATORS, key=lambda mark: sum(row.is_numeric for row in _split(lines[:_LINES_SNIFFED], mark)))
    rows = _split(lines, separator)
    if not any(row.is_numeric for row in rows):
        last = f"; line {lines[-1][0]} is {lines[-1][1][:60]!r}" if lines else ""
        raise ProblemError("file", f"has no row of two numbers, x and value{last}")
    start = next(n for n, row in enumerate(rows) if row.is_numeric)
    # A damaged first row of data must not pass for a title.
    while start and len(rows[start - 1].cells) > 1 and any(map(_NUMBER.fullmatch, rows[start - 1].cells)):
        if separator == " " and not _NUMBER.fullmatch(rows[start - 1].cells[0]):
            break
        start -= 1
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    notes = [f"Columns are separated by {_SEPARATORS[separator]}."]
    notes += [f"The numbers start on line {rows[0].line}."] * bool(start)

    pairs = _two_columns(header, rows, notes)
    point = _decimal_mark(pairs, separator)
    notes += ["Decimals have a comma."] * (point == ",")
    values: dict[float, tuple[float, int]] = {}
    for line, cells, _ in pairs:
        x, value = (_number(cell, point, line) for cell in cells)
        if values.setdefault(x, (value, line))[0] != value:
            raise ProblemError("file", f"gives x = {x:g} two values, on lines {values[x][1]} and {line}; keep one")
    if not 2 <= len(values) <= MAX_ROWS:
        raise ProblemError("file", f"must have 2 to {MAX_ROWS:,} rows of numbers, not {len(values):,}")
    rising = sorted(values)
    notes += ["The rows were sorted by x."] * (rising != list(values))
    return ReadTable(Samples(tuple(rising), tuple(values[x][0] for x in rising)), notes)


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered, without comments and empty rows."""
    numbered = enumerate(text.split("\n"), 1)
    filled = ((n, line) for n, line in numbered if line.strip(' \t,;|"') and not _COMMENT.match(line))
    lines = list(itertools.islice(filled, MAX_ROWS + _LINES_SNIFFED))
    if next(filled, None):
        raise ProblemError("file", f"has more than the limit of {MAX_ROWS:,} rows; thin it out")
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise ProblemError("file", f"line {number} is too long for a row; put x and value in two columns")
    return lines


def _split(lines: list[tuple[int, str]], separator: str) -> list[_Row]:
    def row(number: int, line: str) -> _Row:
        line = " ".join(line.split()) if separator == " " else line
        cells = [cell.strip(" \t'") for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        # A column of remarks is passed over, but words between spaces are a title.
        return _Row(number, cells, numbers > 1 and (separator != " " or numbers == len(cells)))

    return [row(*line) for line in lines]


def _two_columns(header: list[str], rows: list[_Row], notes: list[str]) -> list[_Row]:
    numeric = [row for row in rows if row.is_numeric]
    used = sorted({column for row in numeric for column, cell in enumerate(row.cells) if _NUMBER.fullmatch(cell)})
    names = {column: header[column].lower() if column < len(header) else "" for column in used}
    if len(used) == 3 and header and not names[used[0]] and names[used[1]]:
        used = used[1:]
        notes.append("The unnamed first column was taken for row numbers, and left out.")
    if len(used) > 2:
        line = max(numeric, key=lambda row: sum(map(bool, row.cells))).line
        advice = "Keep only x and value. With decimal commas, separate the columns by semicolons"
        raise ProblemError("file", f"has {len(used)} columns of numbers (see line {line}). {advice}")
    if names[used[1]] == "x" != names[used[0]]:
        used.reverse()
        notes.append("x is the second column, as the header says.")
    return [_Row(line, [cells[column] if column < len(cells) else "" for column in used]) for line, cells, _ in rows]


def _decimal_mark(rows: list[_Row], separator: str) -> str:
    """A number such as 1,234 fits both conventions, so the others decide."""
    cells = [(line, cell) for line, cells, _ in rows for cell in cells if _NUMBER.fullmatch(cell)]
    misfits = {point: next((found for found in cells if _plain(found[1], point) is None), None) for point in ".,"}
    if misfits["."] and misfits[","]:
        shown = " and ".join(dict.fromkeys(f"{cell!r} on line {line}" for line, cell in filter(None, misfits.values())))
        raise ProblemError("file", f"does not keep to one decimal mark: {shown}")
    if misfits["."] or misfits[","]:
        return "," if misfits["."] else "."
    doubtful = ".," if separator == ";" else ","
    for line, cell in cells:
        if any(mark in cell for mark in doubtful):
            advice = "Save it without thousands separators, or with another number of decimals"
            raise ProblemError("file", f"{cell!r} on line {line} may be a decimal or thousands. {advice}")
    return "."


def _plain(cell: str, point: str) -> float | None:
    group = "," if point == "." else "."
    if group in cell and not re.fullmatch(_GROUPED.format(group=group, point=point), cell):
        return None
    try:
        return float(cell.replace(group, "").replace(point, ".").lower().replace("d", "e"))
    except ValueError:
        return None


def _number(cell: str, point: str, line: int) -> float:
    value = _plain(cell, point) if _NUMBER.fullmatch(cell) else None
    if value is None or not abs(value) < 1e300:
        fault = f"has {cell[:40]!r}, which is not a finite number" if cell else "lacks a number"
        raise ProblemError("file", f"line {line} {fault}; correct or delete that row")
    return value
