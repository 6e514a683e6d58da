"""A key that is a sum of weighted terms, each a table with a `kind`: the operator, and the memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

from fracheat.solver.fields.keys import (
    Key,
    check_names,
    check_values,
    declared,
    keys_of,
    parameters_in,
    plain,
    with_parameters,
)
from fracheat.solver.fields.validation import choice, number_in
from fracheat.solver.support.errors import ProblemError, within

MAX_TERMS = 16

non_negative = partial(number_in, low=0, high=1e30)


@dataclass(frozen=True, kw_only=True)
class WeightedTerm:
    """A term, whose declared fields are its keys. Its methods leave `weight` out: whoever sums the terms applies it."""

    kind: ClassVar[str]
    title: ClassVar[str]

    weight: float = declared(Key(non_negative, "number", "weight", "Multiplies this term", ("1", "1")), default=1.0)

    def __post_init__(self) -> None:
        check_values(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the term's table in a problem file, without the keys that have their defaults."""
        keys = keys_of(type(self))
        values = {name: plain(getattr(self, name)) for name in keys}
        return {"kind": self.kind, **{name: value for name, value in values.items() if value != keys[name].default}}


AnyTerm = TypeVar("AnyTerm", bound=WeightedTerm)


def read_terms(
    key: str, given: Any, parameters: Mapping[str, float] | None, kinds: Mapping[str, type[AnyTerm]], example: str
) -> tuple[AnyTerm, ...]:
    """Return the terms of a table or a list of tables, with the parameters' values in their numbers."""
    accepted: tuple[type, ...] = (Mapping, *kinds.values())
    terms = [given] if isinstance(given, accepted) else given
    if not isinstance(terms, list | tuple) or not all(isinstance(term, accepted) for term in terms):
        raise ProblemError(key, f"must be a list of terms, such as [{example}]")
    if not 1 <= len(terms) <= MAX_TERMS:
        raise ProblemError(key, f"must have 1 to {MAX_TERMS} terms, not {len(terms)}")
    found: list[Any] = list(terms)
    for index, term in enumerate(found):
        with within(f"{key}[{index}]"):
            if isinstance(term, Mapping):
                found[index] = _from_table(term, parameters or {}, kinds)
            elif parameters is not None and parameters_in(term):
                found[index] = _from_table(term.to_dict(), parameters, kinds)
    return tuple(found)


def _from_table(
    table: Mapping[str, Any], parameters: Mapping[str, float], kinds: Mapping[str, type[AnyTerm]]
) -> AnyTerm:
    values = dict(table)
    if "kind" not in values:
        raise ProblemError("kind", f"is missing; choose from {', '.join(kinds)}")
    cls = kinds[choice("kind", values.pop("kind"), kinds)]
    check_names(values, cls)
    return cls(**values | with_parameters(values, cls, parameters))
