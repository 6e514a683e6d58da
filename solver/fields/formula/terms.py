"""A formula as a sum of products."""

from collections.abc import Callable, Sequence
from functools import reduce

from fracheat.solver.fields.formula.tree import Call, Node, Number

_ONE, _MINUS_ONE = Number(1.0), Number(-1.0)


def product(factors: Sequence[Node]) -> Node:
    return reduce(lambda left, right: Call("*", (left, right)), factors) if factors else _ONE


def factors_of(node: Node) -> list[Node]:
    """Return factors whose product is the node. A sign is the factor −1, and a divisor is its reciprocal."""
    match node:
        case Call("*", (left, right)):
            return [*factors_of(left), *factors_of(right)]
        case Call("/", (left, right)) if left != _ONE:
            return [*factors_of(left), *(Call("/", (_ONE, factor)) for factor in factors_of(right))]
        case Call("neg", (operand,)):
            return [_MINUS_ONE, *factors_of(operand)]
    return [node]


def split_factors(node: Node, is_first: Callable[[Node], bool]) -> tuple[list[Node], list[Node]]:
    """Return the node's factors that pass the test, and the others."""
    factors = factors_of(node)
    return [own for own in factors if is_first(own)], [own for own in factors if not is_first(own)]


def terms_of(node: Node, is_coefficient: Callable[[Node], bool]) -> list[Node]:
    """Return terms whose sum is the node. A sum in brackets is multiplied out if the other factors are coefficients."""
    coefficients, rest = split_factors(node, is_coefficient)
    match rest:
        case [Call("+" | "-" as sign, (left, right))]:
            signed = right if sign == "+" else Call("neg", (right,))
            terms = [*terms_of(left, is_coefficient), *terms_of(signed, is_coefficient)]
            return [product([*coefficients, term]) for term in terms]
    return [node]
