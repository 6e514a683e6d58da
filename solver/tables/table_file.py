"""Choose x and the value among the columns of a file. What could be read in two ways is refused."""

from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.tabulated import MAX_ROWS, LineTable
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import check_labels, check_no_missing_code
from fracheat.solver.tables.cell_rows import quoted
from fracheat.solver.tables.column_file import read_columns
from fracheat.solver.tables.column_names import (
    POSITION,
    UNKNOWN,
    VALUE,
    X,
    bare_name,
    may_name_row_numbers,
    names_row_numbers,
    names_time,
    role_of,
)
from fracheat.solver.tables.columns import Columns, Heading
from fracheat.solver.tables.written_numbers import is_whole

_LEAST_FOR_ORDER = 5  # rows. Fewer are too often in order by chance
_ADD_A_HEADER = "Name the columns x and value, in a line above the numbers"


@dataclass(frozen=True)
class ReadTable:
    samples: LineTable
    notes: list[str]  # how the file was understood; plain text, which may quote it
    warnings: list[str]  # those of the notes that tell of a guess, or of something left out
    sheets: list[str]  # all those of its workbook
    sheet: str
    headers: tuple[str, ...] = ("", "")  # of x and of the value


def read_table(content: bytes, sheet: str | None = None) -> ReadTable:
    """Return the function of x that a text file or a workbook holds, with an account of how it was read."""
    columns = read_columns(content, MAX_ROWS, sheet=sheet)
    heading = _heading(columns)
    names, notes, warnings = columns.named_by(heading)
    used = _two_columns(columns, heading, notes)
    remarks = [n for n in range(len(names)) if n not in columns.numeric and not columns.is_empty(n)]
    for column in remarks:
        check_labels(columns.cells[column], columns.places)
    if remarks:
        warnings.append(f"Columns left out: {quoted([names[n] or f'column {n + 1}' for n in remarks])}.")
    if _x_is_second(columns, heading, used):
        used.reverse()
        notes.append("x is the second column, as the header says.")
    if heading and heading.is_sure and names_time(heading.names[used[0]]):
        name = heading.names[used[0]][:40]
        raise ProblemError("file", f"runs over time ({name!r}), but this table must run over x; if it does, name it so")
    if heading:
        notes.append("x is {!r}, and the value is {!r}.".format(*(names[column][:40] for column in used)))
    else:
        notes.append("No header names the columns, so x is the first.")

    for column in used[1:] if _is_in_order(columns.numbers(used)[0]) else used:
        check_no_missing_code(columns.values[[column]], columns.places)
    rows: dict[float, tuple[float, str]] = {}
    for x, value, place in zip(*columns.numbers(used).tolist(), columns.places, strict=True):
        if rows.setdefault(x, (value, place))[0] != value:
            places = f"{rows[x][1].replace(' ', 's ')} and {place.split()[1]}"
            hint = "" if heading else f". {_ADD_A_HEADER}, if x is not first or {columns.places[0]} is a header"
            raise ProblemError("file", f"gives x = {x:g} two values, on {places}; keep one{hint}")
    if not 2 <= len(rows) <= MAX_ROWS:
        raise ProblemError("file", f"must have 2 to {MAX_ROWS:,} rows of numbers, not {len(rows):,}")
    if not heading:
        _check_first_row(columns, used, warnings)
    rising = sorted(rows)
    notes += ["The rows were sorted by x."] * (rising != list(rows))
    if repeats := len(columns.places) - len(rows):
        warnings.append(f"Rows that only repeat another were left out: {repeats:,} in all.")
    samples = LineTable(tuple(rising), tuple(rows[x][0] for x in rising))
    return ReadTable(samples, notes + warnings, warnings, columns.sheets, columns.sheet, tuple(names[n] for n in used))


def _heading(columns: Columns) -> Heading | None:
    """Return the line that says most about the columns: the names rather than the units, a title or a comment."""

    def weight(heading: Heading) -> int:
        return sum(abs(role_of(name)) for name in heading.names)

    sure = [heading for heading in columns.headings if heading.is_sure]
    named = [heading for heading in sure if weight(heading)] or list(filter(weight, columns.headings))
    return max(reversed(named), key=weight) if named else sure[-1] if sure else None


def _two_columns(columns: Columns, heading: Heading | None, notes: list[str]) -> list[int]:
    used = columns.numeric
    if heading and len(used) <= 3:
        name, first = heading.names[used[0]], columns.values[used[0]]
        counts = first[0] in (0, 1) and bool(np.all(np.diff(first) == 1))
        has_x = any(role_of(heading.names[column]) >= POSITION for column in used[1:])
        if len(used) == 3 and may_name_row_numbers(name) and (counts or (has_x and np.all(first == first.round()))):
            used = used[1:]
            notes.append("The first column was taken for row numbers, and left out.")
        elif len(used) == 2 and counts and names_row_numbers(name):
            advice = f"If they are x: {_ADD_A_HEADER.lower()}"
            raise ProblemError("file", f"seems to have row numbers and one column. {advice}")
    if len(used) > 2:
        place = columns.places[np.argmin(np.isnan(columns.values).sum(axis=0))]
        advice = "Keep only x and value. With decimal commas, separate the columns by semicolons"
        raise ProblemError("file", f"has {len(used)} columns of numbers (see {place}). {advice}")
    if len(used) < 2:
        raise ProblemError("file", "has one column of numbers, but needs two: x and value")
    roles = list(map(role_of, heading.names)) if heading and heading.is_sure else []
    for column, role in enumerate(roles):
        if role in (X, VALUE) and all(roles[other] * role <= 0 for other in used):
            raise ProblemError("file", f"has no numbers in the column {heading and heading.names[column][:40]!r}")
    if len(columns.places) == 2 and any(role_of(str(cell)) == X for cell in columns.cells[0]):
        raise ProblemError("file", "has x along a row; put x and value in two columns")
    return used


def _x_is_second(columns: Columns, heading: Heading | None, used: list[int]) -> bool:
    first, second = (role_of(heading.names[column]) if heading else UNKNOWN for column in used)
    if first > second or first == second > UNKNOWN:
        return False
    if heading and (second == X or first < UNKNOWN < second):
        name = bare_name(heading.names[used[0]])
        if heading.is_sure or len(name) < 3 or (first and " " not in name):  # a name, and not the start of a sentence
            return True
    in_order = tuple(map(_is_in_order, columns.numbers(used)))
    if first == second:
        if in_order != (False, True) or len(columns.places) < _LEAST_FOR_ORDER:
            return False
    elif in_order[0] != in_order[1]:  # the names only hint that x is second, so the numbers must agree
        return in_order[1]
    reason = "only the second is in order" if first == second else "the header suggests the second"
    raise ProblemError("file", f"could have x in either column: {reason}. {_ADD_A_HEADER}")


def _is_in_order(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _check_first_row(columns: Columns, used: list[int], warnings: list[str]) -> None:
    """Refuse a first row of whole numbers that does not fit those below. It may be a header, as pandas writes 0,1."""
    x, value = columns.values[used]
    cells = [columns.cells[column] for column in used]
    if len(x) < 3 or not all(is_whole(column[0]) for column in cells) or x[0] in x[1:]:
        return
    styles = [set(map(is_whole, column[1:])) for column in cells]
    all_whole = styles == [{True}, {True}]
    breaks_order = _is_in_order(x[1:]) and not _is_in_order(x)
    is_counting = (x[0], value[0]) in ((0, 1), (1, 2))
    steps, rises = np.diff(x), np.abs(np.diff(value))
    keeps_step = len(x) < 4 or not _is_even(steps[1:]) or _is_even(steps)
    keeps_level = rises[0] <= 4 * rises[1:].max() or (_is_in_order(value) and value[0] > value[-1] >= 0)
    if not is_counting:
        fits = all_whole or len(x) < 4 or not breaks_order
    elif all_whole:
        fits = not breaks_order and (keeps_step or keeps_level)
    elif isinstance(cells[0][0], str) and {True, False} in styles:  # pandas would not write 1 beside 0.5
        fits = _is_in_order(x) and (keeps_step or keeps_level)
    else:
        fits = _is_in_order(x) and keeps_step and keeps_level
    row = f"{columns.places[0]}, with {x[0]:g} and {value[0]:g},"
    if not fits:
        advice = "If it is a header, write x and value in its place. If it is data, write them in a line above it"
        raise ProblemError("file", f"{row} does not fit the rows below, and may be a header. {advice}")
    warnings += [f"{row.capitalize()} was read as data, not as a header."] * is_counting


def _is_even(steps: Floats) -> bool:
    return bool(np.ptp(steps) <= 0.02 * np.abs(steps).max())
