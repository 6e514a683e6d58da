"""Write a tree as a formula in our own spelling."""

from collections.abc import Mapping

from fracheat.solver.fields.formula.tree import Call, Name, Node, Number
from fracheat.solver.fields.formula.units import is_quantity
from fracheat.solver.fields.formula.vocabulary import COMPARISONS

_COMPARISON, _SUM, _PRODUCT, _SIGNED, _ATOM = range(5)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


def plain(node: Node, values: Mapping[str, float], at_least: int = _COMPARISON) -> str:
    """Return the text, with these values for their names, in brackets if it binds less tightly than `at_least`."""
    match node:
        case Name(name) if name in values:
            return plain(Number(values[name]), values, at_least)
        case Name(name):
            return name if at_least == _COMPARISON or not is_quantity(name) else f"({name})"
        case Number(value):
            text, level = repr(float(value)).removesuffix(".0"), _SIGNED if value < 0 else _ATOM
        case Call("neg", (operand,)):
            text, level = f"-{plain(operand, values, _SIGNED)}", _SIGNED
        case Call("^", (base, power)):
            text, level = f"{plain(base, values, _ATOM)}^{plain(power, values, _SIGNED)}", _SIGNED
        case Call("and", (chain, Call(relation, (_, right)))):
            text, level = f"{plain(chain, values)} {relation} {plain(right, values, _SUM)}", _COMPARISON
        case Call(sign, (left, right)) if sign in COMPARISONS:
            text, level = f"{plain(left, values, _SUM)} {sign} {plain(right, values, _SUM)}", _COMPARISON
        case Call(sign, (left, right)) if sign in _LEVELS:
            level = _LEVELS[sign]
            text = f"{plain(left, values, level)}{sign}{plain(right, values, level + 1)}"
        case Call(function, arguments):
            text, level = f"{function}({', '.join([plain(argument, values) for argument in arguments])})", _ATOM
    return text if level >= at_least else f"({text})"
