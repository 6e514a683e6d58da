"""Units as tables write them, in a header or after a number. This tells them apart, without Pint."""

import re
import unicodedata

from fracheat.solver.tables.written_numbers import Cell, is_number

_UNITS = {
    "t": "ns μs us ms s sec secs second seconds min mins minute minutes h hr hrs hour hours d day days "
    "wk week weeks month months yr year years",
    "x": "nm μm um mm cm dm m km ft inch",
}
ROLE_OF_UNIT = {unit: role for role, units in _UNITS.items() for unit in units.split()}
FRACTION = "fraction"  # the unit of cells such as 81.6%, once they are read as 0.816

_LONGEST_NAME = 200
_OTHER_UNITS = rf"[kcdmμunp]?(?:g|[lL]|mol|M|S|Bq|Pa|V)|grams?|(?:wt|vol)?\.? ?%|pp[mb]|°C|{FRACTION}"
_SYMBOL = rf"(?:{'|'.join(ROLE_OF_UNIT)}|{_OTHER_UNITS})"
# Alone, S2 and M-1 are labels rather than powers of a unit.
_UNIT = re.compile(rf"{_SYMBOL}(?:\^\d|(?<=[cmμ]m)[23]|(?:\^?\d)?(?:[/·* ]{_SYMBOL}(?:\^?[-−]?\d)?){{1,3}})?")
_QUANTITY = re.compile(r"(.{0,40}?\d) ?([^\d\s.,].{0,20})")
_TIME_OR_PLACE = re.compile(rf"\d (?:{'|'.join(ROLE_OF_UNIT)})$")  # the 10 min that heads a column of values
_UNIT_IN_NAME = re.compile(r"[(\[]\s*([^()\[\]=]+?)\s*[)\]]|(?:[ _/,])(?=([^\s_()\[\]]+)$)")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(unicodedata.normalize("NFKC", text)))


def split_unit(cell: Cell) -> tuple[str, str] | None:
    """Return the number and the unit of a cell such as `0.9 mg` or `81.6%`, and None for any other."""
    found = _QUANTITY.fullmatch(cell) if isinstance(cell, str) else None
    return (found[1], found[2]) if found and is_number(found[1]) and is_unit(found[2]) else None


def unit_of(name: str) -> str:
    """Return the unit in a header such as `mass (mg)`, `mass/mg` or `mass_mg` in one spelling, or an empty text."""
    name = unicodedata.normalize("NFKC", name).strip()[-_LONGEST_NAME:]
    if re.search(r"(?<!\d)(?<!\d )%", name):  # but not the level in "95% interval"
        return "%"
    name = _TIME_OR_PLACE.sub("", name)
    found = (bracketed or last for bracketed, last in _UNIT_IN_NAME.findall(name))
    unit = next(filter(is_unit, found), "").replace("μ", "u").replace("L", "l").replace("^", "")
    return unit.removesuffix("s") if len(unit) > 3 else unit
