"""Read the notation of printed mathematics: fractions, roots, subscripts, intervals and cases."""

from collections.abc import Callable

from fracheat.solver.fields.formula.cursor import BRACKETS, Grammar, located
from fracheat.solver.fields.formula.hints import ambiguous, unexpected
from fracheat.solver.fields.formula.logic import UNDEFINED, all_of, condition, first_that_holds
from fracheat.solver.fields.formula.lowering import call, is_function, mittag_leffler, root
from fracheat.solver.fields.formula.tokens import Token
from fracheat.solver.fields.formula.tree import FormulaError, Name, Node, Number, names_in


def skip_positive_part(parser: Grammar) -> bool:
    return parser.skip("_", "+") or parser.skip("_", "{", "+", "}") or parser.skip("₊")


def scripts(parser: Grammar, function: Token) -> tuple[Node | None, Node | None]:
    r"""Return the base of \log_2 x and the power of \sin^2 x, or None for one that is not written."""
    name = function.text
    base = parser.atom() if name == "log" and function.dialect in ("", "latex") and parser.skip("_") else None
    if "latex" not in parser.dialects or not parser.skip("^"):
        return base, None
    power = _argument(parser)
    if power == call("neg", 1):
        inverse = f"arc{name}(x) or " if is_function(f"arc{name}") else ""
        raise ambiguous(function.position, f"write {inverse}1/{name}(x)")
    return base, power


def bare_argument(parser: Grammar, name: str) -> Node:
    r"""Return an argument without brackets, as in \sin 2\pi x. It runs up to an operator or the next function."""
    node = parser.signed()
    while parser.at("name") and parser.next.text not in ("e", "E", "chi") and parser.previous.kind not in ("|", "›"):
        if parser.text[parser.previous.last : parser.next.position - 1].strip():  # a space such as \,
            break
        node = call("*", node, parser.signed())
    check_end_of_argument(parser, name)
    if parser.at("*") and not names_in(node) - {"pi"} and not name.startswith("log"):
        raise ambiguous(parser.next.position, f"write {name}(a*b) or {name}(a)*b")
    return node


def check_end_of_argument(parser: Grammar, name: str) -> None:
    """Raise FormulaError if what follows an argument without brackets could also belong to it."""
    if parser.next.kind in ("/", "^") or (parser.at_implied_factor() and not parser.at("function")):
        sign = parser.next.kind if parser.next.kind in ("/", "^") else "*"
        raise ambiguous(parser.next.position, f"write {name}(a{sign}b) or {name}(a){sign}b")


def interval(parser: Grammar) -> Callable[[Node], Node]:
    """Read an interval such as [a, b), and return a function that builds the test of whether a value lies in it."""
    opening = parser.take()
    ends = []
    if opening.kind in ("(", "["):
        ends.append(parser.inner())
        if parser.skip(","):
            ends.append(parser.inner())
    closing = parser.take()
    if len(ends) != 2 or closing.kind not in (")", "]"):
        raise FormulaError(f"an interval is expected at character {opening.position}, as in x \\in [0, 1]")
    above, below = "<=" if opening.kind == "[" else "<", "<=" if closing.kind == "]" else "<"
    return lambda x: call("and", call(above, ends[0], x), call(below, x, ends[1]))


def _argument(parser: Grammar) -> Node:
    r"""Return what TeX takes as one argument: a group or a single character, so that \frac12 is a half."""
    token = parser.next
    typed = parser.typed(token)
    if typed == token.text and typed[1:].isdigit() and typed not in parser.variables and typed[0] != ".":
        parser.tokens[parser.index : parser.index + 1] = [
            token._replace(text=token.text[0], last=token.position),
            token._replace(kind="number", text=token.text[1:], position=token.position + 1),
        ]
    return parser.atom()


def _fraction(parser: Grammar, token: Token) -> Node:
    before = parser.peek(-2)
    is_mixed = before.kind == "number" and before.text.isdigit() and parser.peek(-3).kind != "^"
    top, bottom = _argument(parser), _argument(parser)
    if is_mixed and isinstance(top, Number) and isinstance(bottom, Number):
        raise ambiguous(token.position, "write a + b/c or a*b/c")
    return call("/", top, bottom)


def _root(parser: Grammar, token: Token) -> Node:
    if not parser.skip("["):
        return call("sqrt", _argument(parser))
    degree = parser.inner()
    parser.expect("]")
    return root(_argument(parser), degree)


def _mittag_leffler(parser: Grammar, token: Token) -> Node:
    parser.expect("_")
    orders = parser.listed("}")[0] if parser.skip("{") else [parser.atom()]
    if len(orders) == 1 and isinstance(orders[0], Number) and orders[0].value >= 1 and orders[0].value % 1 == 0:
        raise ambiguous(token.position, "the exponential integral is not read; for Mittag-Leffler, write ml(2, x)")
    if parser.next.kind not in BRACKETS:
        raise FormulaError("the Mittag-Leffler function needs its argument in brackets, as in ml(0.5, -x)")
    return located(token, mittag_leffler, *orders, parser.atom())


def _indicator(parser: Grammar, token: Token) -> Node:
    if not parser.skip("_"):
        return located(token, condition, parser.atom()) if parser.next.kind in BRACKETS else Number(1)
    parser.expect("{")
    if _at_interval(parser):
        contains = interval(parser)
        parser.expect("}")
        if not parser.at("("):
            raise ambiguous(token.position, r"name the variable, as in \chi_{[0, 1]}(x)")
        return contains(parser.atom())
    is_set = parser.skip(r"\{")
    test = _tests(parser)
    if is_set:
        parser.expect(r"\}")
    parser.expect("}")
    if parser.at("(", "name", ")") or parser.at("(", "name", ","):
        raise ambiguous(parser.next.position, "write (x > 0) or (x > 0)*x")
    return test


def _at_interval(parser: Grammar) -> bool:
    depth = 0
    for ahead in range(len(parser.tokens) - parser.index if parser.next.kind in ("(", "[") else 0):
        kind = parser.peek(ahead).kind
        depth += (kind in BRACKETS) - (kind in BRACKETS.values())
        if depth == 0 or (depth, kind) == (1, ","):
            return depth == 1
    return False


def _tests(parser: Grammar) -> Node:
    """Return the condition of a case or an indicator. In it, = compares, and a comma means "and"."""
    outside, parser.in_test = parser.in_test, True
    start, tests = parser.next, [parser.inner()]
    while parser.at(",") and parser.peek(1).kind not in ("row", "endcases"):
        if parser.peek(-1).kind == parser.peek(1).kind == "number" and parser.peek(1).position == parser.next.last + 1:
            raise unexpected(",", parser.next.position)
        parser.take()
        tests.append(parser.inner())
    parser.in_test = outside
    return located(start, all_of, *tests)


def _cases(parser: Grammar, token: Token) -> Node:
    cases, otherwise = [], None
    while otherwise is None and not parser.at("endcases"):
        value = parser.inner(parser.comparison)
        parser.skip(",")
        if not parser.skip("&"):
            raise FormulaError(f"an & and a condition are expected at character {parser.next.position}")
        if parser.skip("else") or parser.skip("true"):
            otherwise = value
        else:
            parser.skip("if")
            cases.append((_tests(parser), value))
        if parser.next.kind in (",", ".", ";"):
            parser.take()
        if not parser.skip("row"):
            break
    parser.expect("endcases")
    return first_that_holds(cases, otherwise or UNDEFINED)


def reader(parser: Grammar, token: Token) -> Callable[[Grammar, Token], Node] | None:
    """Return the function that reads the notation which starts with this token, just taken; or None."""
    if token.kind in ("name", "number") and parser.at("_") and parser.peek(1).kind != "+":
        return {"E": _mittag_leffler, "chi": _indicator, "1": _indicator}.get(token.text)
    if token.text == "E" and (parser.at("^") or token.dialect or "mathematica" in parser.dialects):
        return lambda *_: Name("e")  # a lone E is more often a forgotten constant
    return {"frac": _fraction, "root": _root, "indicator": _indicator, "cases": _cases}.get(token.kind)
