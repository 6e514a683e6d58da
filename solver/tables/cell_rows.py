"""Rows of cells, as one separator cuts them from a text or as a sheet holds them, and where their data start."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, Self

from fracheat.solver.tables.column_names import names_axis
from fracheat.solver.tables.units import split_unit
from fracheat.solver.tables.written_numbers import Cell, is_number

MAX_TITLE_ROWS = 200


class Row(NamedTuple):
    number: int  # of its line, or in its sheet
    cells: list[Cell]
    text: str = ""  # its line, as written

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class ColumnUnit(NamedTuple):
    unit: str
    rows: set[int]  # the numbers of those whose cell had it


@dataclass(frozen=True)
class CellRows:
    rows: list[Row]  # none is empty
    separator: str = ""  # a sheet has none
    comments: list[tuple[int, str]] = field(default_factory=list)  # with their line numbers
    notes: list[str] = field(default_factory=list)  # how it was understood
    warnings: list[str] = field(default_factory=list)  # what was left out, or could have been meant otherwise
    units: dict[int, ColumnUnit] = field(default_factory=dict)  # those taken from the cells, by their column
    sheets: list[str] = field(default_factory=list)  # all those of its workbook
    sheet: str = ""

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.number}"

    def holds_data(self, cells: Sequence[Cell]) -> bool:
        """Return whether the cells have two numbers. Between spaces they must come first, since titles have spaces."""
        return len(list(islice(filter(is_number, cells[:2] if self.separator == " " else cells), 2))) > 1

    @cached_property
    def is_data(self) -> list[bool]:
        return [self.holds_data(row.cells) for row in self.rows]

    @cached_property
    def preamble(self) -> int:
        """The number of rows above the header that names the time or the place, or 0 if there is no such header.

        They may hold numbers after a label, as `Thickness,2,3` does. A repeated header is no end of a preamble.
        """
        found, widths = 0, set()
        for n, row in enumerate(self.rows[: min(MAX_TITLE_ROWS, len(self.rows) - 1)]):
            cells = row.filled
            if not cells or is_number(cells[0]) or (len(cells) in widths and any(map(is_number, cells))):
                break
            if any(map(is_number, cells)):  # as in x,10,20
                is_header = names_axis(str(cells[0])) and self._starts_with_a_number(n + 1) and self.is_data[n]
            else:
                is_header = len(cells) > 1 and any(names_axis(str(cell)) for cell in cells)
            if is_header and any(self.is_data[n + 1 :]):
                found = n
                widths.add(len(cells))
        return found

    def _starts_with_a_number(self, index: int) -> bool:
        return any(map(is_number, self.rows[index].filled[:1]))

    @cached_property
    def start(self) -> int:
        """The index of the first row of data. A damaged one must not pass for a title."""
        start = self.is_data.index(True, self.preamble)
        while start > self.preamble:
            row = self.rows[start - 1]
            has_a_number = any(map(is_number, row.cells[: 1 if self.separator == " " else None]))
            is_alike = start - 1 > self.preamble and len(row.cells) == len(self.rows[start].cells)
            has_a_label = is_alike and self.holds_data(row.cells[1:])  # between spaces, as in "A 1 0.5"
            if not (has_a_number or has_a_label or (self.units and all(map(split_unit, row.cells)))):
                break
            if row.filled in ([str(len(self.rows) - start)], [len(self.rows) - start]):
                break  # some programs write the number of rows first
            start -= 1
        return start

    def with_units_apart(self, everywhere: bool) -> Self:
        """Return these rows with 0.9 for `0.9 mg`, in each column where most numbers have that unit.

        Unless `everywhere`, such a column passes for remarks if the others make a table. One of percentages never does.
        """
        sample = self.rows[:-MAX_TITLE_ROWS][:MAX_TITLE_ROWS] + self.rows[-MAX_TITLE_ROWS:]
        numbers, found = Counter[int](), dict[int, Counter[str]]()
        for row in sample:
            for column, cell in enumerate(row.cells):
                if is_number(cell):
                    numbers[column] += column in found  # those further up may be a title's
                elif parts := split_unit(cell):
                    found.setdefault(column, Counter())[parts[1]] += 1
        units = {n: own.most_common(1)[0][0] for n, own in found.items() if own.total() > max(numbers[n], 1)}
        taken = {n: ColumnUnit(u, set()) for n, u in units.items() if everywhere or u == "%" or not any(self.is_data)}
        if not taken:
            return self
        rows = [row._replace(cells=list(row.cells)) for row in self.rows]
        for column, (unit, numbered) in taken.items():
            for row in rows:
                if (parts := split_unit(row.cell(column))) and parts[1] == unit:
                    row.cells[column] = parts[0]
                    numbered.add(row.number)
        return replace(self, rows=rows, units=taken)


def listed(items: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, items[:most])) + f" and {len(items) - most:,} more" * (len(items) > most)


def quoted(names: Sequence[str], most: int = 5) -> str:
    return listed([repr(name[:40]) for name in names], most)
