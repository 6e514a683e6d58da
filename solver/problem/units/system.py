"""The `units` key, and the conversion of any unit into it. Pint is loaded when the first unit is read."""

import re
import reprlib
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

from fracheat.solver.fields.validation import check_keys
from fracheat.solver.problem.units.dimension import LENGTH, OWN, PURE, TIME, Dimension
from fracheat.solver.support.errors import ProblemError, within
from fracheat.solver.support.frozen_table import FrozenTable

_LONGEST = 60
_SUPERSCRIPT = re.compile(r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_BARE_POWER = re.compile(r"(?<=[^\W\d])(-?\d(?:\.\d+)?)(?![\w.])")  # as in cm2 s-1
_POWER = r"\^(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:\.\d+)?(?:/\d{1,3})?\))(?![\d.^])"
_UNIT = re.compile(rf"1?(?:[^\W\d]|[%‰°*/ ()]|(?<=[^\W\d]|\)){_POWER})*")  # Pint would work out any arithmetic
_EXAMPLES = {"length": "mm", "time": "h", "u": "mg/L"}
_SI = {"mass": "kg", "substance": "mol", "temperature": "K", "current": "A", "luminosity": "cd"}


class Unit(NamedTuple):
    """A number n of this unit is factor·n + offset in SI units."""

    symbol: str
    dimension: Dimension
    factor: float
    offset: float
    is_in_degrees: bool  # it has °C or °F in it, alone or as a difference


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("cell = count")
    return registry


@lru_cache(maxsize=256)
def read_unit(text: str) -> Unit:
    """Return the unit. Raise ProblemError, without a key, if the text is none."""
    plain = _SUPERSCRIPT.sub(lambda found: f"^{found[0]}", text.strip().replace("º", "°"))
    plain = unicodedata.normalize("NFKC", plain).replace("−", "-").replace("**", "^").replace("μ", "µ")
    plain = _BARE_POWER.sub(r"^\1", re.sub("[·⋅×]", "*", plain).replace("{", "(").replace("}", ")"))
    if len(plain) > _LONGEST or not plain or not _UNIT.fullmatch(plain):
        raise ProblemError("", f"{text[:_LONGEST]!r} is no unit; write one as in um, 1/h or cm^2/s^0.8")
    try:
        unit = _registry().parse_units(plain)
        zero, one = (_registry().Quantity(number, unit).to_base_units().magnitude for number in (0.0, 1.0))
    except Exception:  # Pint raises many kinds, down to AssertionError
        raise ProblemError("", f"{text[:_LONGEST]!r} is no known unit") from None
    if re.search("revolution|turn", str(unit)):
        raise ProblemError("", f"{text!r} may count turns or radians; write a rate as in 1/min")
    dimension = Dimension.of({name.strip("[]"): float(power) for name, power in unit.dimensionality.items()})
    factor = _registry().Quantity(1.0, f"delta_{unit}").to_base_units().magnitude if zero else one
    symbol = f"{unit:~P}".replace("a", "yr", str(unit) == "year") if text.strip().isalpha() else text.strip()
    return Unit(symbol.replace("μ", "µ"), dimension, factor, zero, bool(re.search("Celsius|Fahrenheit", str(unit))))


def check_units(key: str, value: Any) -> FrozenTable:
    """Return the table, once it names a unit of length, one of time, and perhaps one for u."""
    if not isinstance(value, Mapping):
        example = '{ length = "mm", time = "h" }'
        raise ProblemError(key, f"must be a table such as {example}, not {reprlib.repr(value)}")
    with within(key):
        check_keys(value, _EXAMPLES, ("length", "time"))
    for name, text in value.items():
        try:
            if not isinstance(text, str):
                raise ProblemError("", f'must be a unit such as "{_EXAMPLES[name]}", not {reprlib.repr(text)}')
            unit = read_unit(text)
        except ProblemError as error:
            raise ProblemError(f"{key}.{name}", error.cause) from None
        if name != "u" and unit.dimension != Dimension.of({name: 1}):
            raise ProblemError(f"{key}.{name}", f'{text!r} is no unit of {name}, as "{_EXAMPLES[name]}" is')
    if "u" in value and (own := read_unit(value["u"])).dimension in (LENGTH, TIME):
        (name, _), = own.dimension.powers  # fmt: skip
        if abs(own.factor / read_unit(value[name]).factor - 1) > 1e-12:
            raise ProblemError(f"{key}.u", f"is a {name}, so it must be the unit of {name}, {value[name]}")
    return FrozenTable(value)


class Conversion(NamedTuple):
    """A number n of some unit is factor·n + offset in a problem's units."""

    dimension: Dimension
    factor: float
    offset: float = 0.0


@dataclass(frozen=True)
class UnitSystem:
    """A problem's units. All others are SI, but for a mass or an amount within u's unit, which has the size 1."""

    length: Unit
    time: Unit
    u: Unit | None

    @classmethod
    def of(cls, table: Mapping[str, str]) -> "UnitSystem":
        return cls(
            read_unit(table["length"]), read_unit(table["time"]), read_unit(table["u"]) if "u" in table else None
        )

    @property
    def symbols(self) -> dict[str, str]:
        return _SI | {"length": self.length.symbol, "time": self.time.symbol, "u": self.u.symbol if self.u else "u"}

    @property
    def of_u(self) -> Dimension:
        """u's dimension. It is one of its own, unless u's unit is made of those of length and time."""
        if self.u is None:
            return PURE
        is_derived = self.u.dimension.without("length", "time") == PURE
        return self.u.dimension if is_derived and abs(self._plain_factor(self.u) - 1) < 1e-12 else OWN

    def conversion(self, text: str) -> Conversion:
        """Return that of a unit. Raise ProblemError, without a key, if the text is none."""
        unit, u = read_unit(text), self.u
        if u is None or self.of_u != OWN or (u.offset and not unit.is_in_degrees):
            return Conversion(unit.dimension, self._plain_factor(unit), unit.offset)
        if others := u.dimension.without("length", "time").powers:
            power = dict(unit.dimension.powers).get(others[0][0], 0) / others[0][1]
        else:
            power = float(unit.dimension == u.dimension and (unit.dimension != PURE or unit.factor != 1))
            power = power or float(u.dimension == PURE and text.replace(" ", "").startswith(f"{u.symbol}/"))
        offset = (unit.offset - u.offset) / u.factor if unit.offset and unit.dimension == u.dimension else unit.offset
        factor = self._plain_factor(unit) / self._plain_factor(u) ** power
        return Conversion(unit.dimension * (OWN / u.dimension) ** power, factor, offset)

    def _plain_factor(self, unit: Unit) -> float:
        powers = dict(unit.dimension.powers)
        return float(
            unit.factor / self.length.factor ** powers.get("length", 0) / self.time.factor ** powers.get("time", 0)
        )
