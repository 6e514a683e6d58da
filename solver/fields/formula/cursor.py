"""A place in the tokens of a formula, and the rules of the grammar that may be read from there."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

from fracheat.solver.fields.formula.hints import unexpected
from fracheat.solver.fields.formula.statement import body
from fracheat.solver.fields.formula.tokens import Token, tokenise
from fracheat.solver.fields.formula.tree import FormulaError, Node

BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}"}
_SHOWN = {"›": r"\right|", "endcases": r"\end{cases}"}


class Cursor:
    def __init__(self, text: str, variables: Collection[str]) -> None:
        tokens = tokenise(text, variables)
        self.text = text
        self.variables = variables
        self.dialects = {token.dialect for token in tokens} - {""}
        self.tokens = body(tokens, variables)
        self.index = 0

    @property
    def next(self) -> Token:
        return self.peek(0)

    @property
    def previous(self) -> Token:
        return self.peek(-1)

    def peek(self, ahead: int) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]

    def typed(self, token: Token) -> str:
        return self.text[token.position - 1 : token.last]

    def take(self) -> Token:
        self.index += 1
        return self.previous

    def at(self, *kinds: str) -> bool:
        return all(self.peek(ahead).kind == kind for ahead, kind in enumerate(kinds))

    def skip(self, *kinds: str) -> bool:
        """Move past this run of tokens, if it is next."""
        found = self.at(*kinds)
        self.index += found * len(kinds)
        return found

    def expect(self, kind: str) -> None:
        token = self.take()
        if token.kind == kind:
            return
        if token.kind == "end":
            raise FormulaError(f"a closing '{_SHOWN.get(kind, kind)}' is missing")
        remedy = "an operator is missing before it" if token.kind == "number" else ""
        is_decimal = self.text[token.position - 2 : token.position + 1].replace(",", "").isdigit()
        if token.kind == "," and kind in ("]", "}", r"\}") and not (is_decimal and "latex" in self.dialects):
            remedy = "lists are not read; give arguments one by one, as in clip(x, 0, 1)"
        raise unexpected(self.typed(token), token.position, remedy)


class Grammar(Cursor, ABC):
    """The rules by which a call or a notation reads its parts. parser.py has the grammar."""

    in_test = False  # where = compares

    @abstractmethod
    def comparison(self) -> Node: ...

    @abstractmethod
    def at_implied_factor(self) -> bool: ...

    @abstractmethod
    def signed(self) -> Node: ...

    @abstractmethod
    def atom(self) -> Node: ...

    @abstractmethod
    def inner(self, read: Callable[[], Node] | None = None) -> Node: ...

    @abstractmethod
    def listed(self, closing: str, may_wrap: bool = False) -> tuple[list[Node], list[int]]: ...


def located(token: Token, build: Callable[..., Node], *arguments: Node) -> Node:
    """Build a node, and blame this token for a refusal."""
    try:
        return build(*arguments)
    except FormulaError as error:
        raise FormulaError(f"at character {token.position}, {error}") from None
