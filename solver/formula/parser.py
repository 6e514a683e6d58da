"""Recursive descent from tokens to a tree.

comparison = sum {("<" | "<=" | ...) sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/" | nothing) signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number | name | function "(" arguments ")" | "(" comparison ")" | "|" comparison "|"
"""

import difflib
import re
from collections.abc import Collection

from fracheat.solver.formula.tokens import Token, tokenise
from fracheat.solver.formula.tree import Call, FormulaError, Name, Node, Number
from fracheat.solver.formula.vocabulary import COMPARISONS, CONSTANTS, FUNCTIONS

# A server sets lower limits of its own.
MAX_LENGTH = 20_000
MAX_NESTING = 100
MAX_COSTLY_CALLS = 16
MAX_CHAIN = 250  # the depth of the tree, which a long sum reaches without any nesting

_DECIMAL_COMMA = "write decimals with a point, as in 0.5"
_UNAVAILABLE = {
    "y": "y needs a problem in 2 or 3 dimensions",
    "z": "z needs a problem in 3 dimensions",
    "t": "this field cannot depend on t",
    "s": "s has no value here; it comes from the first operator term that has one",
}


def parse(text: str, variables: Collection[str]) -> Node:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"is {len(text)} characters long; the limit is {MAX_LENGTH}")
    if not text.strip():
        raise FormulaError("is empty")
    parser = _Parser(text, variables)
    if sum(token.text in ("ml", "green") for token in parser.tokens) > MAX_COSTLY_CALLS:
        raise FormulaError(f"calls ml and green more than {MAX_COSTLY_CALLS} times")
    tree = parser.comparison()
    parser.expect("end")
    level = [tree]
    for _ in range(MAX_CHAIN):
        level = [argument for node in level if isinstance(node, Call) for argument in node.arguments]
        if not level:
            return tree
    raise FormulaError(f"chains more than {MAX_CHAIN} operations; shorten it")


class _Parser:
    def __init__(self, text: str, variables: Collection[str]) -> None:
        self.text = text
        self.tokens = tokenise(text)
        self.variables = variables
        self.index = 0
        self.nesting = 0
        self.between_bars = False

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def expect(self, kind: str) -> None:
        token = self.take()
        if token.kind == kind:
            return
        if token.kind == "end":
            raise FormulaError(f"a closing {kind!r} is missing")
        hint = {",": f"; {_DECIMAL_COMMA}", "number": "; an operator is missing before it"}.get(token.kind, "")
        raise FormulaError(f"unexpected {token.text!r} at character {token.position}{hint}")

    def comparison(self) -> Node:
        left = self.sum()
        chain: Node | None = None
        while self.next.kind in COMPARISONS:
            relation, right = self.take().kind, self.sum()
            link = Call(relation, (left, right))
            chain, left = link if chain is None else Call("and", (chain, link)), right
        return chain or left

    def sum(self) -> Node:
        node = self.product()
        while self.next.kind in ("+", "-"):
            node = Call(self.take().kind, (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.signed()
        divided = False
        while True:
            if self.next.kind in ("*", "/"):
                divided = self.take().kind == "/"
            elif not self.at_implied_factor():
                return node
            elif divided:
                raise FormulaError(f"is ambiguous at character {self.next.position}: write a/(b*c) or (a/b)*c")
            node = Call("/" if divided else "*", (node, self.signed()))

    def at_implied_factor(self) -> bool:
        return self.next.kind in ("name", "(") or (self.next.kind == "|" and not self.between_bars)

    def signed(self) -> Node:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise FormulaError(f"is nested more than {MAX_NESTING} deep")
        if self.next.kind in ("+", "-"):
            node = Call("neg", (self.signed(),)) if self.take().kind == "-" else self.signed()
        else:
            node = self.atom()
            if self.next.kind == "^":
                node = Call("^", (node, self.power()))
        self.nesting -= 1
        return node

    def power(self) -> Node:
        typed = self.text[self.take().position - 1] in "^*"
        node = self.signed()
        last = self.tokens[self.index - 1]
        touching = self.next.position == last.position + len(last.text)
        if typed and last.kind == "number" and self.next.kind == "name" and touching:
            raise FormulaError(f"is ambiguous at character {self.next.position}: write a^(2*x) or (a^2)*x")
        return node

    def atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return Number(float(token.text))
        if token.kind == "(":
            return self.enclosed(")")
        if token.kind == "|":
            return Call("abs", (self.enclosed("|"),))
        if token.kind == "end":
            raise FormulaError("ends where a value is expected")
        if token.kind != "name":
            raise FormulaError(f"unexpected {token.text!r} at character {token.position}")
        if token.text in FUNCTIONS:
            return self.call(token.text)
        if token.text in self.variables or token.text in CONSTANTS:
            return Name(token.text)
        raise FormulaError(self.explain_unknown(token))

    def enclosed(self, closing: str) -> Node:
        outside, self.between_bars = self.between_bars, closing == "|"
        node = self.comparison()
        self.expect(closing)
        self.between_bars = outside
        return node

    def call(self, name: str) -> Node:
        opening = self.take()
        if opening.kind != "(":
            example = f"{name}(x)^2" if opening.kind == "^" else f"{name}(x)"
            raise FormulaError(f"{name} needs its argument in brackets, as in {example}")
        outside, self.between_bars = self.between_bars, False
        arguments = [self.comparison()]
        tight_comma = False
        while self.next.kind == ",":
            comma = self.take().position
            tight_comma |= bool(re.fullmatch("[0-9],[0-9]", self.text[comma - 2 : comma + 1]))
            arguments.append(self.comparison())
        self.expect(")")
        self.between_bars = outside

        _, fewest, most = FUNCTIONS[name]
        if tight_comma and len(arguments) > fewest:
            raise FormulaError(f"a comma in {name}(…) is ambiguous; {_DECIMAL_COMMA}, and a space after other commas")
        if not fewest <= len(arguments) <= most:
            count = str(fewest) if fewest == most else f"{fewest} to {most}"
            raise FormulaError(f"{name} takes {count} argument{'s' * (most > 1)}, not {len(arguments)}")
        return Call(name, tuple(arguments))

    def explain_unknown(self, token: Token) -> str:
        name = token.text[:40]
        if not self.variables:
            return f"must be a number, and {name!r} is not one"
        if name in _UNAVAILABLE:
            return _UNAVAILABLE[name]
        known = [*self.variables, *CONSTANTS, *FUNCTIONS]
        near = difflib.get_close_matches(name.lower(), known, n=1)
        if len(name) > 1 and all(letter in self.variables for letter in name):
            near = ["*".join(name)]
        hint = f"did you mean {near[0]}?" if near else f"the variables here are {', '.join(self.variables)}"
        return f"unknown name {name!r} at character {token.position}; {hint}"
