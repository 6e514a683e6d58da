"""The time or the position in the header of a wide table's column, as in `t=10`, `10 min` or `x = 2 cm`."""

import math
import re
import unicodedata
from typing import NamedTuple

from fracheat.solver.tables.units import ROLE_OF_UNIT
from fracheat.solver.tables.written_numbers import value_of

_ROLE_OF_WORD = {"t": "t", "time": "t"} | dict.fromkeys(("x", "z", "depth", "position", "distance"), "x")
_NUMBER = re.compile(r"(?:(?<![^\s=:(\[,])[-+])?(?:\d[\d.,]*\d|\d|[.]\d+)(?:[eE][-+]?\d+)?")
_POWER_OF_TEN = re.compile(r"\d\s*(?:\^|\*\*|[⁰¹²³⁴-⁹⁺⁻¼½¾])|[¼½¾]")
_BEFORE = re.compile(r"([^\W\d_]+)\s*(?:\([^)]*\)|\[[^]]*\])?\s*[=:]\s*$")
# A number is only a part of a time or a position in 1:30, 1/2, 0-10, 1 200, 1 h 30 and 1 days 12:00.
_PART_BEFORE = re.compile(r"(?<![\w.])[\d.]+(?:[:/]|\s*(?:-|to)\s*)$")
_PART_AFTER = re.compile(r"[:/]\d| \d{3}\b|\s*(?:h|d|days?|min),?\s*\+?\d\d(?!\d)")
_AFTER = re.compile(r"[\s_]*[(\[]?([^\W\d_]+)")


class Ambiguity(Exception):
    """The columns could not be told apart. The user has to name or assign them."""


class HeaderCoordinate(NamedTuple):
    """The number in a header, and what stands around it."""

    number: str  # as written
    role: str  # "t" or "x", or empty if the header does not say
    unit: str
    rest: str  # the header without the number


def header_coordinate(header: str) -> HeaderCoordinate | None:
    """Return the one number that is marked as a time or a position, or else the only number; or None."""
    if _POWER_OF_TEN.search(header):  # its exponent would pass for the number
        return None
    header = unicodedata.normalize("NFKC", header).strip()
    coordinates = []
    for found in _NUMBER.finditer(header):
        before, after = header[: found.start()], header[found.end() :]
        word, following = _BEFORE.search(before), _AFTER.match(after)
        unit = following[1].lower() if following and following[1].lower() in ROLE_OF_UNIT else ""
        if not unit and before.strip().lower() in ("day", "week", "hour", "month", "year"):
            unit = before.strip().lower()
        role = _ROLE_OF_WORD.get(word[1].lower(), "") if word else ROLE_OF_UNIT.get(unit, "")
        if word and not role and word[1].lower() == "y":
            return None
        if role and (_PART_BEFORE.search(before) or _PART_AFTER.match(after)):
            return None
        coordinates.append(HeaderCoordinate(found[0], role, unit, f"{before}{after}".strip()))
    marked = [coordinate for coordinate in coordinates if coordinate.role] or coordinates
    return marked[0] if len(marked) == 1 else None


def header_values(headers: list[str], role: str, point: str) -> tuple[list[float], list[str] | None]:
    """Return each column's time or position, and its replicate if several share one.

    `point` is the table's decimal mark.
    """
    meant = "time, as in t=10" if role == "t" else "position, as in x=2.5"
    coordinates = []
    for header in headers:
        coordinate = header_coordinate(header)
        if coordinate is None or coordinate.role not in ("", role):
            raise Ambiguity(f"the header {header[:40]!r} must give its column's {meant}")
        coordinates.append(coordinate)
    _check_not_renamed(headers, role)
    values = _values([coordinate.number for coordinate in coordinates], point)
    # Zero is the same in every unit.
    others = [(header, own) for header, own, value in zip(headers, coordinates, values, strict=True) if value]
    is_repeated = len(set(values)) < len(values)
    for header, coordinate in others:
        first = others[0][1]
        if _singular(coordinate.unit) != _singular(first.unit):
            raise Ambiguity(f"the headers {others[0][0][:40]!r} and {header[:40]!r} differ in their units; use one")
        if not is_repeated and _singular(coordinate.rest) != _singular(first.rest):
            raise Ambiguity(f"the headers {others[0][0][:40]!r} and {header[:40]!r} differ in more than a number")
    if not is_repeated:
        return values, None
    labels = [_singular(coordinate.rest) for coordinate in coordinates]
    if len(set(zip(values, labels, strict=True))) < len(values):
        labels = [str(values[:n].count(value)) for n, value in enumerate(values)]
    return values, labels


def _check_not_renamed(headers: list[str], role: str) -> None:
    """Raise Ambiguity if pandas may have turned the headers 10, 10, 20, 20 into 10, 10.1, 20, 20.1.

    One such pair, as 0 and 0.1, is common, and passes.
    """
    known = set(headers)
    twins = {header for header in headers if f"{header}.1" in known}
    are_all_renamed = all(header in twins or header.rpartition(".")[0] in twins for header in headers)
    counts_tenths = any(header.endswith(".9") for header in headers)
    if len(twins) > 1 and are_all_renamed and not counts_tenths:
        ambiguity = f"the header '{max(twins)[:40]}.1' may be a second {max(twins)[:40]!r}, as pandas renames those"
        raise Ambiguity(f"{ambiguity}. Name them as in '{role}=10 rep 2'; or, if the number is meant, end it with a 0")


def _singular(text: str) -> str:
    """Return the text in lower case, without spaces and without the s of a plural."""
    return re.sub(r"(?<=[a-z]{2})s\b", "", text.replace(" ", "").lower())


def _values(numbers: list[str], point: str) -> list[float]:
    """Return the numbers, read with the one decimal mark that suits them all."""
    readings = {mark: [value_of(number, mark) for number in numbers] for mark in ".,"}
    fitting = [mark for mark, values in readings.items() if all(map(math.isfinite, values))]
    if len(fitting) == 1 or (fitting and readings["."] == readings[","]):
        return readings[fitting[0]]
    if fitting and (point or not any("," in number for number in numbers)):
        return readings[point or "."]
    shown = next((number for number in numbers if not number.isdecimal()), numbers[0])
    raise Ambiguity(f"the number {shown[:40]!r} in a header cannot be read in one way; write it with a decimal point")
