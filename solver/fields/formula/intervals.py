"""Bounds on a formula over whole boxes, by interval arithmetic. They show what lies between any samples.

They are wider than the truth where a variable occurs twice, and NaN where the formula is undefined.
"""

import itertools
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from fracheat.solver.fields.formula.evaluation import apply
from fracheat.solver.fields.formula.special_bounds import Interval, enclose_special, is_monotone
from fracheat.solver.fields.formula.tree import Name, Node, Number


def enclose(node: Node, boxes: Mapping[str, Interval]) -> Interval:
    if isinstance(node, Number):
        return (np.float64(node.value),) * 2
    if isinstance(node, Name):
        return boxes[node.name]
    function, arguments = node.function, [enclose(argument, boxes) for argument in node.arguments]
    (a, b), (c, d) = arguments[0], arguments[-1]
    if function in ("neg", "+", "-", "*", "/") and _is_factor(a, b) and _is_factor(c, d):
        return (apply(function, [low for low, _ in arguments]),) * 2
    match function:
        case "+" | "max" | "min":
            lows, highs = zip(*arguments, strict=True)
            return apply(function, lows), apply(function, highs)
        case "-" | ">" | ">=":
            return apply(function, (a, d)), apply(function, (b, c))
        case "<" | "<=":
            return apply(function, (b, c)), apply(function, (a, d))
        case "==" | "!=":
            surely, possibly = 1.0 * ((a == d) & (b == c)), 1.0 * ((a <= d) & (c <= b))
            return (surely, possibly) if function == "==" else (1 - possibly, 1 - surely)
        case "*" if _is_factor(a, b):
            return _hull(a * c, a * d)
        case "*" | "/" if _is_factor(c, d):
            return _hull(apply(function, (a, c)), apply(function, (b, c)))
        case "*":
            return _unless(((a == 0) & (b == 0)) | ((c == 0) & (d == 0)), (0, 0), _hull(a * c, a * d, b * c, b * d))
        case "/":
            quotient = _unless((c < 0) & (d > 0), (-np.inf, np.inf), _hull(a / c, a / d, b / c, b / d))
            return _unless((a == 0) & (b == 0), (0, 0), quotient)
        case "sin" | "cos":
            low, high = _hull(apply(function, [a]), apply(function, [b]))
            crest = np.pi / 2 * (function == "sin")
            return (
                np.where(_passes(a, b, crest + np.pi, 2 * np.pi), -1.0, low),
                np.where(_passes(a, b, crest, 2 * np.pi), 1.0, high),
            )
        case "tan":
            return _unless(_passes(a, b, np.pi / 2, np.pi), (-np.inf, np.inf), (np.tan(a), np.tan(b)))
        case "mod":
            low, high = np.mod(a, c), np.mod(b, c)  # these may wrap where the rounded quotient does not
            return _unless(_passes(a, b, 0, c) | (c != d) | (low > high), _hull(0.0, c, d), (low, high))
        case "where":
            _, yes, no = arguments
            return _unless((a > 0) | (b < 0), yes, _unless((a == 0) & (b == 0), no, _hull(*yes, *no)))
    if not is_monotone(function, arguments[:-1]):
        return enclose_special(function, arguments[:-1], c, d)
    # The others are monotone on either side of zero, or near enough.
    points = ([low] if low is high else [low, high, np.minimum(np.maximum(low, 0.0), high)] for low, high in arguments)
    return _hull(*(apply(function, corner) for corner in itertools.product(*points)))


def _is_factor(low: Any, high: Any) -> bool:
    """Return whether the interval is one finite number other than 0, the same for all boxes."""
    return low is high and isinstance(low, float) and 0 < abs(low) < np.inf


def _hull(*values: Any) -> Interval:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unless(condition: Any, then: Interval, otherwise: Interval) -> Interval:
    return np.where(condition, then[0], otherwise[0]), np.where(condition, then[1], otherwise[1])


def _passes(low: Any, high: Any, phase: float, period: Any) -> Any:
    return np.floor((low - phase) / period) != np.floor((high - phase) / period)
