"""Cut a text into cells, with every separator that could be meant."""

import csv
import io
import re

from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import no_table
from fracheat.solver.tables.cell_rows import MAX_TITLE_ROWS, CellRows, Row, listed
from fracheat.solver.tables.column_names import names_axis, names_row_numbers, role_of
from fracheat.solver.tables.units import split_unit
from fracheat.solver.tables.written_numbers import Cell, is_number, without_lookalikes

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# But not a spreadsheet's #DIV/0!, #N/A or #####, nor the header of a column that is called #.
_COMMENT = re.compile(r"\s*(?:%+|//|#(?!#{3,}[\t;,]|[A-Z/0]+[!?]|N/?[AV]\b|[,;][^\W\d])#*)")
_DECLARATION = re.compile(r'"?sep=([\t;|, ])"?[\t;|, ]*', re.IGNORECASE)  # Excel's
_NAME_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^]]*\]|/ ?\S+|in \S+))*')
_LONGEST_LINE = 2000
_LONGEST_WIDE_LINE = 50_000
_MAX_COMMENTS = 200_000

_Lines = list[tuple[int, str]]


def ways_to_split(content: bytes, max_rows: int, measured: bool) -> list[CellRows]:
    """Return the rows as each separator splits them, for all separators that find a row of data."""
    import ftfy  # here, so that the server and the commands start quickly

    try:
        text = without_lookalikes(ftfy.guess_bytes(content)[0]).removesuffix("\x1a")
    except UnicodeDecodeError:
        raise ProblemError("file", "starts as UTF-16 text, but is damaged or cut short") from None
    if "\0" in text:
        first = len(re.findall(r"\r+\n?|\n", text[: text.index("\0")])) + 1
        fault = f"has NUL bytes, the first on line {first}, so it is neither plain text nor a workbook"
        causes = "A padded or damaged text has them, and UTF-16 without a byte order mark"
        raise ProblemError("file", f"{fault}. {causes}. If it is a table, save it as UTF-8 without them")
    lines, comments = _lines(re.sub(r"\r+\n?", "\n", text), max_rows, _LONGEST_WIDE_LINE if measured else _LONGEST_LINE)
    declared = {number: match[1] for number, line in lines[:MAX_TITLE_ROWS] if (match := _DECLARATION.fullmatch(line))}
    lines = [line for line in lines if line[0] not in declared]

    def cut(separator: str, most: int | None = None) -> CellRows:
        rows = [Row(number, list[Cell](split(line, separator)), line) for number, line in lines[:most]]
        labelled = _labelled_rows(rows, comments[:most], separator, is_whole_file=most is None)
        numbers = {row.number for row in labelled}
        told = (
            f"Lines that start with # were read as data, since the first column has labels: {listed(sorted(numbers))}."
        )
        return CellRows(
            sorted(rows + labelled) if labelled else rows,
            separator,
            [(number, _uncommented(line)) for number, line in comments[:most] if number not in numbers],
            [f"Columns are separated by {SEPARATORS[separator]}."],
            [told] * bool(labelled),
        ).with_units_apart(measured)

    found = [separator for separator in SEPARATORS if any(cut(separator, MAX_TITLE_ROWS).is_data)]
    if not found:
        raise ProblemError("file", _why_no_table(lines, comments))
    cuts = {mark: cut(mark) for mark in [mark for mark in found if mark in declared.values()] or found}
    if "\t" in cuts and _is_regular(cuts["\t"]):
        cuts.pop(" ", None)  # which takes tabs for spaces, and so is no second reading
    return list(cuts.values())


def _why_no_table(lines: _Lines, comments: _Lines) -> str:
    if not lines:
        return "has only comments, which are lines that start with #, % or //" if comments else "is empty"
    number, line = lines[-1]
    separator = "" if is_number(line.strip()) else next((mark for mark in SEPARATORS if mark in line.strip()), "")
    cause = no_table(f"line {number}", split(line, separator or "\t"))
    return ". ".join(filter(None, [cause, about_quotes(number, line)]))


def about_quotes(number: int, line: str) -> str:
    """Return a sentence for a refusal if one pair of quotes holds the whole line, and otherwise an empty text."""
    whole = re.fullmatch(r'\s*"((?:[^"]|"")*)"[\s,;]*', line)
    if not whole or not any(mark in whole[1].strip() for mark in SEPARATORS):
        return ""
    return f"Line {number} is in quotes as a whole, which makes it one cell; remove them if it holds several columns"


def _uncommented(line: str) -> str:
    return _COMMENT.sub("", line, count=1)[:_LONGEST_LINE]


def _labelled_rows(rows: list[Row], comments: _Lines, separator: str, is_whole_file: bool) -> list[Row]:
    """Return the comments that are rows of a specimen such as #1, under a header whose first column holds labels.

    A row whose label also occurs without the mark was commented out. Any other mark could mean either, and is refused.
    """
    headers = [row for row in rows[:MAX_TITLE_ROWS] if len(row.filled) > 2 and not is_number(row.cells[0])]
    header = next((row for row in headers if any(names_axis(str(cell)) for cell in row.cells)), None)
    if header is None:
        return []
    first = str(header.cells[0])
    if names_axis(first) or role_of(first):
        return []
    labels = {row.cells[0] for row in rows if row.number > header.number}
    below = (Row(number, list[Cell](split(line, separator)), line) for number, line in comments)
    found = [
        row
        for row in below
        if row.number > header.number
        and sum(bool(is_number(cell) or split_unit(cell)) for cell in row.cells[1:]) > 1
        and len(row.cells) <= len(header.cells)
        and _uncommented(str(row.cells[0])).strip() not in labels
    ]
    if names_row_numbers(first) and len({row.cells[0] for row in found}) == len(found):
        return []  # these only count the rows
    for row in found if labels and is_whole_file else []:
        if not re.match(r"#\d", str(row.cells[0])):
            cause = f"line {row.number} may be a comment, or a row whose {first[:40]!r} is {str(row.cells[0])[:40]!r}"
            raise ProblemError("file", f"{cause}. Delete such lines, or put their labels in double quotes")
    return found


def _is_regular(cut: CellRows) -> bool:
    return all(cut.is_data[cut.start :]) and len({len(row.cells) for row in cut.rows[cut.start :]}) == 1


def split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    cells = (
        next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else line.split(separator)
    )
    return [cell.strip(" \t'") for cell in cells]


def split_names(line: str) -> list[str]:
    """Return the names in a header that has spaces between them. A unit stays with its name."""
    return [name.strip("\"'") for name in _NAME_AND_UNIT.findall(" ".join(line.split()))]


def names_in_prose(line: str) -> list[list[str]]:
    """Return the ways to split a line that need not have the table's separator, from the clearest to the loosest."""
    line = re.sub(r"^\s*[^\W\d]+ ?:", "", line)  # as in "Columns: x, u"
    if re.search(r"=(?![^(]*\))", line):  # a list of parameters
        return []
    words = split_names(line)
    marked = [split(line, separator) for separator in SEPARATORS if separator != " "]
    cuts = [*marked, re.split(r"\s{2,}", line.strip()), words, re.split(r"(?<=[)\]])\s+", line.strip())]
    ends_in_unit = len(words) > 2 and words[-1].endswith((")", "]"))
    return [*cuts, [" ".join(words[:-1]), words[-1]]] if ends_in_unit else cuts


def holds_numbers(text: str) -> bool:
    """Return whether another separator would make several numbers of the text."""
    pieces = [piece for piece in re.split(r'[\s;|"]+', text) if piece]
    return len(pieces) > 1 and all(is_number(piece.rstrip(",")) for piece in pieces)


def _lines(text: str, max_rows: int, longest: int) -> tuple[_Lines, _Lines]:
    """Return the lines that hold something, and the comments, with their numbers."""
    lines: _Lines = []
    comments: _Lines = []
    in_data = False
    for number, line in enumerate(io.StringIO(text), 1):
        line = line.removesuffix("\n")
        if not line.strip(' \t,;|"'):
            continue
        if _COMMENT.match(line):
            comments.append((number, line[:longest]))
            if len(comments) > _MAX_COMMENTS:
                raise ProblemError("file", f"has more than the limit of {_MAX_COMMENTS:,} comments; thin it out")
            continue
        in_data = in_data or bool(re.match(r'[\s,;|"]*[-+.]?\d', line))
        if not in_data and lines and lines[-1][1].count('"') % 2 and '"' in line:  # a heading of two lines
            line = f"{lines.pop()[1]} {line}"
        if len(line) > longest:
            raise ProblemError("file", f"line {number} is too long for a row; put each quantity in a column")
        lines.append((number, line))
        if len(lines) > max_rows + MAX_TITLE_ROWS:
            raise ProblemError("file", f"has more than the limit of {max_rows:,} rows; thin it out")
    return lines, comments
