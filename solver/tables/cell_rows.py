"""Rows of cells, as one separator cuts them from a text or as a sheet holds them."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from fracheat.solver.tables.written_numbers import Cell, is_number

MAX_TITLE_ROWS = 200


class Row(NamedTuple):
    number: int  # of its line, or in its sheet
    cells: list[Cell]
    text: str = ""  # its line, as written

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class CellRows:
    rows: list[Row]  # none is empty
    separator: str = ""  # a sheet has none
    comments: list[tuple[int, str]] = field(default_factory=list)  # with their line numbers
    notes: list[str] = field(default_factory=list)

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.number}"

    @cached_property
    def is_data(self) -> list[bool]:
        """A row of data has two numbers. Between spaces it starts with them, since any title has spaces."""
        width = 2 if self.separator == " " else None
        return [len(list(islice(filter(is_number, row.cells[:width]), 2))) > 1 for row in self.rows]

    @cached_property
    def start(self) -> int:
        """The index of the first row of data. A damaged one must not pass for a title."""
        start = self.is_data.index(True)
        while start:
            cells = self.rows[start - 1].cells
            if not any(map(is_number, cells[: 1 if self.separator == " " else None])):
                break
            if [cell for cell in cells if cell != ""] in ([str(len(self.rows) - start)], [len(self.rows) - start]):
                break  # some programs write the number of rows first
            start -= 1
        return start
