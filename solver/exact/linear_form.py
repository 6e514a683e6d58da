"""A formula read as a constant plus multiples of its parts. That proves a shape, where samples only suggest one."""

from collections.abc import Mapping

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.tree import Call, Node, names_in
from fracheat.solver.fields.formula.vocabulary import CONSTANTS

LinearForm = tuple[float, dict[Node, float]]


def linear_form(node: Node, known: Mapping[str, float]) -> LinearForm:
    """Return the constant, and the factor of each variable or nonlinear call."""
    if names_in(node) <= {*known, *CONSTANTS}:
        return float(Formula("initial", node)(known)), {}
    if isinstance(node, Call) and node.function in ("+", "-", "neg", "*", "/"):
        forms = [linear_form(argument, known) for argument in node.arguments]
        first, last = forms[0], forms[-1]
        if node.function == "neg":
            return _combined((-1, first))
        if node.function in "+-":
            return _combined((1, first), (1 if node.function == "+" else -1, last))
        if not last[1] and last[0] != 0:
            return _combined((last[0] if node.function == "*" else 1 / last[0], first))
        if not first[1] and node.function == "*":
            return _combined((first[0], last))
    return 0.0, {node: 1.0}


def _combined(*terms: tuple[float, LinearForm]) -> LinearForm:
    factors: dict[Node, float] = {}
    for weight, (_, parts) in terms:
        for part, factor in parts.items():
            factors[part] = factors.get(part, 0.0) + weight * factor
    return sum(weight * form[0] for weight, form in terms), {part: factor for part, factor in factors.items() if factor}
