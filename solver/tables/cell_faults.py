"""Cells that are no data, and why: durations, formulas, codes for a missing value, and rows that sum up others."""

import re
from collections.abc import Sequence

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.column_names import names_axis, names_summary
from fracheat.solver.tables.units import is_unit, split_unit
from fracheat.solver.tables.written_numbers import Cell, is_missing, is_number

_AS_A_NUMBER = "write it as a number in the problem's unit of time, counted from the start"
_KINDS = {
    r"=.+": "a formula whose value was not saved; open the workbook in a spreadsheet, recalculate it and save it",
    r"#[A-Z/0]+[!?]|#{3,}": "a spreadsheet's error; correct it, or leave the cell blank",
    r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d)?(?:\.\d+)?(?: ?[AP]M)?": f"a duration or a time of day; {_AS_A_NUMBER}",
    r"(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?:[ T].*)?": f"a date; if it is the time, {_AS_A_NUMBER}",
}
# Loggers and survey files write -99, -9.99, 9999, 1e30 and the like where they have no value.
_MISSING_CODE = re.compile(r"(?:-9\.?9|99\.99|999)[9.]*|-?(?:9\.99+\d*|1)e\+3\d|-7{3,}|-8{3,}|-999\.25|-32768")


def kind_of(cell: Cell) -> str:
    """Return what a cell holds in place of a number, with the remedy. It is empty for numbers and for other text."""
    return next((kind for pattern, kind in _KINDS.items() if isinstance(cell, str) and re.fullmatch(pattern, cell)), "")


def bad_cell(place: str, cell: Cell) -> ProblemError:
    """Return the error for a cell that should hold a number."""
    if cell == "":
        return ProblemError("file", f"{place} lacks a number; correct or delete that row")
    if split_unit(cell):
        cause = "whose unit is not that of the rest of its column; use one unit"
    elif kind := kind_of(cell):
        cause = f"which is {kind}"
    elif names_axis(str(cell)):
        cause = "which seems to head a second table; keep one table, with one header"
    else:
        cause = "which is not a finite number; correct or delete that row"
    return ProblemError("file", f"{place} has {str(cell)[:40]!r}, {cause}")


def no_table(place: str, cells: Sequence[Cell], subject: str = "") -> str:
    """Return why a file has no rows of two numbers, as its last row shows. `subject` starts a cause that lacks one."""
    filled = [cell for cell in cells if cell != ""]
    for cell in filter(kind_of, filled):
        return bad_cell(place, cell).cause
    if len(filled) == 1 and is_number(filled[0]):
        return f"{subject}has one column of numbers, but needs two: the place or the time, and the value"
    shown = ", ".join(repr(cell[:30]) if isinstance(cell, str) else f"{cell:g}" for cell in filled[:5])
    return f"{subject}has no table with two numbers in a row; its last, {place}, has {shown}"


def check_no_missing_code(values: Floats, places: Sequence[str]) -> None:
    """Refuse a code such as -999 among `values` [column, row], if no other value comes within half of its size."""
    known = np.unique(values[~np.isnan(values)])
    for end, nearest in (known[:2], known[:-3:-1]) if len(known) > 2 else ():
        if _MISSING_CODE.fullmatch(f"{end:.7g}") and abs(end - nearest) > abs(end) / 2:
            place = places[int(np.argmax((values == end).any(axis=0)))]
            found = f"{place} has {end:g}, far from all other values, which looks like a code for a missing one"
            raise ProblemError("file", f"{found}. Delete it; or, if it was measured, change its last digit")


def check_labels(cells: Sequence[Cell], places: Sequence[str]) -> None:
    """Refuse a column of text which shows that some rows sum up others, or that the rows differ in their units."""
    labels = list(dict.fromkeys(cells))
    texts = [label for label in labels if isinstance(label, str) and not is_missing(label)]
    if len(texts) > 1 and all(map(is_unit, texts)) and max(map(len, texts)) > 1:  # single letters may be specimens
        found = f"{places[cells.index(texts[0])]} is in {texts[0]}, but {places[cells.index(texts[1])]} in {texts[1]}"
        raise ProblemError("file", f"{found}; use one unit")
    for label in filter(names_summary, texts if len(labels) > 1 else []):
        found = f"{places[cells.index(label)]} is called {label[:40]!r}, so it seems to sum up other rows"
        raise ProblemError("file", f"{found}; delete it, or rename it if it is a measurement")
