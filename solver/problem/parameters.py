"""The `parameters` key: named numbers that every formula knows."""

import re
import reprlib
from collections.abc import Mapping
from typing import Any

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.tree import Name
from fracheat.solver.fields.formula.vocabulary import ALIASES, CONSTANTS, FUNCTIONS
from fracheat.solver.fields.validation import number
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.frozen_table import FrozenTable

MAX_PARAMETERS = 32
_TAKEN = {"x", "y", "z", "t", "u", "r", "s", "alpha", "α", *CONSTANTS}
_NAME = re.compile(r"[A-Za-zΑ-Ωα-ω][A-Za-z0-9_]{0,23}")


def check_parameters(key: str, value: Any) -> FrozenTable:
    if not isinstance(value, Mapping):
        raise ProblemError(key, f"must be a table of names and numbers, such as {{ k = 2 }}, not {reprlib.repr(value)}")
    if len(value) > MAX_PARAMETERS:
        raise ProblemError(key, f"has {len(value)} names; the limit is {MAX_PARAMETERS}")
    for name in value:
        if fault := fault_in_name(name):
            raise ProblemError(f"{key}.{str(name)[:40]}", fault)
    return FrozenTable({name: float(number(f"{key}.{name}", given)) for name, given in value.items()})


def fault_in_name(name: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        return "is no name: use a letter, then at most 23 letters, digits or _"
    taken = name in _TAKEN or name in FUNCTIONS or name in ALIASES
    try:
        taken = taken or Formula.parse("", name, [name]).tree != Name(name)
    except ProblemError:
        taken = True
    return "already has a meaning in formulas; choose another name" if taken else ""
