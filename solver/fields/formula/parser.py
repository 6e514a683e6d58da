"""Recursive descent from tokens to a tree.

expression = logic ["if" logic "else" expression]
logic      = comparisons joined by, from loose to tight: "or" or "||", "and" or "&&", "not", "|", "&"
comparison = sum {("<" | "<=" | ...) sum} | sum "in" interval
sum        = product {("+" | "-") product}
product    = signed {("*" | "/" | "//" | "%" | nothing) signed}
signed     = {"+" | "-" | "~"} atom {"!" | "_+" | cast} ["^" signed]
atom       = number | name | call | notation | "(" expression ")" | "|" expression "|"
"""

from collections.abc import Callable, Collection

from fracheat.solver.fields.formula import notation
from fracheat.solver.fields.formula.calls import function_call
from fracheat.solver.fields.formula.cursor import BRACKETS, Grammar, located
from fracheat.solver.fields.formula.hints import PERCENT, ambiguous, unexpected
from fracheat.solver.fields.formula.logic import all_of, any_of, first_that_holds, is_condition, negation
from fracheat.solver.fields.formula.lowering import call, meaning
from fracheat.solver.fields.formula.name_hints import unknown
from fracheat.solver.fields.formula.numerals import check_powers_of_ten, mistyped_number
from fracheat.solver.fields.formula.tokens import Token
from fracheat.solver.fields.formula.tree import Call, FormulaError, Name, Node, Number
from fracheat.solver.fields.formula.units import check_no_seconds, is_quantity, typed_unit, without_quantities
from fracheat.solver.fields.formula.vocabulary import CONSTANTS

# A server sets lower limits of its own.
MAX_LENGTH = 20_000
MAX_NESTING = 100
MAX_COSTLY_CALLS = 16
MAX_CHAIN = 250  # the depth of the tree, which a long sum reaches without any nesting
MAX_NODES = 3 * MAX_LENGTH  # 0 < a < 1 and sinc(a) repeat a, so that nesting them multiplies the work

_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_CONNECTIVES = {"if": 1, "or": 2, "and": 3, "not": 4, "|": 5, "&": 6}
_FENCES = {"|": ("|", "abs"), "‹": ("›", "abs"), "⌊": ("⌋", "floor"), "⌈": ("⌉", "ceil")}
_FACTORS = ("name", "function", "frac", "root", "indicator", "cases", "‹", "⌊", "⌈", *BRACKETS)
_POSTFIXES = {"!": "factorial", "cast": "float", "truncation": "int"}


def parse(text: str, variables: Collection[str]) -> Node:
    """Return the tree. A variable such as "mean(" names a function, whose calls are left for the caller to replace."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"is {len(text)} characters long; the limit is {MAX_LENGTH}")
    if not text.strip():
        raise FormulaError("is empty")
    rest = without_quantities(text, variables)
    check_powers_of_ten(rest, variables)
    check_no_seconds(rest, variables)
    try:
        tree = _read(text, variables)
    except RecursionError:
        raise FormulaError("is nested too deep") from None
    except FormulaError as error:
        raise mistyped_number(rest, variables, error.position) or typed_unit(rest, variables) or error from None
    _check_size(tree)
    return tree


def _read(text: str, variables: Collection[str]) -> Node:
    """Return the tree. A bar after a value opens an absolute value, as in 2|x|, or failing that means "or"."""
    first = Parser(text, variables, bars_join=False)
    kinds = {token.kind for token in first.tokens}
    if "|" not in kinds or kinds.isdisjoint(_RELATIONS):
        return first.whole()
    second = Parser(text, variables, bars_join=True)
    try:
        tree = first.whole()
    except FormulaError as error:
        try:
            return second.whole()
        except FormulaError as other:
            raise (other if second.index >= first.index - 1 and second.has_joined else error) from None
    try:
        return second.whole() if first.has_barred_condition else tree
    except FormulaError:
        return tree


def _check_size(tree: Node) -> None:
    level, count = [tree], 0
    costly: list[int] = []
    for _ in range(MAX_CHAIN):
        calls = [node for node in level if isinstance(node, Call)]
        costly += [id(node) for node in calls if node.function in ("ml", "green")]
        if len(set(costly)) > MAX_COSTLY_CALLS or len(costly) > 2 * MAX_COSTLY_CALLS:
            raise FormulaError(f"calls ml and green more than {MAX_COSTLY_CALLS} times")
        level = [argument for node in calls for argument in node.arguments]
        count += len(level)
        if count > MAX_NODES:
            raise FormulaError(f"needs more than {MAX_NODES} operations; nest it less")
        if not level:
            return
    raise FormulaError(f"chains more than {MAX_CHAIN} operations; shorten it")


class Parser(Grammar):
    def __init__(self, text: str, variables: Collection[str], bars_join: bool) -> None:
        super().__init__(text, variables)
        self.bars_join = bars_join
        self.nesting = 0
        self.between_bars = False
        self.has_joined = self.has_barred_condition = False

    def whole(self) -> Node:
        tree = self.expression()
        self.expect("end")
        return tree

    def descend(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise FormulaError(f"is nested more than {MAX_NESTING} deep")

    def expression(self, loosest: int = 0) -> Node:
        if self.at("not"):
            token = self.take()
            self.descend()
            node = located(token, negation, self.expression(max(loosest, _CONNECTIVES["not"])))
            self.nesting -= 1
        else:
            node = self.comparison()
        while (kind := self.connective()) and _CONNECTIVES[kind] > loosest:
            token, operands = self.next, [node]
            self.has_joined |= token.kind == "|"
            while self.connective() == kind:
                if self.take().kind == "|" and kind == "or":
                    self.take()
                operands.append(self.expression(_CONNECTIVES[kind]))
            if kind in ("&", "|") and any(map(_compares_conditions, operands)):
                raise ambiguous(token.position, "write ((x > 0) & (x < 1)) == 0 or (x > 0) and ((x < 1) == 0)")
            node = located(token, all_of if kind in ("and", "&") else any_of, *operands)
        cases = []
        while not loosest and self.skip("if"):
            cases.append((self.expression(_CONNECTIVES["if"]), node))
            if not self.skip("else"):
                raise FormulaError(f"else is missing at character {self.next.position}, as in a if x > 0 else b")
            node = self.expression(_CONNECTIVES["if"])
        return first_that_holds(cases, node)

    def connective(self) -> str | None:
        kind = self.next.kind
        if kind == "|" and self.bars_join and not self.between_bars:
            return "or" if self.at("|", "|") and self.peek(1).position == self.next.position + 1 else kind
        return kind if kind in ("or", "and", "&") else None

    def comparison(self) -> Node:
        left = self.sum()
        if self.skip("in"):
            return self.inner(lambda: notation.interval(self)(left))
        chain: Node | None = None
        while self.next.kind in _RELATIONS or (self.in_test and self.at("=")):
            relation, right = self.take().kind, self.sum()
            link = Call("==" if relation == "=" else relation, (left, right))
            chain, left = link if chain is None else Call("and", (chain, link)), right
        return chain or left

    def sum(self) -> Node:
        node = self.product()
        while self.next.kind in ("+", "-"):
            node = Call(self.take().kind, (node, self.product()))
        return node

    def product(self) -> Node:
        node = self.signed()
        operation = "*"
        while True:
            if self.next.kind in ("*", "/", "//", "%"):
                if self.at("%") and not self.at_remainder():
                    raise ambiguous(self.next.position, PERCENT)
                operation = self.take().kind
            elif not self.at_implied_factor():
                return node
            elif operation != "*" and (operation, self.dialects) != ("/", {"mathematica"}):
                raise ambiguous(self.next.position, f"write a{operation}(b*c) or (a{operation}b)*c")
            else:
                operation = "*"
            node = Call({"//": "/", "%": "mod"}.get(operation, operation), (node, self.signed()))
            if operation == "//":
                node = call("floor", node)

    def at_remainder(self) -> bool:
        """Return whether the % that is next marks a remainder, rather than a comment or a percentage."""
        before, sign, after = self.previous, self.next, self.peek(1)
        if before.kind == "number" and before.last + 1 == sign.position < after.position - 1:
            return False
        is_known = after.text in self.variables or after.text in CONSTANTS
        return "latex" not in self.dialects and (is_known or after.kind in ("number", "function", "("))

    def at_implied_factor(self) -> bool:
        if self.at("number"):  # as in x 2^t, but neither 1 000 nor x^2 3
            is_indicator = self.next.text == "1" and self.peek(1).kind == "_"
            return is_indicator or (bool(self.dialects & {"latex", "mathematica"}) and self.previous.kind != "number")
        if is_quantity(self.next.text) and self.at("name"):  # it starts with a number too
            return False
        return self.next.kind in _FACTORS or (self.at("|") and not self.between_bars and not self.bars_join)

    def signed(self, after: Token | None = None) -> Node:
        """Return a factor with its signs and its power. If it is an exponent, `after` is the ^ before it."""
        self.descend()
        if self.next.kind in ("+", "-", "~", "!"):
            sign, node = self.take(), self.signed(after)
            if sign.kind != "+":
                node = call("neg", node) if sign.kind == "-" else located(sign, negation, node)
        else:
            node = self.atom(counted=True)
            if self.at("!", "!"):
                raise ambiguous(self.next.position, "the double factorial is not read; write (x!)! for two factorials")
            while self.next.kind in _POSTFIXES:
                node = meaning(_POSTFIXES[self.take().kind], "").evaluate(node)
            if after is None and notation.skip_positive_part(self):
                node = call("max", node, 0)
            if self.at("^"):
                power = self.power(after)
                if after is None and notation.skip_positive_part(self):
                    node = call("max", node, 0)
                node = Call("^", (node, power))
        self.nesting -= 1
        return node

    def power(self, outer: Token | None) -> Node:
        caret, first = self.take(), self.next
        if outer and (
            "matlab" in self.dialects or all(self.text[c.position - 2 : c.last] == ".^" for c in (outer, caret))
        ):
            raise ambiguous(caret.position, "MATLAB takes powers from the left; write (a^b)^c or a^(b^c)")
        is_tex = "latex" in self.dialects and self.typed(caret) == "^" and first.kind == "number"
        if is_tex and len(digits := self.typed(first)) > 1 and digits.isdigit():
            digits = digits[:20]
            raise ambiguous(first.position, f"write x^{{{digits}}} or x^{digits[0]}*{digits[1:]}")
        node = self.signed(caret)
        touching = self.previous.kind == "number" and self.next.position == self.previous.last + 1
        is_typed = self.typed(caret)[0] in "^*."
        if is_typed and touching and self.next.kind in ("name", "function") and not (is_tex and len(first.text) == 1):
            raise ambiguous(self.next.position, "write a^(2*x) or (a^2)*x")
        return node

    def atom(self, counted: bool = False) -> Node:
        """Return the grammar's next atom. `counted` says that the caller has counted this level of nesting."""
        if not counted:
            self.descend()
        token = self.take()
        if f"{token.text}(" in self.variables and self.skip("("):  # a function that the caller will work out
            node: Node = Call(token.text, tuple(self.listed(")")[0]))
        elif token.kind == "name" and (token.text in self.variables or token.text in CONSTANTS):
            self.check_not_indexed()
            node = Name(token.text)
        elif read := notation.reader(self, token):
            node = read(self, token)
        elif token.kind == "number":
            node = Number(float(token.text))
        elif token.kind == "true":
            node = call("==", 1, 1)
        elif token.kind == "function" or (token.text in ("if", "and", "or") and self.at("(")):
            node = function_call(self, token)
        elif token.kind in BRACKETS:
            node = self.inner()
            self.expect(BRACKETS[token.kind])
            if token.kind in ("[", r"\{") and not isinstance(node, Call):
                raise ambiguous(token.position, "write (x) or floor(x) or mod(x, 1)")
        elif token.kind in _FENCES:
            closing, function = _FENCES[token.kind]
            node = self.inner(between_bars=closing == "|")
            self.expect(closing)
            self.has_barred_condition |= closing == "|" and is_condition(node)
            node = call(function, node)
        elif token.kind == "end":
            raise FormulaError("ends where a value is expected")
        elif token.kind == "name":
            raise unknown(token.text, token.position, self.variables, self.text[token.last :])
        else:
            raise unexpected(self.typed(token), token.position)
        self.nesting -= not counted
        return node

    def check_not_indexed(self) -> None:
        is_matlab = "matlab" in self.dialects and (self.at("(", "number", ")") or self.at("(", ":"))
        if is_matlab or self.at("[", "number", "]") or self.at("[", ":"):
            raise FormulaError(f"an index is not read at character {self.next.position}; name the axes, as in x*y")

    def inner(self, read: Callable[[], Node] | None = None, between_bars: bool = False) -> Node:
        """Return an expression inside brackets of some kind, where a bar cannot close one that is outside them."""
        outside, self.between_bars = self.between_bars, between_bars
        node = (read or self.expression)()
        self.between_bars = outside
        return node

    def listed(self, closing: str, may_wrap: bool = False) -> tuple[list[Node], list[int]]:
        r"""Return the arguments up to this bracket, and their commas' indices. SymPy wraps them: \max{(a, b)}."""
        is_wrapped = may_wrap and self.skip("(")
        outside, self.between_bars = self.between_bars, False
        arguments, commas = [self.expression()], []
        while self.skip(","):
            commas.append(self.index - 1)
            arguments.append(self.expression())
        self.between_bars = outside
        if is_wrapped:
            self.expect(")")
        self.expect(closing)
        return arguments, commas


def _compares_conditions(node: Node) -> bool:
    """Return whether it applies == or != to a condition. In a & b == 0, NumPy takes & first, and MATLAB ==."""
    return isinstance(node, Call) and node.function in ("==", "!=") and any(map(is_condition, node.arguments))
