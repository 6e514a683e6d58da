"""The columns of a table, with the lines that may name them and an account of how they were read."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.cell_faults import bad_cell
from fracheat.solver.tables.cell_rows import listed, quoted
from fracheat.solver.tables.units import FRACTION, is_unit, unit_of
from fracheat.solver.tables.written_numbers import Cell, is_missing, is_number


class Heading(NamedTuple):
    names: list[str]  # one for each column, and any that stand above nothing
    is_sure: bool  # a comment, or a line with another separator, may be mere prose
    number: int = 0  # of its line or row


class OtherLine(NamedTuple):
    """A line that is no row of data: a header, a title, a row of units or a comment."""

    number: int
    place: str
    text: str
    is_plain_comment: bool  # it stands above the table, and is no row of numbers


@dataclass(frozen=True)
class Columns:
    headings: list[Heading]  # the lines that could name the columns, from the top down
    cells: list[list[Cell]]  # [column][row]
    values: Floats  # [column, row], with NaN where a cell is no number
    places: list[str]  # of each row, such as "line 7"
    notes: list[str] = field(default_factory=list)  # how the file was understood; they may quote it
    warnings: list[str] = field(default_factory=list)  # what was left out, or could have been meant otherwise
    point: str = ""  # the decimal mark, if any number shows it
    other_lines: list[OtherLine] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)  # those taken from the cells, by their column
    sheets: list[str] = field(default_factory=list)  # all those of its workbook
    sheet: str = ""
    header_fault: str = ""  # sentences on why the line above the numbers names no columns, if it seems meant to

    @property
    def numeric(self) -> list[int]:
        """The columns that hold any number."""
        return np.flatnonzero(~np.isnan(self.values).all(axis=1)).tolist()

    def is_empty(self, column: int) -> bool:
        return all(cell == "" for cell in self.cells[column])

    def numbers(self, columns: list[int], gaps: bool = False) -> Floats:
        """Return these columns, and refuse what is no finite number. With `gaps`, a missing one is NaN."""
        for row, n in np.argwhere(~(np.abs(self.values[columns].T) < 1e300)).tolist():
            cell, unit = self.cells[columns[n]][row], self.units.get(columns[n])
            if gaps and is_missing(cell):
                continue
            if unit and is_number(cell):
                found = f"{self.places[row]} has {cell!r}, without the {'%' if unit == FRACTION else unit}"
                raise ProblemError("file", f"{found} of the rest of its column; write them all alike")
            raise bad_cell(self.places[row], cell)
        return self.values[columns]

    def named_by(self, heading: Heading | None) -> tuple[list[str], list[str], list[str]]:
        """Return the columns' names with their units, all notes and all warnings, if `heading` is the header."""
        names = heading.names[: len(self.cells)] if heading else [""] * len(self.cells)
        used, warnings = {heading.number if heading else 0}, []
        places = {line.number: line.place for line in self.other_lines}
        for other in self.headings:
            if heading and other is not heading and (units := _units_in(other, heading)):
                names = [_with_unit(name, units.get(n, "")) for n, name in enumerate(names)]
                warnings.append(f"{places[other.number].capitalize()} was read as units, and joined to the names.")
                used.add(other.number)
        for n, unit in self.units.items():
            if unit_of(names[n]) not in ("", unit_of(f"({unit})")):
                raise ProblemError("file", f"has cells in {unit} under the header {names[n][:40]!r}; use one unit")
            column = repr(names[n][:40]) if names[n] else f"column {n + 1}"
            how = "fractions, so that 50% is 0.5" if unit == FRACTION else f"numbers, without their unit {unit}"
            warnings.append(f"The cells of {column} were read as {how}.")
            names[n] = names[n] if unit_of(names[n]) else _with_unit(names[n], unit)
        headers = enumerate(heading.names if heading else [])
        if empty := [name for n, name in headers if name and (n >= len(names) or self.is_empty(n))]:
            warnings.append(f"Empty columns left out: {quoted(empty)}.")
        rest = [line for line in self.other_lines if line.number not in used]
        if lines := [f"{line.place} ({line.text[:40]!r})" for line in rest if not line.is_plain_comment]:
            warnings.append(f"Left out, as titles or comments: {listed(lines, 3)}.")
        comments = [line.place for line in rest if line.is_plain_comment]
        notes = [f"Comments above the table: {listed(comments)}."] * bool(comments)
        return names, [*self.notes, *notes], [*self.warnings, *warnings]


def _units_in(line: Heading, header: Heading) -> dict[int, str]:
    """Return the units in the line, by column. A row below the header may say anything; others need known units."""
    cells = {n: cell.strip("()[] ") for n, cell in enumerate(line.names)}
    units = {n: cell for n, cell in cells.items() if cell != "-" and not is_missing(cell)}
    is_below = line.is_sure and line.number > header.number
    return units if is_below or all(is_unit(unit.lstrip("√")) for unit in units.values()) else {}


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if name and unit else name
