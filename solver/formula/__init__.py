"""Formulas typed by users: parsed against a whitelist, and evaluated by walking the tree with NumPy."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, Self

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.errors import ProblemError
from fracheat.solver.formula.latex import latex
from fracheat.solver.formula.parser import parse
from fracheat.solver.formula.tree import Call, FormulaError, Name, Node, Number, names_in
from fracheat.solver.formula.vocabulary import COMPARISONS, CONSTANTS, FUNCTIONS, OPERATORS

_parse = lru_cache(maxsize=128)(parse)  # one request reads the same few formulas dozens of times
_MOST_KNOWN = 4  # each may be as large as the grid


@dataclass(frozen=True)
class Formula:
    key: str
    tree: Node
    known: Mapping[int, Any] = field(default_factory=dict, compare=False)  # values of nodes, by their ids

    @classmethod
    def parse(cls, key: str, text: str, variables: Collection[str]) -> Self:
        try:
            return cls(key, _parse(text, tuple(variables)))
        except FormulaError as error:
            raise ProblemError(key, str(error)) from None

    @cached_property
    def names(self) -> frozenset[str]:
        return names_in(self.tree)

    @property
    def latex(self) -> str:
        return latex(self.tree)

    def given(self, values: Mapping[str, Any]) -> Self:
        """For many calls that share these values: parts that need no others are worked out now."""
        parts = islice(_parts_within(self.tree, {*CONSTANTS, *values}), _MOST_KNOWN)
        return replace(self, known={id(part): Formula(self.key, part)(values) for part in parts})

    def __call__(self, values: Mapping[str, Any]) -> Floats:
        """Undefined values come back as NaN or infinity: the caller knows where they are."""
        try:
            with np.errstate(all="ignore"):
                return np.asarray(_evaluate(self.tree, {**CONSTANTS, **values}, self.known), dtype=float)
        except FormulaError as error:
            raise ProblemError(self.key, str(error)) from None


def _parts_within(node: Node, names: set[str]) -> Iterator[Node]:
    """The largest calls that use some of these names, and no others."""
    if isinstance(node, Call) and (used := names_in(node)) & names:
        if used <= names:
            yield node
        else:
            for argument in node.arguments:
                yield from _parts_within(argument, names)


def _evaluate(node: Node, values: Mapping[str, Any], known: Mapping[int, Any]) -> Any:
    if id(node) in known:
        return known[id(node)]
    if isinstance(node, Number):
        return np.float64(node.value)
    if isinstance(node, Name):
        return np.asarray(values[node.name], dtype=float)
    arguments = [_evaluate(argument, values, known) for argument in node.arguments]
    if node.function not in OPERATORS:
        return FUNCTIONS[node.function].evaluate(*arguments)
    result = OPERATORS[node.function](*arguments)
    # A false condition switches its product off, as in (x > 0)*sqrt(x), even where the other factor is undefined.
    switches = {"*": 2, "/": 1}.get(node.function, 0)
    for argument, value in zip(node.arguments[:switches], arguments, strict=False):
        if _is_condition(argument):
            result = np.where(value == 0, 0.0, result)
    return result


def _is_condition(node: Node) -> bool:
    if isinstance(node, Number | Name):
        return False
    return node.function in COMPARISONS or (node.function == "*" and all(map(_is_condition, node.arguments)))
