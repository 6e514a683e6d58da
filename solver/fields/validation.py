"""Single values of a problem: numbers that are formulas in its parameters, and checks whose messages name the key."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from fracheat.solver.fields.formula import Formula
from fracheat.solver.support.errors import ProblemError, at_entry, clue_of


class NamedNumber(float):
    """A float from a formula in the parameters, such as weight = "k". Arithmetic on it gives a plain float."""

    text: str
    names: frozenset[str]


def resolved(key: str, value: Any, parameters: Mapping[str, float], depth: int = 2) -> Any:
    """Return a number, or nested lists of them, with each formula in the parameters worked out. Other values stay."""
    if isinstance(value, list | tuple) and depth:
        items = []
        for index, item in enumerate(value):
            with at_entry(index):
                items.append(resolved(key, item, parameters, depth - 1))
        return items
    if isinstance(value, NamedNumber | str):
        text = value.text if isinstance(value, NamedNumber) else value
        try:
            formula = Formula.parse(key, text, list(parameters))
        except ProblemError as error:
            if parameters or clue_of(error).unknown:
                raise
            return text  # the key's own check knows better what is wrong
        if formula.names.isdisjoint(parameters):
            return text
        value = NamedNumber(formula(parameters))
        value.text, value.names = text, formula.names & set(parameters)
    return value


def named_numbers(value: Any) -> Iterator[NamedNumber]:
    if isinstance(value, NamedNumber):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from named_numbers(item)


def number(key: str, value: object) -> float:
    """Return a finite float, from a number or from a constant formula such as "8*pi"."""
    if isinstance(value, str):
        try:
            value = float(Formula.parse(key, value, variables=())({}))
        except ProblemError as error:  # where a parameter would help, `resolved` has said so before
            raise ProblemError(key, clue_of(error).brief) from None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ProblemError(key, f"must be a number, not {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ProblemError(key, f"must be a finite number, not {result}")
    return value if isinstance(value, NamedNumber) else result


def refuse_unit_objects(key: str, given: object) -> None:
    """Raise ProblemError for an array with a unit, such as Pint's or Astropy's, since NumPy would drop that unit."""
    for own in (given, *(given[:1] if isinstance(given, list | tuple) else ())):
        if type(own).__name__ == "Quantity":
            raise ProblemError(
                key, "has a unit object, which is not read", remedy="give plain numbers in the problem's units"
            )


def listed_numbers(key: str, text: str) -> list[str]:
    """Return the entries of a list of orders, such as "0.25, 1/2 0.75". No order is 0, so 0,5 has a decimal comma."""
    if found := re.search(r"(?<![\w.])0,[0-9]+", text):
        meant = found[0].replace(",", ".")
        raise ProblemError(key, f"a comma separates the entries; give decimals with a point, as in {meant}")
    return re.findall(r"[^\s;,]+", re.sub(r" ?/ ?", "/", text.strip().strip("[]{}")).replace(" %", "%"))


def number_in(key: str, value: object, low: float, high: float) -> float:
    result = number(key, value)
    if result <= 0 < low:
        raise ProblemError(key, f"must be positive, not {result:.10g}")
    if not low <= result <= high:
        raise ProblemError(key, f"must lie between {low:g} and {high:g}, not {result:.10g}")
    return result


def zero_or_scale(key: str, value: object) -> float:
    """Return 0, or a positive number such as a rate, whose powers neither overflow nor underflow."""
    result = number_in(key, value, 0, 1e30)
    return result and number_in(key, result, 1e-30, 1e30)


def exponent(key: str, value: object, highest: int = 1) -> float:
    """Return a fractional order, which lies in (0, highest]."""
    result = number(key, value)
    if not 0 < result <= highest:
        raise ProblemError(key, f"must lie in (0, {highest}], not {result:.10g}")
    return number_in(key, result, 1e-6, highest)


def choice(key: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ProblemError(key, f"must be one of {', '.join(options)}, not {reprlib.repr(value)}")
    return value


def check_keys(given: Collection[str], known: Collection[str], required: Iterable[str]) -> None:
    for key in given:
        if key not in known:
            by_lower_case = {name.lower(): name for name in known}
            near = difflib.get_close_matches(str(key).lower(), by_lower_case, n=1)
            hint = f"did you mean {by_lower_case[near[0]]}?" if near else f"the keys here are {', '.join(known)}"
            raise ProblemError(str(key)[:40], f"is not a known key; {hint}")
    for key in required:
        if key not in given:
            raise ProblemError(key, "is missing")
