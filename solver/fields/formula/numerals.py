"""Numbers as print and spreadsheets write them: 0,5 and 2 524 608 and 2x10^-12. Each is refused with its spelling."""

import re
from collections.abc import Collection

from fracheat.solver.fields.formula.spellings import LOOKALIKES, SUPERSCRIPTS
from fracheat.solver.fields.formula.tree import FormulaError

_START, _END = r"(?<![\w.^])", r"(?![\w.(^])"
_MANTISSA = rf"{_START}(?P<mantissa>[0-9]{{1,20}}(?:[.,][0-9]{{1,20}})?)"
_POWER = r"(?P<power>[-+]? ?[0-9]{1,3})"
_RAISED = r"(?:(?:\^|\*\*) ?[({]?(?P<power>[-+]?[0-9]{1,3})[)}]?|(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,3}))"

_LETTER_AS_TIMES = re.compile(rf"{_MANTISSA} ?(?P<letter>[xX]) ?10{_RAISED}{_END}")
_POINT_AS_TIMES = re.compile(rf"{_MANTISSA}\.10(?=\^[({{]?-|⁻){_RAISED}{_END}")
# Text that is copied from a PDF loses its superscripts. With a * or alone, 10-3 may well be a difference.
_LOWERED_POWER = re.compile(rf" *+-?{_MANTISSA} ?[*xX] ?10(?P<power>-[0-9]{{1,3}}) *+$")
# A space on both sides of the sign, as in 2e - 1, makes a difference with Euler's number.
_SPLIT_EXPONENT = re.compile(rf"{_MANTISSA}(?= |[eE] |[eE][-+] ) ?(?P<letter>[eE])(?! [-+] ) ?{_POWER}{_END}")
_TIMES_EXPONENT = re.compile(rf" *+-?(?:{_MANTISSA} ?\* ?)?(?P<letter>[eE])(?P<power>-(?:[3-9]|[0-9]{{2,3}})) *+$")
_RAISED_E = re.compile(rf" *+-?(?P<mantissa>1(?:\.0+)?)e{_RAISED} *+$")  # nobody multiplies a power of e by 1

_DIGIT_GROUPS = re.compile(r"(?<![\w.])[0-9]{1,20}(?:[.,'’\s][0-9]{1,20}){1,12}(?P<exponent>[eE][-+]?[0-9]{1,3})?")
_THOUSANDS = re.compile(r"(?P<whole>[1-9][0-9]{0,2}(?P<mark>\D)[0-9]{3}(?:(?P=mark)[0-9]{3})*)(?:[.,](?P<part>\d+))?")
_PERCENTAGE = re.compile(r" *+(-?[0-9]{1,20}(?:[.,][0-9]{1,20})?) ?% *+")
_RANGE = re.compile(r" *+[\[(]?-?[0-9.]{1,20} ?(?:\.\.|…|:|to|, |; )[-0-9.:… ]{1,60}[\])]? *+")
_ASSIGNMENT = re.compile(r" *+(\w{1,24}) *+=(?!=)")


def check_powers_of_ten(text: str, variables: Collection[str]) -> None:
    """Refuse a power of ten that the grammar would read as something else, as it reads 2 e-12 as 2·e − 12."""
    plain = text.translate(LOOKALIKES)
    subtracts = "would subtract its exponent. For a difference, put spaces around the sign"
    candidates = [
        (_LETTER_AS_TIMES.search(plain), "has a letter for the multiplication sign"),
        (_POINT_AS_TIMES.search(plain), "has a point for the multiplication sign"),
        (None if "*" in text else _LOWERED_POWER.match(plain), subtracts),
        (_split_exponent(plain), "has a space in it, which would make e Euler's number"),
        (_TIMES_EXPONENT.match(plain), subtracts),
        (_RAISED_E.match(plain), "would be a power of Euler's number"),
    ]
    for found, fault in candidates:
        if found is None:
            continue
        parts = found.groupdict()
        if parts.get("letter") in ("E", "X") and parts["letter"] in variables:
            continue
        power = parts["power"] or parts["raised"].translate(SUPERSCRIPTS)
        mantissa = (parts["mantissa"] or "1").replace(",", ".")
        sign = "-" * found[0].lstrip().startswith("-")
        typed = text[found.start() : found.end()].strip()
        raise FormulaError(f"{typed!r} {fault}; for a power of ten, write {sign}{mantissa}e{power.replace(' ', '')}")


def _split_exponent(text: str) -> re.Match[str] | None:
    if "\\" in text or "[" in text:  # TeX and Mathematica write the product of 2 and e as "2 e"
        return None
    # Within a longer formula, 2 e-1 is more likely to be 2·e − 1 than 0.2.
    found = (each for each in _SPLIT_EXPONENT.finditer(text) if each["power"][1:] != "1" or each[0] == text.strip())
    return next(found, None)


def mistyped_number(text: str, variables: Collection[str], position: int) -> FormulaError | None:
    """Return the error for the number at which the reading stopped, or None. `position` counts from 1."""
    if found := _PERCENTAGE.fullmatch(text):
        return FormulaError(f"a percentage is not read; write {float(found[1].replace(',', '.')) / 100:.12g}")
    if _RANGE.fullmatch(text):
        return FormulaError("takes one value, not a list or a range")
    if not variables and (found := _ASSIGNMENT.match(text)):
        return FormulaError(f"takes the value alone; leave out '{found[1]} ='")
    for found in _DIGIT_GROUPS.finditer(text):
        if found.start() < position <= found.end():
            exponent = found["exponent"] or ""
            return _separator_fault(found[0].removesuffix(exponent), exponent)
    return None


def _separator_fault(digits: str, exponent: str) -> FormulaError | None:
    spellings = []
    grouped = _THOUSANDS.fullmatch(digits)
    if grouped and not re.fullmatch(r"[0-9]+\.[0-9]+", digits):
        whole = grouped["whole"].replace(grouped["mark"], "")
        spellings.append(whole + (f".{grouped['part']}" if grouped["part"] else "") + exponent)
    if re.fullmatch(r"[0-9]+,[0-9]+", digits):
        decimal = digits.replace(",", ".") + exponent
        if spellings:
            readings = f"write {spellings[0]} or {decimal}"
            return FormulaError(f"the comma in {digits} may mark thousands or decimals; {readings}")
        return FormulaError(f"a decimal comma is not read; give decimals with a point, as in {decimal}")
    return FormulaError(f"separators of thousands are not read; write {spellings[0]}") if spellings else None
