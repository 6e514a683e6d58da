"""The parts of a field's formula, as fields that can be searched by themselves, and what its structure proves."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.logic import negated
from fracheat.solver.fields.formula.tree import Call, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import COMPARISONS, CONSTANTS, SPECIAL

_SUMS = ("+", "-", "neg")
# These can make a narrow peak or a thin layer of an argument that varies slowly.
_STEEP = {"^", "pow", "/", "exp", "expm1", "log", "log2", "log10", "tan", "arctan"}
_STEEP |= {"sech", "tanh", "erf", "erfc", "erfcx", *SPECIAL}
_EXPONENTIALS = ("exp", "^", "pow")
_GENTLE_POWERS = (0.5, 1, 2, 3, 4)
LinearForm = tuple[float, dict[Node, float]]


def parts_of(field: Field) -> Iterator[Field]:
    """Yield the summands and the conditions within a formula that may have features of their own."""
    if field.formula is not None:
        for node in dict.fromkeys(_parts(field.formula.tree, is_part=False)):
            if node is not field.formula.tree and names_in(node) & field.depends_on and not _is_polynomial(node):
                yield field.with_tree(node)


def step_parts(field: Field, name: str) -> list[Field]:
    """Return integer-valued functions that change wherever the formula may jump or kink along the variable `name`."""
    steps = (step for call in _calls_in(field, name) for step in _steps_of(call))
    return [field.with_tree(step) for step in dict.fromkeys(steps)]


def steep_parts(field: Field, name: str) -> list[Field]:
    """Return the calls in a formula that may have a narrow peak, a thin layer or a pole along the variable `name`."""

    def is_steep(call: Call) -> bool:
        last = call.arguments[-1]
        if call.function == "/":
            return name in names_in(last)
        is_gentle = call.function in ("^", "pow") and isinstance(last, Number) and last.value in _GENTLE_POWERS
        return call.function in _STEEP and not is_gentle

    return [field.with_tree(call) for call in _calls_in(field, name) if is_steep(call)]


def couples(field: Field, one: str, other: str) -> bool:
    """Return whether the field may be more than a sum of terms that each lack one of the two variables."""

    def is_coupled(node: Node) -> bool:
        if not (isinstance(node, Call) and {one, other} <= names_in(node)):
            return False
        varying = [argument for argument in node.arguments if names_in(argument) & {one, other}]
        return not _is_linear(node, varying) or any(map(is_coupled, varying))

    return {one, other} <= field.depends_on and (field.formula is None or is_coupled(field.formula.tree))


def is_affine_in(field: Field, name: str) -> bool:
    """Return whether its formula shows it to be a + b·v, where v is that variable, and a and b are free of it."""
    return not couples(field, name, name)


def is_piecewise_linear(field: Field, name: str) -> bool:
    """Return whether it is linear in that variable, between breaks that do not move with the other variables."""

    def degree(node: Node) -> float:
        if name not in names_in(node) or not isinstance(node, Call):
            return float(name in names_in(node))
        degrees = list(map(degree, node.arguments))
        match node.function, *degrees:
            case _ if not any(degrees):
                return 0
            case ("*", *_):
                return sum(degrees)
            case ("+" | "-" | "neg", *_) | ("/", _, 0) | ("where", 0, *_):
                return max(degrees)
            case _ if names_in(node) & field.depends_on != {name}:
                return math.inf
            case ("abs" | "max" | "min", *_) | ("mod", _, 0):
                return max(degrees)
        return 0 if node.function in (*COMPARISONS, "heaviside", "sign", "floor", "ceil") else math.inf

    if name not in field.depends_on or field.table is not None:
        return True
    return field.formula is not None and degree(field.formula.tree) <= 1


def decaying_parts(field: Field, name: str) -> list[tuple[Field, Field | None]]:
    """Return it as a sum of factors times exponentials, as pairs of a factor and an exponent, which is affine in that
    variable and free of the others. The part without such an exponential has None."""

    def exponent_of(call: Call) -> Node | None:
        base, power = call.arguments[0], call.arguments[-1]
        if call.function in ("^", "pow") and names_in(base).isdisjoint(field.depends_on):
            power = Call("*", (power, Call("log", (base,))))
        elif call.function != "exp":
            return None
        own = field.with_tree(power)
        return power if own.depends_on == {name} and is_affine_in(own, name) else None

    def terms(node: Node) -> list[tuple[Node, Node | None]]:
        if not isinstance(node, Call) or name not in node.names or node.functions.isdisjoint(_EXPONENTIALS):
            return [(node, None)]
        if exponent := exponent_of(node):
            return [(Number(1.0), exponent)]
        if node.function not in (*_SUMS, "*", "/"):
            return [(node, None)]
        parts = list(map(terms, node.arguments))
        first, last = parts[0], parts[-1]
        if node.function in _SUMS:
            signed = last if node.function == "+" else [(Call("neg", (factor,)), own) for factor, own in last]
            return first * (node.function != "neg") + signed
        if not any(own for _, own in last):
            return [(Call(node.function, (factor, node.arguments[1])), own) for factor, own in first]
        if node.function == "*" and not any(own for _, own in first):
            return [(Call("*", (node.arguments[0], factor)), own) for factor, own in last]
        return [(node, None)]

    sums: dict[Node | None, Node] = {}
    for factor, exponent in terms(field.formula.tree) if field.formula else ():
        sums[exponent] = Call("+", (sums[exponent], factor)) if exponent in sums else factor
    if not any(sums):
        return [(field, None)]
    return [(field.with_tree(factor), field.with_tree(own) if own else None) for own, factor in sums.items()]


def with_part_held(field: Field, part: Field, value: float) -> Field:
    """Return the field with that part of its formula replaced by a number."""
    assert field.formula is not None and part.formula is not None
    held = part.formula.tree

    def replaced(node: Node) -> Node:
        if node == held:
            return Number(value)
        return Call(node.function, tuple(map(replaced, node.arguments))) if isinstance(node, Call) else node

    return field.with_tree(replaced(field.formula.tree))


def _is_linear(call: Call, varying: list[Node]) -> bool:
    """Return whether the call is linear in those of its arguments."""
    if len(varying) == 1 and call.function in ("*", "/"):
        return call.function == "*" or varying[0] is call.arguments[0]
    return call.function in _SUMS


def _calls_in(field: Field, name: str) -> list[Call]:
    nodes = dict.fromkeys(nodes_in(field.formula.tree)) if field.formula is not None else ()
    return [node for node in nodes if isinstance(node, Call) and name in names_in(node)]


def _steps_of(call: Call) -> list[Node]:
    if call.function in ("floor", "ceil"):
        return [call]
    if call.function == "mod":
        return [Call("floor", (Call("/", call.arguments),))]
    if call.function in ("abs", "sign", "heaviside"):
        return [Call("<", (call.arguments[0], Number(0)))]
    if call.function in ("max", "min"):
        return [Call("<", pair) for pair in combinations(call.arguments, 2)]
    return [call] * (call.function in ("<", "<=", ">", ">=") and negated(call) is None)


def _parts(node: Node, is_part: bool) -> Iterator[Node]:
    if isinstance(node, Call):
        if node.function in (*COMPARISONS, "and") or (is_part and node.function not in _SUMS):
            yield node
        for argument in node.arguments:
            yield from _parts(argument, node.function in ("+", "-") or (is_part and node.function == "neg"))


def _is_polynomial(node: Node) -> bool:
    if not isinstance(node, Call):
        return True
    if node.function in ("^", "/"):
        right = node.arguments[1]
        return isinstance(right, Number) and right.value >= 0 and _is_polynomial(node.arguments[0])
    return node.function in (*_SUMS, "*") and all(map(_is_polynomial, node.arguments))


def linear_form(node: Node, known: Mapping[str, float]) -> LinearForm:
    """Return the formula as a constant, and a factor for each variable or nonlinear call."""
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
