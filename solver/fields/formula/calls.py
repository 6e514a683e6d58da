"""Read a function's arguments, as each dialect writes them."""

import re

from fracheat.solver.fields.formula import notation
from fracheat.solver.fields.formula.cursor import BRACKETS, Grammar, located
from fracheat.solver.fields.formula.hints import DECIMAL_COMMA, ambiguous, taken_by_function
from fracheat.solver.fields.formula.logic import UNDEFINED, condition, first_that_holds
from fracheat.solver.fields.formula.lowering import call, logarithm, meaning
from fracheat.solver.fields.formula.tokens import Token
from fracheat.solver.fields.formula.tree import FormulaError, Node, Number
from fracheat.solver.fields.formula.vocabulary import FUNCTIONS

_SHAPE = re.compile(r"\( (?:(?:size|len|shape) \( \w+ \)|\w+ \. (?:shape|size)) \)")
_AXES = (Number(0), Number(1), call("neg", 1))
_TWO_ARGUMENTS = {
    "log": "the base comes first in some languages and last in others; write log(x)/log(b)",
    "arctan": "x comes first in some languages and last in others; write arctan2(y, x)",
}


def function_call(parser: Grammar, token: Token) -> Node:
    name = token.text
    if name in ("ones", "zeros") and _skip_shape(parser):
        return Number(float(name == "ones"))
    if name == "piecewise" and token.dialect == "numpy":
        raise FormulaError("np.piecewise is not read; write where(x > 0, a, b)")
    if name == "piecewise" and (parser.at("[", "{") or parser.typed(token).endswith("Piecewise")):
        return _pairs(parser)
    if name in ("hypergeom", "hyper"):
        return located(token, meaning(name, "").evaluate, *_listed_parameters(parser, name))
    build, fewest, most = meaning(name, token.dialect or ("matlab" if "matlab" in parser.dialects else ""))
    example = f"{name}({', '.join('abc'[:fewest]) if fewest > 1 else 'x'})"
    base, power = notation.scripts(parser, token)

    if parser.next.kind in BRACKETS:
        opening = parser.take()
        is_visible = opening.kind != "{" or parser.next.kind in ("(", "[")
        arguments, commas = parser.listed(BRACKETS[opening.kind], may_wrap=opening.kind == "{" and fewest > 1)
        if not is_visible:
            notation.check_end_of_argument(parser, name)
    elif token.dialect == "latex" and fewest == 1:
        arguments, commas = [notation.bare_argument(parser, name)], []
    else:
        advice = f", as in {example}{'^2' * parser.at('^')}" if name in FUNCTIONS else ""
        is_used_as_number = not parser.at_implied_factor() and parser.next.kind != "number" and not parser.at("^")
        if is_used_as_number and power is None:
            raise FormulaError(f"{taken_by_function(parser.typed(token))}; a call needs brackets{advice}")
        raise FormulaError(f"{name} needs its argument in brackets{advice}")

    # A call that is right in its own language has no decimal commas.
    most_natively = min(most, 2) if token.dialect == "numpy" else most
    is_native = token.dialect not in ("", "latex") and len(arguments) <= most_natively
    if len(arguments) > fewest and not is_native and any(_may_be_decimal(parser, index, name) for index in commas):
        raise FormulaError(f"a comma in {name}(…) is ambiguous; put a space after it, or give {DECIMAL_COMMA}")
    if len(arguments) == 2 and most == 1 and name in _TWO_ARGUMENTS:
        raise ambiguous(token.position, _TWO_ARGUMENTS[name])
    if not fewest <= len(arguments) <= most:
        count = str(fewest) if fewest == most else f"{fewest} to {most}"
        raise FormulaError(f"{name} takes {count} argument{'s' * (most > 1)}, not {len(arguments)}")
    is_reduction = token.dialect == "numpy" and parser.typed(token).endswith((".max", ".min"))
    if is_reduction and len(arguments) == 2 and arguments[1] in _AXES:
        raise ambiguous(token.position, f"the second argument of np.{name} is an axis; write {example}")
    node = located(token, build, *arguments) if base is None else logarithm(arguments[0], base)
    return node if power is None else call("^", node, power)


def _may_be_decimal(parser: Grammar, index: int, name: str) -> bool:
    """Return whether the comma at this index joins two whole numbers. The 1,0 of heaviside(x-1,0) does not count."""
    before, _, after, then = (parser.tokens[index + step] for step in (-1, 0, 1, 2))
    if (name, after.text, then.kind) == ("heaviside", "0", ")"):
        return False
    return bool(re.fullmatch(r"[0-9]++,[0-9]++(?:[eE][-+]?[0-9]++)?", parser.text[before.position - 1 : after.last]))


def _skip_shape(parser: Grammar) -> bool:
    """Move past (size(x)), (len(x)) or (x.shape), and return whether one of them was next."""
    for count in (5, 6):
        tokens = [parser.peek(ahead) for ahead in range(count)]
        if _SHAPE.fullmatch(" ".join(token.text for token in tokens)):
            return parser.skip(*(token.kind for token in tokens))
    return False


def _listed_parameters(parser: Grammar, name: str) -> list[Node]:
    """Return a, b, c and z of MATLAB's hypergeom([a, b], c, z), or of SymPy's hyper((a, b), (c,), z)."""
    refusal = FormulaError(f"{name} is read only with a list [a, b], one c and z; write hyp2f1(1, 2, 3, x)")
    if not parser.skip("(") or parser.next.kind not in ("(", "["):
        raise refusal
    upper = parser.listed(BRACKETS[parser.take().kind])[0]
    if len(upper) != 2 or not parser.skip(","):
        raise refusal
    if parser.at("[") or (name == "hyper" and parser.at("(")):
        closing, lower = BRACKETS[parser.take().kind], parser.inner()
        if not (parser.skip(closing) or parser.skip(",", closing)):
            raise refusal
    else:
        lower = parser.inner()
    parser.expect(",")
    z = parser.inner()
    parser.expect(")")
    return [*upper, lower, z]


def _pairs(parser: Grammar) -> Node:
    """Return the tree of Piecewise[{{value, test}, …}, default] or Piecewise((value, test), …)."""
    is_mathematica = parser.skip("[", "{")
    opening = "{" if is_mathematica else "("
    if not (is_mathematica or parser.skip("(")) or not parser.at(opening):
        raise FormulaError("Piecewise takes pairs, as in Piecewise((a, x > 0), (b, True))")
    cases, otherwise = [], None
    while otherwise is None and parser.skip(opening):
        value = parser.inner()
        parser.expect(",")
        if parser.skip("true"):
            otherwise = value
        else:
            cases.append((located(parser.next, condition, parser.inner()), value))
        parser.expect(BRACKETS[opening])
        parser.skip(",")
    parser.expect(BRACKETS[opening])
    if is_mathematica:
        if otherwise is None:
            otherwise = parser.inner() if parser.skip(",") else Number(0)
        parser.expect("]")
    return first_that_holds(cases, otherwise or UNDEFINED)
