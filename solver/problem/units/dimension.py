"""A physical dimension: a product of powers of length, time, u's own unit, and any others."""

from collections.abc import Mapping
from dataclasses import dataclass

_DIGITS = 9  # of an exponent, so that 1 − 0.2 is 0.8
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Dimension:
    powers: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of(cls, powers: Mapping[str, float]) -> "Dimension":
        return cls(tuple(sorted((name, own) for name, power in powers.items() if (own := round(power, _DIGITS)))))

    def __mul__(self, other: "Dimension") -> "Dimension":
        own, others = dict(self.powers), dict(other.powers)
        return Dimension.of({name: own.get(name, 0) + others.get(name, 0) for name in own | others})

    def __pow__(self, exponent: float) -> "Dimension":
        return Dimension.of({name: power * exponent for name, power in self.powers})

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def without(self, *names: str) -> "Dimension":
        return Dimension(tuple(pair for pair in self.powers if pair[0] not in names))

    def text(self, names: Mapping[str, str]) -> str:
        """Return it as in cm²/s^0.8, with these names for its factors. A pure number has an empty text."""

        def factor(name: str, power: float) -> str:
            symbol = names.get(name, name)
            symbol = (
                f"({symbol})" if not symbol.isalpha() and len(symbol) > 2 and self.powers != ((name, 1),) else symbol
            )
            exponent = f"{power:.9g}"
            return symbol + ("" if power == 1 else f"^{exponent}" if power % 1 else exponent.translate(_SUPERSCRIPTS))

        ordered = sorted(self.powers, key=lambda pair: pair[0] != "u")
        above = "·".join(factor(name, power) for name, power in ordered if power > 0)
        below = [factor(name, -power) for name, power in ordered if power < 0]
        return f"{above or 1}/{'·'.join(below).join('()') if below[1:] else below[0]}" if below else above


PURE, LENGTH, TIME, OWN = Dimension(), *(Dimension.of({name: 1}) for name in ("length", "time", "u"))
