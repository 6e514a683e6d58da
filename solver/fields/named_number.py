"""A number given as a formula in the problem's parameters, such as weight = "k". It follows them when they change."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from fracheat.solver.fields.formula import Formula
from fracheat.solver.support.errors import ProblemError, at_entry, clue_of


class NamedNumber(float):
    """A float that remembers the formula that it came from. Arithmetic on it gives a plain float."""

    text: str
    names: frozenset[str]

    @classmethod
    def of(cls, formula: Formula, text: str, parameters: Mapping[str, float]) -> Self:
        number = cls(formula(parameters))
        number.text, number.names = text, formula.names & set(parameters)
        return number


def resolved(key: str, value: Any, parameters: Mapping[str, float], depth: int = 2) -> Any:
    """Return a number, or nested lists of them, with each formula in the parameters worked out. Other values stay."""
    if isinstance(value, list | tuple) and depth:
        items = []
        for index, item in enumerate(value):
            with at_entry(index):
                items.append(resolved(key, item, parameters, depth - 1))
        return items
    if isinstance(value, NamedNumber | str):
        text = value.text if isinstance(value, NamedNumber) else value
        try:
            formula = Formula.parse(key, text, list(parameters))
        except ProblemError as error:
            if parameters or clue_of(error).unknown:
                raise
            return text  # the key's own check knows better what is wrong
        return text if formula.names.isdisjoint(parameters) else NamedNumber.of(formula, text, parameters)
    return value


def named_numbers(value: Any) -> Iterator[NamedNumber]:
    if isinstance(value, NamedNumber):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from named_numbers(item)
