"""What an instrument sees: a formula in t, the parameters and some *readings*, each a functional of u."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.tree import Node
from fracheat.solver.model.domain import Side


@dataclass(frozen=True)
class PointValue:
    place: tuple[float, ...]


@dataclass(frozen=True)
class Integral:
    """The integral over all of space. It `reaches_beyond` if the integrand may not be 0 past an open side."""

    integrand: Field
    reaches_beyond: bool


@dataclass(frozen=True)
class PointFlux:
    """−D·∂ₓu + v·u at a place inside a line."""

    x: float


class Filter(NamedTuple):
    """The operator in time that multiplies a Laplace transform by g(p)^`memory`·p^`time`."""

    memory: int
    time: int

    def then(self, other: "Filter") -> "Filter":
        return Filter(self.memory + other.memory, self.time + other.time)


IDENTITY, DERIVATIVE, RUNNING_INTEGRAL = Filter(0, 0), Filter(1, 0), Filter(0, -1)
PASSED, OUTFLOW = Filter(-1, 0), Filter(-1, 1)


@dataclass(frozen=True)
class Flow:
    """The outward flux, integrated over a side, and filtered in time."""

    side: Side
    filter: Filter


@dataclass(frozen=True)
class Cumulative:
    of: "Expression"


Reading = PointValue | Integral | PointFlux | Flow | Cumulative


@dataclass(frozen=True)
class Expression:
    """A formula, and the readings for which some of its names stand."""

    formula: Formula
    readings: tuple[tuple[str, Reading], ...]

    @property
    def all_readings(self) -> Iterator[Reading]:
        """Its own readings, and those within them."""
        for _, reading in self.readings:
            yield reading
            if isinstance(reading, Cumulative):
                yield from reading.of.all_readings


@dataclass(frozen=True)
class Observable:
    name: str
    expression: Expression
    tree: Node  # as it was written, with the names of other observables replaced by their trees

    @property
    def key(self) -> str:
        return self.expression.formula.key
