"""Typeset a formula as it was understood. The output is built from the tree, so no typed text but a name reaches it."""

import math
import re

from fracheat.solver.fields.formula.logic import UNDEFINED, factors, negated
from fracheat.solver.fields.formula.spellings import GREEK
from fracheat.solver.fields.formula.tree import Call, Name, Node, Number
from fracheat.solver.fields.formula.units import is_quantity

_RELATIONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_SYMBOLS = {"pi": r"\pi", "alpha": r"\alpha", "gamma": r"\Gamma", "heaviside": "H"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def latex_number(value: float) -> str:
    if not math.isfinite(value):
        return r"\infty"
    mantissa, _, power = f"{value:.10g}".partition("e")
    if not power:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa}\cdot ") + f"10^{{{int(power)}}}"


def latex_name(name: str) -> str:
    """Return the name in LaTeX: D0 and k_max get a subscript, lambda its letter, and a word is upright."""
    base, *subscripts = (part for part in re.split(r"_|(?<=[^\d_])(?=\d+$)", name) if part)

    def word(text: str) -> str:
        if text in GREEK.values():
            return "o" if text == "omicron" else f"\\{text}"
        return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"

    return word(base) + (f"_{{{','.join(map(word, subscripts))}}}" if subscripts else "")


def latex_text(text: str) -> str:
    """Return a unit, or a number with its unit, as upright text."""
    first, *powers = re.split(r"(?:\^|\*\*)[({]?(-?[\d./]*\d)[)}]?", text)
    safe = (
        re.sub(r"[^-+*/(). °·%⁻\w]|_", "", own).replace("%", "\uff05").replace(" ", "\u00a0")
        for own in [first, *powers[1::2]]
    )
    words = [rf"\text{{{own}}}" if own else "" for own in safe]
    return words[0] + "".join(f"^{{{power}}}{word}" for power, word in zip(powers[::2], words[1:], strict=True))


def latex(node: Node) -> str:
    return _typeset(node)[0]


def bracket(text: str) -> str:
    """Return the text in brackets. They are stretched only around a fraction, since browsers pad stretched ones."""
    return rf"\left({text}\right)" if r"\frac" in text else f"{{({text})}}"


def _at_least(level: int, node: Node) -> str:
    text, own = _typeset(node)
    return text if own >= level else bracket(text)


def _condition(node: Node) -> str:
    assert isinstance(node, Call)
    left, right = node.arguments
    if node.function != "and":
        return f"{latex(left)} {_RELATIONS[node.function]} {latex(right)}"
    assert isinstance(right, Call)
    return f"{_condition(left)} {_RELATIONS[right.function]} {latex(right.arguments[1])}"


def _denial(denied: Node) -> str:
    """Return the negation of a condition in LaTeX. An "or" is stored as the denial that all its options fail."""
    options = [negated(factor) for factor in factors(denied)]
    if len(options) > 1 and all(options):
        return r" \lor ".join(latex(option) for option in options if option)
    return rf"\neg {_at_least(_ATOM, denied)}"


def _typeset(node: Node) -> tuple[str, int]:
    """Return the node in LaTeX, and how tightly that binds."""
    if node is UNDEFINED:
        return r"\mathrm{undefined}", _ATOM
    if denied := negated(node):
        return bracket(_denial(denied)), _ATOM
    match node:
        case Number(value):
            text = latex_number(value)
            return text, _PRODUCT if "^" in text else _SUM if value < 0 else _ATOM
        case Name(name) if is_quantity(name):
            return latex_text(name.replace("[", "").replace("]", "")), _SUM
        case Name(name):
            return latex_name(name), _ATOM
        case Call("+" | "-" as sign, (left, right)):
            return f"{latex(left)} {sign} {_at_least(_PRODUCT, right)}", _SUM
        case Call("neg", (operand,)):
            return f"-{_at_least(_PRODUCT, operand)}", _SUM
        case Call("*" | "/" as operation, (Call("neg", (left,)), right)):
            return f"-{latex(Call(operation, (left, right)))}", _SUM
        case Call("*", (left, right)):
            factor = _at_least(_PRODUCT, right)
            joint = r"\cdot " if factor[0].isdigit() or factor.startswith(r"\frac") else r"\,"
            return _at_least(_PRODUCT, left) + joint + factor, _PRODUCT
        case Call("/", (top, bottom)):
            above, below = latex(top), latex(bottom)
            if r"\frac" not in above + below:
                return rf"\frac{{{above}}}{{{below}}}", _PRODUCT
            return f"{_at_least(_PRODUCT, top)} / {_at_least(_POWER, bottom)}", _SUM  # two storeys would not fit
        case Call("^" | "pow", (Call("max", (base, Number(0))), power)):
            return f"{{{bracket(latex(base))}}}_+^{{{latex(power)}}}", _POWER
        case Call("^" | "pow", (base, power)):
            return f"{{{_at_least(_ATOM, base)}}}^{{{latex(power)}}}", _POWER
        case Call("where", (Call("==", (x, Number(0))), Number(1), Call("/", (Call("sin", (a,)), b)) as ratio)) if (
            x is a is b
        ):
            return _typeset(ratio)  # sinc, in the convention that was taken
        case Call("sqrt", (operand,)):
            return rf"\sqrt{{{latex(operand)}}}", _POWER
        case Call("abs", (operand,)):
            return rf"\left|{latex(operand)}\right|", _ATOM
        case Call("ml" | "besselj" | "bessely" | "besseli" | "besselk" as name, (*orders, operand)):
            letter = "E" if name == "ml" else name[-1].upper()
            return f"{letter}_{{{','.join(map(latex, orders))}}}{bracket(latex(operand))}", _ATOM
        case Call("hyp2f1", (a, b, c, z)):
            return "{}_{2}F_{1}" + bracket(f"{latex(a)}, {latex(b)}; {latex(c)}; {latex(z)}"), _ATOM
        case Call("green", (order, operand)):
            return f"G_{{{latex(order)}}}{bracket(latex(operand) + ', 1')}", _ATOM
    if node.function in _RELATIONS or node.function == "and":
        return f"{{[{_condition(node)}]}}", _ATOM
    name = _SYMBOLS.get(node.function, rf"\mathrm{{{node.function}}}")
    return name + bracket(", ".join(map(latex, node.arguments))), _ATOM
