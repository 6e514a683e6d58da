"""The quantities in a problem's texts, and their values in its units."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fracheat.solver.fields.formula.spellings import LOOKALIKES, SUPERSCRIPTS
from fracheat.solver.fields.tabulated import LineTable, formulas_among
from fracheat.solver.fields.validation import NamedNumber
from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.problem.units.dimension import Dimension
from fracheat.solver.problem.units.system import UnitSystem
from fracheat.solver.support.errors import ProblemError

MAX_QUANTITIES = 128
_POWER_OF_TEN = r"10(?:(?:\^|\*\*)(?P<power>[-+−]?\d{1,3}|[({][-+−]?\d{1,3}[)}])|(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3}))"
_DECIMAL = r"(?P<decimal>(?:[0-9]{1,30}+\.?[0-9]{0,30}+|\.[0-9]{1,30}+)(?:[eE][-+−]?[0-9]{1,3})?)"
# A sign at the very start is part of the quantity, as it must be in -5 [°C].
_QUANTITY = re.compile(
    rf"(?P<sign>^ *[-−])?(?<![\w.])(?:{_POWER_OF_TEN}|{_DECIMAL}) {{0,8}}\[(?P<unit>[^\[\]]{{0,80}})\]"
)
_SIGNIFICANT = 15  # digits, so that 5.1 [um] is the very number 5.1e-4 cm


class Quantity(NamedTuple):
    value: float
    dimension: Dimension
    is_shifted: bool  # its unit has another zero, as °C has


def texts_in(key: str, value: Any) -> Iterator[tuple[str, str]]:
    """Yield each text within a key's value, with the key that an error about it names."""
    if isinstance(value, NamedNumber | str):
        yield key, value.text if isinstance(value, NamedNumber) else value
    elif isinstance(value, LineTable):
        yield from ((key, text) for text in value.formulas.values())
    elif isinstance(value, Mapping) and isinstance(value.get("value"), list | tuple):
        yield from ((key, text) for text in formulas_among(value["value"]).values())
    elif isinstance(value, WeightedTerm):
        yield from texts_in(key, value.to_dict())
    elif isinstance(value, Mapping):
        is_wall = key.startswith("walls.")
        for name, item in value.items():
            yield from texts_in(key if is_wall else f"{key}.{str(name)[:40]}", item)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value[:16]):
            yield from texts_in(f"{key}[{index}]" if key in ("operator", "memory", "velocity") else key, item)


def quantities_in(keys: Mapping[str, Any], system: UnitSystem) -> dict[str, Quantity]:
    """Return the quantities in the values of these keys, by their texts. Raise ProblemError if one cannot be read."""
    found: dict[str, Quantity] = {}
    for key, text in (pair for name, value in keys.items() for pair in texts_in(name, value)):
        for match in _QUANTITY.finditer(text):
            try:
                found[match[0].strip()] = _quantity(match, system)
            except ProblemError as error:
                raise ProblemError(key, error.cause) from None
            if len(found) > MAX_QUANTITIES:
                raise ProblemError(key, f"brings the problem's quantities over the limit of {MAX_QUANTITIES}")
    return found


def _quantity(match: re.Match[str], system: UnitSystem) -> Quantity:
    typed, (dimension, factor, offset) = match[0].strip(), system.conversion(match["unit"])
    if re.match(r" *(?:\^|\*\*|[²³⁻])", match.string[match.end() :]):
        raise ProblemError("", f"a power after {typed} is ambiguous; put it within the unit, or write ({typed})^2")
    if offset and typed != match.string.strip():
        cause = f"{typed} may be a temperature or a difference of two"
        raise ProblemError("", cause, remedy="within a formula, give it in kelvin, or make it a parameter")
    power = (match["power"] or (match["raised"] or "").translate(SUPERSCRIPTS)).strip("(){}")
    number = float((match["decimal"] or f"1e{power}").translate(LOOKALIKES)) * (-1 if match["sign"] else 1)
    if not math.isfinite(value := float(f"{number * factor + offset:.{_SIGNIFICANT}g}")):
        raise ProblemError("", f"{typed} is too large for floating point in the problem's units")
    return Quantity(value, dimension, bool(offset))


def as_numbers(value: Any, quantities: Mapping[str, Quantity]) -> Any:
    """Return the plain value of a key, with each quantity in its texts replaced by its number."""

    def number(match: re.Match[str]) -> str:
        text = repr(quantities[match[0].strip()].value).removesuffix(".0")
        return text if match[0].strip() == match.string.strip() else f"({text})"

    if isinstance(value, Mapping):
        return {name: as_numbers(item, quantities) for name, item in value.items()}
    if isinstance(value, list):
        return [as_numbers(item, quantities) for item in value]
    return _QUANTITY.sub(number, value) if isinstance(value, str) else value
