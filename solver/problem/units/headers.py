"""Convert a column of a table from the unit in its header to a problem's units."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.problem.units.dimension import LENGTH, Dimension
from fracheat.solver.problem.units.system import Conversion, UnitSystem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.tables.table_file import ReadTable
from fracheat.solver.tables.units import unit_of

_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]=]+?)\s*[)\]](?:\.\d+)?\s*$")
_NO_UNITS = {"-", "–", "1", "a.u.", "au", "arb.", "mean", "sd", "se", "sem", "std", "measured", "obs"}


class Converted(NamedTuple):
    values: Floats
    note: str  # empty if nothing has changed


def header_unit(name: str) -> str:
    """Return the unit in a header such as `time (h)`, `x/mm` or `c_mg/L`, or an empty text."""
    found = _BRACKETED.search(name)
    return (found[1] if found[1].lower() not in _NO_UNITS else "") if found else unit_of(name)


def conversion_of(name: str, unit: str, system: UnitSystem, wanted: Dimension | None) -> Conversion:
    """Return that of the header's unit. Raise ProblemError unless it has the wanted dimension, if there is one."""
    try:
        found = system.conversion(unit.lower() if unit.isalpha() and len(unit) > 3 else unit)
    except ProblemError as error:
        raise ProblemError("data", f"in the header {name[:40]!r}, {error.cause}") from None
    if wanted is not None and found.dimension != wanted:
        needed = wanted.text(system.symbols)
        raise ProblemError("data", f"the column {name[:40]!r} cannot be converted to {needed or 'a pure number'}")
    return found


def converted(values: Floats, name: str, unit: str, system: UnitSystem, wanted: Dimension | None) -> Converted:
    """Return the column in the system's units. Without a unit, it is in them already."""
    if not unit:
        return Converted(values, "")
    dimension, factor, offset = conversion_of(name, unit, system, wanted)
    if abs(factor - 1) < 1e-12 and not offset:
        return Converted(values, "")
    target = dimension.text(system.symbols) or "a pure number"
    return Converted(values * float(f"{factor:.15g}") + offset, f"{name[:40]!r} is converted from {unit} to {target}.")


def table_in_units(read: ReadTable, system: UnitSystem, is_u: bool) -> ReadTable:
    """Return a table of x in the system's units. Values of u are left alone unless u has a unit."""
    (x, values), (x_name, name) = map(np.array, read.samples.columns), read.headers
    x, x_note = converted(x, x_name, header_unit(x_name), system, LENGTH)
    unit = header_unit(name) if system.u or not is_u else ""
    values, note = converted(values, name, unit, system, system.of_u if is_u else None)
    notes = [*read.notes, *filter(None, [x_note, note])]
    return replace(read, samples=LineTable(tuple(x.tolist()), tuple(values.tolist())), notes=notes)
