"""Evaluate the formulas by which an experiment's file takes its numbers from the data's scales."""

import math
import re
from collections.abc import Mapping
from typing import Any

from fracheat.solver.fields.formula import Formula

# D is only a start for the search, and other parameters may stay fixed. T and the domain must reach the last point.
_DIGITS_OF_D, _DIGITS_OF_A_PARAMETER, _ALL_DIGITS = 3, 6, 15


def evaluated(formula: str, numbers: Mapping[str, float]) -> float:
    return float(Formula.parse("experiment", formula, list(numbers))(numbers))


def with_starts(keys: dict[str, Any], numbers: dict[str, float]) -> dict[str, Any]:
    """Return the keys of a problem, with a number in place of each text that starts with =."""
    parameters = {}
    for name in sorted(keys["parameters"], key=lambda name: name == "D"):  # the start of D may use the others
        given = keys["parameters"][name]
        formula, _, unit = given.partition(" [") if str(given).startswith("=") else (given, "", "")
        value = _with_numbers(formula, numbers, _DIGITS_OF_D if name == "D" else _DIGITS_OF_A_PARAMETER)
        unit = re.sub("length|time", lambda word: keys["units"][word[0]], unit)
        parameters[name], numbers = f"{value} [{unit}" if unit else value, {name: value} | numbers
    others = _with_numbers(keys | {"parameters": {}}, numbers, _ALL_DIGITS)
    return dict(others) | {"parameters": dict(sorted(parameters.items()))}


def _with_numbers(value: Any, numbers: Mapping[str, float], digits: int) -> Any:
    if isinstance(value, dict):
        table = {name: _with_numbers(item, numbers, digits) for name, item in value.items()}
        if "u" in table:  # a table of D(u) starts out level
            table["value"] = [_rounded(table["value"], _DIGITS_OF_D)] * len(table["u"])
        return table
    if isinstance(value, list):
        return [_with_numbers(item, numbers, digits) for item in value]
    if isinstance(value, str) and value.startswith("="):
        return _rounded(evaluated(value[1:], numbers), digits)
    return value


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else value
