"""A unit after a number. Where a problem has units, 5.1 [um] is one of a formula's variables, and is called just so.

Any other unit, as in 2e-12 m^2/s, gets a message that says how to write it.
"""

import re
from collections.abc import Collection

from fracheat.solver.fields.formula.tree import FormulaError

_LENGTH = "[kcdmμµun]?m"
_WORDS = (
    "[mμµun]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|y|yrs?|years?"
    f"|{_LENGTH}|met(?:er|re)s?|ft|inch(?:es)?"
    r"|[kmμµun]?g|[mμµu]?mol|[mμµ]M|mL|pp[mb]|[kM]?Pa|Hz|K|° ?[CF]|(?:wt|vol)\.? ?%"
)
_POWER = r"(?:(?:\^|\*\*)[({]?[-−]?(?:[0-9.]{1,4}|alpha|α)[)}]?|⁻?[¹²³]|[-−][123]|[23])?"
_ONE = rf"(?:{_WORDS}){_POWER}(?![\w(])"
# These are units only after another one. Alone, as in 2L or 2a, they are parameters.
_NEXT = rf"(?: ?[/·*] ?| )(?:{_ONE}|(?:[lLa]){_POWER}(?![\w(]))"
_QUANTITY = re.compile(
    rf"(?<![\w.])(?P<number>[0-9.]{{1,40}}+(?:[eE][-+−]?[0-9]{{1,3}})?+[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]{{0,4}}+[)}}]?+)"
    rf"(?P<gap>\s?\*?\s?)(?P<unit>[\[(]?(?:1?/)?{_ONE}(?:{_NEXT}){{0,3}}[\])]?)"
)
_SPEED_OR_DIFFUSIVITY = re.compile(rf"[\[(]?{_LENGTH}{_POWER}(?: ?/ ?s{_POWER}|[ ·*]s(?=\^?[({{]?[-−⁻]){_POWER})[\])]?")
_LETTERS = re.compile(r"[A-Za-zμµ°]+")
_ADVICE = "give the number alone, in the same units as all others; or set `units`, and put it in square brackets"


def is_quantity(name: str) -> bool:
    return name.endswith("]")


def quantity_places(text: str, variables: Collection[str]) -> dict[int, str]:
    """Return the variables that are quantities, by the indices at which they stand in the text."""
    names = sorted(filter(is_quantity, variables), key=len, reverse=True) if "[" in text else []
    # Only at the very start does a sign belong to the number.
    patterns = [r"(?<![\w.])" * (name[0] not in "-−") + re.escape(name) for name in names]
    signless = [pattern for name, pattern in zip(names, patterns, strict=True) if name[0] not in "-−"]
    first = re.match(rf" *({'|'.join(patterns)})", text) if names else None
    later = re.compile("|".join(signless)).finditer(text, first.end() if first else 0) if signless else ()
    return ({first.start(1): first[1]} if first else {}) | {found.start(): found[0] for found in later}


def without_quantities(text: str, variables: Collection[str]) -> str:
    """Return the text with pi in place of each quantity, and all else where it was."""
    for start, name in quantity_places(text, variables).items():
        text = text[:start] + "pi".ljust(len(name)) + text[start + len(name) :]
    return text


def check_no_seconds(text: str, variables: Collection[str]) -> None:
    """Refuse 2 m/s even where m is a parameter: the grammar would divide by the order s."""
    for found in _QUANTITY.finditer(text):
        if _ends_a_number(found) and _SPEED_OR_DIFFUSIVITY.fullmatch(found["unit"]):
            raise _refusal(found["unit"], variables)


def typed_unit(text: str, variables: Collection[str]) -> FormulaError | None:
    """Return the error for a unit in a formula that cannot be read, or None if it seems to have no unit."""
    for found in _QUANTITY.finditer(text):
        unit = found["unit"]
        strangers = [word for word in _LETTERS.findall(unit) if word not in (*variables, "alpha", "a", "l", "L")]
        if not strangers or (strangers == ["y"] and "x" in variables):
            continue
        is_last, is_a_factor = not text[found.end() :].strip(), "*" in found["gap"] or unit[0] == "/"
        is_spelt_out = max(map(len, strangers)) > 1 and (is_last or not is_a_factor)
        # One letter is as likely a parameter, unless it ends a number. The m of 1/m is one even then.
        is_a_letter = _ends_a_number(found) and (not is_a_factor or strangers == ["s"])
        if is_spelt_out or is_a_letter or _SPEED_OR_DIFFUSIVITY.fullmatch(unit):
            return _refusal(unit, variables)
    return None


def _ends_a_number(found: re.Match[str]) -> bool:
    """Return whether the unit ends a text that has only numbers before it, and no * joins it to them."""
    before, after = found.string[: found.start()], found.string[found.end() :]
    return not after.strip() and "*" not in found["gap"] and not re.search(r"[a-df-zA-DF-Z]", before)


def _refusal(unit: str, variables: Collection[str]) -> FormulaError:
    shown = unit[1:-1] if unit[0] in "[(" and unit[-1] in "])" else unit
    shown = shown[:-1] if shown.count(")") > shown.count("(") else shown
    first = _LETTERS.findall(shown)[0]
    may_be_parameter = shown[0].isalpha() and first not in ("s", "y") and (first in variables or len(shown) == 1)
    otherwise = f". For a parameter {first}, put * before it" * may_be_parameter
    return FormulaError(f"{shown} is taken for a unit; {_ADVICE}{otherwise}")
