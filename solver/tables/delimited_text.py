"""Cut a text into cells, with every separator that could be meant."""

import csv
import io
import re
from collections import deque

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.tables.cell_rows import MAX_TITLE_ROWS, CellRows, Row
from fracheat.solver.tables.written_numbers import Cell, is_number, without_lookalikes

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# But not a spreadsheet's #DIV/0!, #N/A or #####.
_COMMENT = re.compile(r"\s*(?:%+|//|#(?!#{3,}[\t;,]|[A-Z/0]+[!?]|N/?[AV]\b)#*)")
_DECLARATION = re.compile(r'"?sep=([\t;|, ])"?[\t;|, ]*', re.IGNORECASE)  # Excel's
_NAME_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^]]*\]|/ ?\S+|in \S+))*')
_LONGEST_LINE = 2000
_LONGEST_WIDE_LINE = 50_000
_COMMENTS_KEPT = 10_000

_Lines = list[tuple[int, str]]


def cuts_of(content: bytes, max_rows: int, is_wide: bool = False) -> list[CellRows]:
    """One for each separator that finds a row of data."""
    import ftfy  # here, so that the server and the commands start quickly

    try:
        text = without_lookalikes(ftfy.guess_bytes(content)[0]).removesuffix("\x1a")
    except UnicodeDecodeError:
        raise ProblemError("file", "starts as UTF-16 text, but is damaged or cut short") from None
    if "\0" in text:
        causes = "it is binary, as an image is, or UTF-16 without a byte order mark"
        raise ProblemError("file", f"is neither text nor a workbook: {causes}")
    lines, comments = _lines(re.sub(r"\r+\n?", "\n", text), max_rows, _LONGEST_WIDE_LINE if is_wide else _LONGEST_LINE)
    head = lines[:MAX_TITLE_ROWS]
    declared = {number: match[1] for number, line in head if (match := _DECLARATION.fullmatch(line))}
    lines = [line for line in lines if line[0] not in declared]

    def cut(lines: _Lines, separator: str) -> CellRows:
        rows = [Row(number, list[Cell](split(line, separator)), line) for number, line in lines]
        return CellRows(rows, separator, comments, [f"Columns are separated by {SEPARATORS[separator]}."])

    found = [separator for separator in SEPARATORS if any(cut(head, separator).is_data)]
    if not found:
        last = f"; line {lines[-1][0]} is {lines[-1][1][:60]!r}" if lines else ""
        raise ProblemError("file", f"has no row of two numbers{last}")
    cuts = {mark: cut(lines, mark) for mark in [mark for mark in found if mark in declared.values()] or found}
    if "\t" in cuts and _is_regular(cuts["\t"]):
        cuts.pop(" ", None)  # which takes tabs for spaces, and so is no second reading
    return list(cuts.values())


def _is_regular(cut: CellRows) -> bool:
    return all(cut.is_data[cut.start :]) and len({len(row.cells) for row in cut.rows[cut.start :]}) == 1


def split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    return [cell.strip(" \t'") for cell in cells]


def split_names(line: str, separator: str) -> list[str]:
    """Between spaces, a unit stays with its name."""
    if separator != " ":
        return split(line, separator)
    return [name.strip("\"'") for name in _NAME_AND_UNIT.findall(" ".join(line.split()))]


def names_in_prose(line: str) -> list[list[str]]:
    """The ways to cut a line that need not have the table's separator, from the clearest to the loosest."""
    line = re.sub(r"^\s*[^\W\d]+ ?:", "", line)  # as in "Columns: x, u"
    if re.search(r"=(?![^(]*\))", line):  # a list of parameters
        return []
    words = split_names(line, " ")
    marked = [split(line, separator) for separator in SEPARATORS if separator != " "]
    cuts = [*marked, re.split(r"\s{2,}", line.strip()), words, re.split(r"(?<=[)\]])\s+", line.strip())]
    ends_in_unit = len(words) > 2 and words[-1].endswith((")", "]"))
    return [*cuts, [" ".join(words[:-1]), words[-1]]] if ends_in_unit else cuts


def holds_numbers(text: str) -> bool:
    """Whether another separator would make several numbers of it."""
    pieces = [piece for piece in re.split(r'[\s;|"]+', text) if piece]
    return len(pieces) > 1 and all(is_number(piece.rstrip(",")) for piece in pieces)


def _lines(text: str, max_rows: int, longest: int) -> tuple[_Lines, _Lines]:
    """The lines that hold something, and the comments, with their numbers."""
    lines: _Lines = []
    comments: deque[tuple[int, str]] = deque(maxlen=_COMMENTS_KEPT)
    in_data = False
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.removesuffix("\n")
        if not line.strip(' \t,;|"'):
            continue
        if comment := _COMMENT.match(line):
            if len(lines) < MAX_TITLE_ROWS:  # further down, none is a header
                comments.append((number, line[comment.end() :][:_LONGEST_LINE]))
            continue
        in_data = in_data or bool(re.match(r'[\s,;|"]*[-+.]?\d', line))
        if not in_data and lines and lines[-1][1].count('"') % 2 and '"' in line:  # a heading of two lines
            line = f"{lines.pop()[1]} {line}"
        if len(line) > longest:
            raise ProblemError("file", f"line {number} is too long for a row; put each quantity in a column")
        lines.append((number, line))
        if len(lines) > max_rows + MAX_TITLE_ROWS:
            raise ProblemError("file", f"has more than the limit of {max_rows:,} rows; thin it out")
    return lines, list(comments)
