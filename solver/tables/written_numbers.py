"""Numbers as tables spell them: with a decimal point or comma, and with marks between the thousands."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import cast

from fracheat.solver.support.errors import ProblemError

Cell = str | float  # a workbook's numbers have no spelling

_NUMBER = re.compile(
    r"[-+]?(?:[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d*+)?|\d[\d.,]*+|[.,]\d++)(?:[eEdD][-+]?\d+)?", re.ASCII
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
_PLAIN = re.compile(r"[-+.\deE]*", re.ASCII)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>"}
_LOOKALIKES = str.maketrans("−–\xa0\u2009\u202f’", "--   '", "\ufeff\u200b")


def without_lookalikes(text: str) -> str:
    return text.translate(_LOOKALIKES)


def is_number(cell: Cell) -> bool:
    """Return whether the cell is a number, with either decimal mark."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def is_missing(cell: Cell) -> bool:
    """Return whether the cell is blank, or has one of the words that programs write for that."""
    return cell.lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def is_whole(cell: Cell) -> bool:
    """Return whether the cell is a whole number, written without a decimal mark."""
    return cell.lstrip("-").isdecimal() if isinstance(cell, str) else cell.is_integer()


def value_of(cell: Cell, point: str) -> float:
    """Return the number in the cell, or NaN if it is none with this decimal mark."""
    if not isinstance(cell, str):
        return cell
    if not _NUMBER.fullmatch(cell) or (("," if point == "." else ".") in cell and not _GROUPED[point].fullmatch(cell)):
        return math.nan
    try:
        return float(cell.translate(_TO_PYTHON[point]))
    except ValueError:
        return math.nan


def values_of(cells: Sequence[Cell], point: str) -> list[float]:
    """Return `value_of` each cell, but many times faster for a column of plain numbers."""
    with suppress(TypeError, ValueError):
        texts = cast(Sequence[str], cells)
        if _PLAIN.fullmatch("".join(texts).replace(point, "")) and (point == "." or "." not in "".join(texts)):
            return [float(text.replace(point, ".") or "nan") for text in texts]
    return [value_of(cell, point) for cell in cells]


def decimal_marks(numbers: Iterable[tuple[str, str]]) -> str:
    """Return the marks that fit all the (place, number) pairs. 1,234 fits both, so the other numbers decide."""
    misfits: dict[str, str] = {}
    for place, cell in numbers:
        for point in ".,":
            if point not in misfits and math.isnan(value_of(cell, point)):
                misfits[point] = f"{cell[:40]!r} on {place}"
        if len(misfits) == 2:
            shown = " and ".join(dict.fromkeys(misfits.values()))
            raise ProblemError("file", f"does not keep to one decimal mark: {shown}")
    return "".join(point for point in ".," if point not in misfits)
