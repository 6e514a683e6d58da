"""The `parameters` key: named numbers that every formula knows."""

import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from fracheat.solver.fields.formula import Formula, unknown_names
from fracheat.solver.fields.formula.spellings import GREEK
from fracheat.solver.fields.formula.tree import Name
from fracheat.solver.fields.formula.units import is_quantity, quantity_places
from fracheat.solver.fields.formula.vocabulary import ALIASES, RESERVED
from fracheat.solver.fields.validation import NamedNumber, number, resolved
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frozen_table import FrozenTable

MAX_PARAMETERS = 32
# Parameters that mean something to a fit without any formula: four of the instrument, and two for reading the times.
CLOCK, SHIFT, GAIN, OFFSET = "clock_start", "sensor_shift", "sensor_gain", "sensor_offset"
OF_THE_TIMES = ("duration", "pore_volume")
_MEANINGS = {
    **dict.fromkeys("xyz", "a coordinate"),
    **dict.fromkeys(("alpha", "α"), "the order in time"),
    "t": "the time",
    "u": "the solution",
    "s": "the order in space",
    "e": "Euler's number",
    "pi": "the number π",
}
_NAME = re.compile(r"[A-Za-zΑ-Ωα-ω][A-Za-z0-9_]{0,23}")


def check_parameters(key: str, value: Any, quantities: Mapping[str, float] = FrozenTable()) -> FrozenTable:
    """Return the table of numbers. One that was given as a quantity keeps its text, and needs these `quantities`."""
    if not isinstance(value, Mapping):
        raise ProblemError(key, f"must be a table of names and numbers, such as {{ k = 2 }}, not {reprlib.repr(value)}")
    if len(value) > MAX_PARAMETERS:
        raise ProblemError(key, f"has {len(value)} names; the limit is {MAX_PARAMETERS}")
    for name in value:
        if fault := fault_in_name(name):
            raise ProblemError(f"{key}.{str(name)[:40]}", fault)
    return FrozenTable({name: _value(f"{key}.{name}", given, value, quantities) for name, given in value.items()})


def _value(key: str, given: Any, names: Collection[str], quantities: Mapping[str, float]) -> float:
    if isinstance(given, str) and (used := [name for name in unknown_names(given, quantities, 1) if name in names]):
        raise ProblemError(key, f"must be a number, and cannot use the parameter {used[0]}; give its value")
    if is_from_quantities(given):  # it has been read before
        return number(key, given)
    if isinstance(given, str) and quantity_places(given, quantities):
        return number(key, resolved(key, given, quantities))
    return float(number(key, given))


def is_from_quantities(value: Any) -> bool:
    """Return whether this is a number that was given with a unit, and without any parameter."""
    return isinstance(value, NamedNumber) and all(map(is_quantity, value.names))


def fault_in_name(name: object) -> str:
    """Return why a parameter cannot have this name, or "" if it can."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return "is no name: use a letter, then at most 23 letters, digits or _"
    spelt = GREEK.get(name[0], name[0]) + name[1:]
    if meaning := _MEANINGS.get(spelt) or ("a function" if spelt in RESERVED or spelt in ALIASES else ""):
        return f"already has a meaning in formulas, as {meaning}; choose another name, such as {spelt}_0"
    if _reads_as_itself(name):
        return ""
    if spelt != name and _reads_as_itself(spelt):
        return f"is spelt out in formulas; call it {spelt}"
    return "already has a meaning in formulas; choose another name"


def _reads_as_itself(name: str) -> bool:
    try:
        return Formula.parse("", name, [name]).tree == Name(name)
    except ProblemError:
        return False
