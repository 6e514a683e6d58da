"""Walk a formula's tree with NumPy, so that rounding never decides a switch.

On a grid with h = 0.1, the point 0.3 is 0.30000000000000004. Where a function jumps or is singular, that would choose
its value. So the arguments of such functions carry a bound on their rounding error, and a difference within that bound
is zero. Other parts of a formula pay nothing for this.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.fields.formula.logic import factors, is_condition
from fracheat.solver.fields.formula.tree import Call, Name, Node, Number
from fracheat.solver.fields.formula.vocabulary import BESSEL, COMPARISONS, FUNCTIONS, OPERATORS, SPECIAL
from fracheat.solver.support.progress import stop_if_cancelled

_EPSILON, _TINY = np.finfo(float).eps, np.finfo(float).tiny
_STEPS = {*COMPARISONS, "heaviside", "sign", "floor", "ceil"}
_WITH_TIES = {*_STEPS, "mod", "hyp2f1"}
_SWITCHED = {"*": 2, "/": 1}  # the number of leading arguments that can switch the result off
_SINGULAR = {"sqrt", "cbrt", "log", "log2", "log10", "gamma", "^", "pow"}
_WITH_ZEROS = {"-", "sin", "cos", "tan", "log", "log2", "log10", "mod", "besselj", "bessely"}


class Rounded(NamedTuple):
    value: Any
    error: Any = 0.0


def evaluate(node: Node, values: Mapping[str, Any], known: Mapping[int, Rounded], tracked: frozenset[int]) -> Rounded:
    """Return the node's value. `known` has results, and `tracked` the nodes whose error is needed, both by id."""
    if id(node) in known:
        return known[id(node)]
    if not isinstance(node, Call):
        value = np.float64(node.value) if isinstance(node, Number) else np.asarray(values[node.name], dtype=float)
        return Rounded(value, 2 * _EPSILON * np.abs(value) if id(node) in tracked else 0.0)
    if not tracked and node.functions.isdisjoint(_WITH_TIES):
        return Rounded(_plain_value(node, values, known))
    arguments = [evaluate(argument, values, known, tracked) for argument in node.arguments]
    stop_if_cancelled()
    result = apply(node.function, _settled(node.function, arguments))
    # A false condition switches its product off, as in (x > 0)*sqrt(x), even where the other factor is undefined.
    for argument, (value, _) in zip(node.arguments[: _SWITCHED.get(node.function, 0)], arguments, strict=False):
        if not isinstance(argument, Call) or argument.factor_functions.isdisjoint(COMPARISONS):
            continue
        if is_condition(argument):
            result = np.where(value == 0, 0.0, result)
        elif (conditions := list(filter(is_condition, factors(argument)))) and np.isnan(result).any():
            for condition in conditions:  # as in 2*(x > 0)*sqrt(x)
                result = np.where(evaluate(condition, values, known, tracked).value == 0, 0.0, result)
    if id(node) not in tracked and node.function != "mod":
        return Rounded(result)
    error = _passed_on(node.function, arguments, result) + _EPSILON * np.abs(result) + _TINY
    error = np.where(error < np.inf, error, 0.0)
    vanishes = np.abs(result) < error
    if node.function == "mod":
        vanishes = vanishes | (np.abs(result - arguments[1].value) < error)
    return Rounded(np.where(vanishes, 0.0, result), error)


def _plain_value(node: Node, values: Mapping[str, Any], known: Mapping[int, Rounded]) -> Any:
    """Return the value of a formula in which rounding decides nothing. This is twice as quick on small arrays."""
    if not isinstance(node, Call):
        return np.float64(node.value) if isinstance(node, Number) else np.asarray(values[node.name], dtype=float)
    if id(node) in known:
        return known[id(node)].value
    arguments = [_plain_value(argument, values, known) for argument in node.arguments]
    stop_if_cancelled()
    return apply(node.function, arguments)


def apply(function: str, arguments: Sequence[Any]) -> Any:
    return (OPERATORS[function] if function in OPERATORS else FUNCTIONS[function].evaluate)(*arguments)


def nodes_in(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += getattr(node, "arguments", ())


def delicate_nodes(tree: Node) -> frozenset[int]:
    """Return the ids of all nodes under a jump, or under a singularity that cancellation can reach."""
    found: set[int] = set()
    for node in nodes_in(tree):
        if isinstance(node, Call) and id(node) not in found:
            found.update(id(part) for argument in _delicate_arguments(node) for part in nodes_in(argument))
    return frozenset(found)


def _delicate_arguments(node: Call) -> Sequence[Node]:
    if node.function in _STEPS or node.function == "mod":
        return node.arguments
    if node.function == "where":
        return node.arguments[:1]
    if node.function == "hyp2f1":  # its branch cut starts at 1
        return node.arguments[-1:]
    if node.function in ("/", *BESSEL) or (node.function in _SINGULAR and _whole_power(node) is None):
        argument = node.arguments[node.function not in _SINGULAR]
        return [argument] * any(map(_may_cancel, nodes_in(argument)))
    return ()


def _whole_power(node: Call) -> float | None:
    power = node.arguments[-1]
    return power.value if node.function in ("^", "pow") and isinstance(power, Number) and power.value % 1 == 0 else None


def _may_cancel(node: Node) -> bool:
    function = node.function if isinstance(node, Call) else ""
    return function in _WITH_ZEROS or (function == "+" and _may_be_negative(node))


def _may_be_negative(node: Node) -> bool:
    if not isinstance(node, Call):
        return node.name not in ("t", "r", "pi", "e", "alpha", "s") if isinstance(node, Name) else node.value < 0
    if node.function in ("+", "*", "/"):
        return any(map(_may_be_negative, node.arguments))
    return node.function not in ("exp", "abs", "sqrt", "cosh") and _whole_power(node) not in (2, 4, 6, 8)


def _settled(function: str, arguments: list[Rounded]) -> list[Any]:
    """Return the arguments' values, with the variable moved onto the function's jump if it is within rounding."""
    if function == "hyp2f1":
        *orders, (z, error) = arguments
        return [*(value for value, _ in orders), np.where(np.abs(z - 1) < error, 1.0, z)]
    first, *others = arguments
    if function in ("floor", "ceil"):
        jump = Rounded(np.rint(first.value))
    elif function in COMPARISONS and others:
        jump = others[0]
    else:
        return [value for value, _ in arguments]
    tied = np.abs(first.value - jump.value) < first.error + jump.error
    return [np.where(tied, jump.value, first.value), *(value for value, _ in others)]


def _passed_on(function: str, arguments: list[Rounded], result: Any) -> Any:
    """Return the error that the arguments' errors cause, to first order."""
    (a, error_a), (b, error_b) = arguments[0], arguments[-1]
    if function in _STEPS:
        return 0.0
    if function in ("+", "-"):
        return error_a + error_b
    if function == "*":
        return np.abs(a) * error_b + np.abs(b) * error_a + error_a * error_b
    if function == "/":
        return (error_a + np.abs(result) * error_b) / np.abs(b)
    if function == "mod":
        return error_a + np.abs(a / b) * error_b
    if function in ("max", "min", "where"):
        return reduce(np.maximum, (np.where(value == result, error, 0.0) for value, error in arguments))
    values = [value for value, _ in arguments]
    # Exponents and orders count as exact: moving one would leave a negative base, or cost a new table.
    moved = len(arguments) - 1 if function in SPECIAL else 0
    values[moved] = values[moved] + arguments[moved].error
    change = np.abs(apply(function, values) - result)
    if function in ("sin", "cos"):  # a long move may come back to the same value
        return change + np.minimum(error_a, 1) ** 2
    return change + np.abs(result * np.log(np.abs(a) + _TINY)) * error_b if function in ("^", "pow") else change
