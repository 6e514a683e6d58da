"""The dimension of a formula that has quantities in it.

A plain number is in the problem's units, whichever it needs. So is a parameter that is given without a unit. Only what
a quantity takes part in can therefore be wrong: 1 + x is 1 plus x over some length, but 1 [s] + x is refused.
"""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

from fracheat.solver.fields.field import AXES
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.tree import Call, FormulaError, Name, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import COMPARISONS, CONSTANTS
from fracheat.solver.problem.units.dimension import LENGTH, PURE, TIME, Dimension
from fracheat.solver.problem.units.quantities import Quantity

_FREE = ("length", "time", "u", "temperature")  # a plain parameter may have any powers of these
_MOST_READINGS = 16
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}
_ALIKE = ("+", "-", "max", "min", "mod")
_ZERO_CELSIUS = 273.15


class Inferred(NamedTuple):
    """The dimensions that a formula may have. If it `is_open`, any powers of the problem's units may join them."""

    options: frozenset[Dimension]
    is_open: bool = False
    has_quantity: bool = False
    is_number: bool = False  # it is made of plain numbers alone

    @classmethod
    def exactly(cls, dimension: Dimension, has_quantity: bool = False) -> "Inferred":
        return cls(frozenset([dimension]), has_quantity=has_quantity)

    def allows(self, dimension: Dimension, is_open: bool = False) -> bool:
        free = _FREE if is_open or self.is_open else ()
        return any(own.without(*free) == dimension.without(*free) for own in self.options)


_NUMBER, _UNKNOWN = Inferred(frozenset([PURE]), is_number=True), Inferred(frozenset([PURE]), is_open=True)


class Inference:
    """`known` has the dimension of each variable, and of each reading over that of its argument; None if it is open."""

    def __init__(
        self,
        quantities: Mapping[str, Quantity],
        values: Mapping[str, float],
        known: Mapping[str, Dimension | None],
        symbols: Mapping[str, str],
    ) -> None:
        self._quantities, self._values, self._known, self._symbols = quantities, values, known, symbols

    def described(self, found: Inferred | Dimension) -> str:
        dimension = found if isinstance(found, Dimension) else min(found.options, key=repr)
        return f"the unit {dimension.text(self._symbols)}" if dimension != PURE else "no unit"

    def __call__(self, node: Node) -> Inferred:
        """Return what the node may be. Raise FormulaError if its quantities do not fit together."""
        match node:
            case Name(name) if name in self._quantities:
                return Inferred.exactly(self._quantities[name].dimension, has_quantity=True)
            case Number() | Name("alpha" | "s" | "pi" | "e"):
                return _NUMBER
            case Name(name):
                return self._of_known(name) if name not in self._values else _UNKNOWN
        assert isinstance(node, Call)
        function, parts = node.function, list(map(self, node.arguments))
        has_quantity = any(part.has_quantity for part in parts)
        if f"{function}(" in self._known:
            return self._reading(function, parts)._replace(has_quantity=has_quantity)
        if function in ("*", "/", "and"):
            return _product(parts[0], _raised(parts[1], -1 if function == "/" else 1))
        if function in ("neg", "abs", *_ROOTS):
            return _raised(parts[0], _ROOTS.get(function, 1))
        if function in ("^", "pow"):
            return self._power(node.arguments[1], *parts)
        if function in _ALIKE or function == "where":
            self._check_not_shifted_twice(node)
            return self._common(parts[function == "where" :])
        if function in (*COMPARISONS, "arctan2"):
            self._common(parts)
        elif function not in ("sign", "heaviside"):
            self._require(parts, PURE, f"the argument of {function}")
        return _NUMBER._replace(has_quantity=has_quantity, is_number=all(part.is_number for part in parts))

    def _of_known(self, name: str) -> Inferred:
        dimension = self._known.get(name)
        return _UNKNOWN if dimension is None else Inferred.exactly(dimension)

    def _reading(self, function: str, parts: list[Inferred]) -> Inferred:
        own = self._of_known(f"{function}(")
        if function in ("u", "flux"):
            self._require(parts, LENGTH, f"the place in {function}(…)")
        return _product(own, parts[0]) if function in ("integral", "mean", "cumulative") else own

    def _require(self, parts: Iterable[Inferred], dimension: Dimension, what: str) -> None:
        for part in parts:
            if part.has_quantity and not part.allows(dimension):
                raise FormulaError(f"{what} has {self.described(part)}, but needs {self.described(dimension)}")

    def _power(self, exponent: Node, base: Inferred, power: Inferred) -> Inferred:
        self._require([power], PURE, "an exponent")
        has_reading = any(f"{node.function}(" in self._known for node in nodes_in(exponent) if isinstance(node, Call))
        if names_in(exponent) <= {*CONSTANTS, *self._values} and not has_reading:
            return _raised(base, float(Formula("", exponent)(self._values)))
        return base._replace(is_open=base.is_open or base.options != {PURE}, is_number=False)

    def _common(self, parts: list[Inferred]) -> Inferred:
        """Return what the terms of a sum may all be."""
        if not any(part.has_quantity for part in parts):
            options = frozenset().union(*(part.options for part in parts if not part.is_open))
            is_open = not options or len(options) > _MOST_READINGS or any(part.is_open for part in parts)
            return _UNKNOWN if is_open else Inferred(options, is_number=all(part.is_number for part in parts))
        first, *others = sorted((part for part in parts if not part.is_number), key=lambda part: part.is_open)
        for other in others:
            if not (options := frozenset(own for own in first.options if other.allows(own, first.is_open))):
                raise FormulaError(
                    f"adds or compares what has {self.described(first)} and what has {self.described(other)}"
                )
            first = first._replace(options=options)
        return first._replace(has_quantity=True)

    def _check_not_shifted_twice(self, node: Call) -> None:
        names = [own.name for own in node.arguments if isinstance(own, Name) and own.name in self._quantities]
        if node.function == "+" and sum(self._quantities[name].is_shifted for name in names) > 1:
            raise FormulaError(f"adds the temperatures {' and '.join(names)}; give a difference in delta_degC")
        is_zero = any(isinstance(own, Number) and abs(own.value - _ZERO_CELSIUS) < 0.2 for own in node.arguments)
        for name in (name for name in names if is_zero and node.function == "+" and self._quantities[name].is_shifted):
            raise FormulaError(f"{name} has been converted to kelvin; leave out the {_ZERO_CELSIUS}")


def variables(u: Dimension, dim: int, speed: Dimension | None) -> dict[str, Dimension | None]:
    """Return `Inference`'s `known`. `dim` counts the lengths in a volume, and `speed` is a length over time^α."""
    volume = LENGTH**dim
    readings = {"u": u, "integral": volume, "mean": PURE, "cumulative": TIME, "passed": u * volume}
    readings["outflow"] = u * volume / TIME
    names = dict.fromkeys((*AXES, "r"), LENGTH) | {"t": TIME, "u": u, "a": PURE}
    return {**names, **{f"{name}(": own for name, own in readings.items()}, "flux(": speed and speed * u}


def _raised(base: Inferred, power: float) -> Inferred:
    return base._replace(options=frozenset(own**power for own in base.options))


def _product(one: Inferred, other: Inferred) -> Inferred:
    options = frozenset(a * b for a, b in product(one.options, other.options))
    is_open = one.is_open or other.is_open or len(options) > _MOST_READINGS
    options = frozenset(own.without(*_FREE) for own in options) if is_open else options
    return Inferred(options, is_open, one.has_quantity or other.has_quantity, one.is_number and other.is_number)
