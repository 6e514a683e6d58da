"""The syntax tree of a formula."""

from dataclasses import dataclass
from functools import cached_property

from fracheat.solver.support.errors import NO_CLUE, Clue


class FormulaError(ValueError):
    """A formula cannot be read or evaluated. The caller knows which field it belongs to."""

    def __init__(self, message: str, position: int = 0, clue: Clue = NO_CLUE) -> None:
        super().__init__(message)
        self.position = position  # of the character at which the reading stopped, counted from 1; or 0
        self.clue = clue


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator ("+", "<", "neg", "and", ...) or a named function, applied to its arguments."""

    function: str
    arguments: tuple["Node", ...]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*map(names_in, self.arguments))

    @cached_property
    def functions(self) -> frozenset[str]:
        """Its own function, and all within its arguments."""
        return frozenset([self.function]).union(*(own.functions for own in self.arguments if isinstance(own, Call)))

    @cached_property
    def factor_functions(self) -> frozenset[str]:
        """The outermost function of each of its factors. Unless it is a product, that is its own."""
        if self.function != "*":
            return frozenset([self.function])
        return frozenset().union(*(own.factor_functions for own in self.arguments if isinstance(own, Call)))


Node = Number | Name | Call


def names_in(node: Node) -> frozenset[str]:
    if isinstance(node, Call):
        return node.names
    return frozenset([node.name] if isinstance(node, Name) else [])
