"""And, or, not and cases, in terms of comparisons and products. A false condition switches its product off."""

from collections.abc import Sequence
from functools import reduce

from fracheat.solver.fields.formula.tree import Call, FormulaError, Node, Number
from fracheat.solver.fields.formula.vocabulary import COMPARISONS

UNDEFINED = Call("/", (Number(0), Number(0)))
_HALF = Number(0.5)


def factors(node: Node) -> list[Node]:
    found, waiting = [], [node]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Call) and part.function == "*":
            waiting += reversed(part.arguments)
        else:
            found.append(part)
    return found


def is_condition(node: Node) -> bool:
    return all(isinstance(factor, Call) and factor.function in COMPARISONS for factor in factors(node))


def condition(node: Node) -> Node:
    """Return the node if it is a condition. Others are refused, since languages disagree on logic with numbers."""
    if not is_condition(node):
        raise FormulaError("a comparison is expected; bracket it, as in 2*((x > 0) & (x < 1))")
    return node


def negation(node: Node) -> Node:
    return Call("<", (condition(node), _HALF))


def negated(node: Node) -> Node | None:
    """Return the condition that this node denies, or None if it is no negation."""
    match node:
        case Call("<", (inner, limit)) if limit == _HALF and is_condition(inner):
            return inner
    return None


def all_of(*nodes: Node) -> Node:
    return reduce(lambda left, right: Call("*", (left, right)), map(condition, nodes))


def any_of(*nodes: Node) -> Node:
    # Not a sum, so that a true condition hides an undefined one, as in x < 0 or sqrt(x) > 1.
    return negation(all_of(*map(negation, nodes)))


def first_that_holds(cases: Sequence[tuple[Node, Node]], otherwise: Node) -> Node:
    """Return a tree with the value of the first (test, value) pair whose test holds."""
    return reduce(lambda rest, case: Call("where", (*case, rest)), reversed(cases), otherwise)
