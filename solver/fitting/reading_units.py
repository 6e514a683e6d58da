"""The units that headers name. A problem has none, so they can only be told, and held against each other."""

import re
import unicodedata

from fracheat.solver.fitting.reading_headers import ROLE_OF_UNIT, Unclear, stamp_of
from fracheat.solver.fitting.reading_roles import VALUES
from fracheat.solver.tables.column_file import Heading

_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]=]+?)\s*[)\]]\s*$")
_PREFIXES = ("", "k", "c", "m", "μ", "u", "n", "p")


def units_note(headings: list[Heading], names: list[str], roles: list[str], layout: str) -> str:
    """Empty if no time or length has a unit. Raises Unclear if two that must agree do not."""
    rows = [names, *(heading.names for heading in headings if heading.is_sure)]
    units: dict[str, str] = {}
    for n, role in enumerate(roles):
        if role in ("t", "x", "y", "z"):
            found = (_unit_in(row[n], "t" if role == "t" else "x") for row in rows if n < len(row))
            units[role] = next(filter(None, found), "")
        elif role in VALUES and layout in ("times", "positions") and (stamp := stamp_of(names[n])):
            stamped = "t" if layout == "times" else "x"
            units[stamped] = units.get(stamped) or stamp.unit
    named = {role: units[role] for role in "txyz" if units.get(role)}
    listed = " and ".join(f"{role} in {unit}" for role, unit in named.items())
    if len({unit.replace("μ", "u") for role, unit in named.items() if role != "t"}) > 1:
        raise Unclear(f"the headers give {listed}; use one unit of length")
    _check_errors(names, roles)
    return f"The headers give {listed}. Nothing is converted, so the problem and its results have these units." * bool(
        named
    )


def _unit_in(name: str, role: str) -> str:
    """As in `t (min)`, `x/mm`, `time_h`, `hours`, or a cell of a row of units."""
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", name).lower())
    return words[-1] if words and ROLE_OF_UNIT.get(words[-1]) == role else ""


def _check_errors(names: list[str], roles: list[str]) -> None:
    values, errors = (
        [name for name, role in zip(names, roles, strict=True) if role in own] for own in (VALUES, ["sigma"])
    )
    for value, error in zip(values, errors, strict=False):
        one, other = (_BRACKETED.search(unicodedata.normalize("NFKC", name)) for name in (value, error))
        if one and other and _differ_by_a_prefix(one[1], other[1]):
            raise Unclear(f"the headers {value[:40]!r} and {error[:40]!r} differ in their units; use one")


def _differ_by_a_prefix(one: str, other: str) -> bool:
    """Other texts in brackets, such as `(mean)` and `(1σ)`, may be no units at all."""
    stems = [{unit.removeprefix(prefix) for prefix in _PREFIXES} - {""} for unit in (one, other)]
    return one.replace("μ", "u") != other.replace("μ", "u") and bool(stems[0] & stems[1])
