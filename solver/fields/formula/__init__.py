"""Formulas typed by users: parsed against a whitelist, and evaluated by walking the tree with NumPy."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, Self, TypeVar

import numpy as np

from fracheat.solver.fields.formula.evaluation import Rounded, delicate_nodes, evaluate, nodes_in
from fracheat.solver.fields.formula.intervals import enclose
from fracheat.solver.fields.formula.latex import latex
from fracheat.solver.fields.formula.parser import parse
from fracheat.solver.fields.formula.special_bounds import Interval
from fracheat.solver.fields.formula.tree import Call, FormulaError, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import CONSTANTS
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_MOST_KNOWN = 4  # each may be as large as the grid
_CONSTANT_BOXES = {name: (np.float64(value),) * 2 for name, value in CONSTANTS.items()}
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Formula:
    key: str
    tree: Node
    known: Mapping[int, Rounded] = field(default_factory=dict, compare=False)  # values of nodes, by their ids

    @staticmethod
    def parse(key: str, text: str, variables: Collection[str]) -> "Formula":
        return _parsed(key, text, tuple(variables))

    @cached_property
    def names(self) -> frozenset[str]:
        return names_in(self.tree)

    @property
    def functions(self) -> frozenset[str]:
        return self.tree.functions if isinstance(self.tree, Call) else frozenset()

    @cached_property
    def latex(self) -> str:
        return latex(self.tree)

    def given(self, values: Mapping[str, Any]) -> Self:
        """Return the formula with those parts worked out that need only these values, for calls that share them."""
        parts = islice(_parts_within(self.tree, {*CONSTANTS, *values}), _MOST_KNOWN)
        known = {id(part): self._walked(evaluate, part, {**CONSTANTS, **values}, {}, self._delicate) for part in parts}
        return replace(self, known=known) if known else self

    def factored(self, name: str, variables: Collection[str]) -> tuple[Node, Node]:
        """Return the product of the factors that have some of the variables but not the name, and that of the rest."""

        def is_plain(node: Node) -> bool:
            return name not in names_in(node) and not names_in(node).isdisjoint(variables)

        plain, rest = _factors(self.tree, is_plain), _factors(self.tree, lambda node: not is_plain(node))
        return plain or Number(1.0), rest or Number(1.0)

    def __call__(self, values: Mapping[str, Any]) -> Floats:
        """Return the values. Undefined ones are NaN or infinite, for the caller to report with their place."""
        if isinstance(self.tree, Number):
            return np.array(self.tree.value, float)
        found = self._walked(evaluate, self.tree, {**CONSTANTS, **values}, self.known, self._delicate)
        return np.asarray(found.value, float)

    def with_error(self, values: Mapping[str, Any]) -> Rounded:
        """Return the values, and a bound on their rounding error."""
        return self._walked(evaluate, self.tree, {**CONSTANTS, **values}, {}, frozenset(map(id, nodes_in(self.tree))))

    def bounds(self, boxes: Mapping[str, Interval]) -> Interval:
        """Return the least and the largest value that it may take while each name stays in its interval."""
        return self._walked(enclose, self.tree, {**_CONSTANT_BOXES, **boxes})

    @cached_property
    def _delicate(self) -> frozenset[int]:
        return delicate_nodes(self.tree)

    @np.errstate(all="ignore")
    def _walked(self, walk: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            return walk(*arguments)
        except FormulaError as error:
            raise ProblemError(self.key, str(error)) from None


@lru_cache(maxsize=128)  # one request reads the same few formulas dozens of times
def _parsed(key: str, text: str, variables: tuple[str, ...]) -> Formula:
    try:
        return Formula(key, parse(text, variables))
    except FormulaError as error:
        raise ProblemError(key, str(error), error.clue) from None


def _factors(node: Node, keep: Callable[[Node], bool]) -> Node | None:
    if not isinstance(node, Call) or node.function not in ("*", "/"):
        return node if keep(node) else None
    left, right = (_factors(argument, keep) for argument in node.arguments)
    if right is None or (left is None and node.function == "*"):
        return left or right
    return Call(node.function, (left or Number(1.0), right))


def _parts_within(node: Node, names: set[str]) -> Iterator[Node]:
    """Yield the largest calls that use some of these names, and no others."""
    if isinstance(node, Call) and (used := names_in(node)) & names:
        if used <= names:
            yield node
        else:
            for argument in node.arguments:
                yield from _parts_within(argument, names)


def unknown_names(text: str, variables: Collection[str], most: int) -> list[str]:
    """Return at most `most` names that the text uses and nobody has defined, in order, as far as it can be read."""
    names: list[str] = []
    while len(names) < most:
        try:
            parse(text, [*variables, *names])
        except FormulaError as error:
            if error.clue.unknown not in ("", *variables, *names):
                names.append(error.clue.unknown)
                continue
        break
    return names
