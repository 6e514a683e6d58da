"""A unit after a number, as in 2e-12 m^2/s. None is read or converted, so the message says to leave it out."""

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
_ADVICE = "give the number alone, in the same units as all others"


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
    return FormulaError(f"{shown} is taken for a unit, and none is read or converted; {_ADVICE}{otherwise}")
