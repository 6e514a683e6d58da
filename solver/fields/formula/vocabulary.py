"""Everything that a formula may name. Nothing outside these tables can be reached from one."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.support.special import mittag_leffler, stable_density


class Function(NamedTuple):
    evaluate: Callable[..., Any]
    fewest: int = 1
    most: int = 1


def _with_order(name: str, function: Callable[..., Any]) -> Function:
    def evaluate(order: Any, argument: Any) -> Any:
        if np.ndim(order):
            raise FormulaError(f"the first argument of {name} must be a constant")
        return function(float(order), argument)

    return Function(evaluate, 2, 2)


def _indicator(test: Callable[..., Any]) -> Callable[..., Any]:
    # A comparison with NaN stays NaN, so that an undefined value cannot pass for "false".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


CONSTANTS = {"pi": math.pi, "e": math.e}

COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": _indicator(np.less),
    "<=": _indicator(np.less_equal),
    ">": _indicator(np.greater),
    ">=": _indicator(np.greater_equal),
    "==": _indicator(np.equal),
    "!=": _indicator(np.not_equal),
    "and": np.multiply,
}

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda base, power: base**power,
    "neg": np.negative,
    **COMPARISONS,
}

_NUMPY_NAMES = "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
_NUMPY_NAMES += " exp expm1 log log1p log2 log10 sqrt cbrt abs sign floor ceil"

FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _NUMPY_NAMES.split()},
    "sech": Function(lambda x: 1 / np.cosh(x)),
    "erf": Function(special.erf),
    "erfc": Function(special.erfc),
    "erfcx": Function(special.erfcx),
    "gamma": Function(special.gamma),
    "arctan2": Function(np.arctan2, 2, 2),
    "mod": Function(np.mod, 2, 2),
    "pow": Function(np.power, 2, 2),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, 16),
    "min": Function(lambda *values: reduce(np.minimum, values), 2, 16),
    "heaviside": Function(lambda x, at_zero=0.5: np.heaviside(x, at_zero), 1, 2),
    "where": Function(lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)), 3, 3),
    "ml": _with_order("ml", mittag_leffler),
    "green": _with_order("green", stable_density),
}

ALIASES = {
    "Γ": "gamma",
    "√": "sqrt",
    "ln": "log",
    "sgn": "sign",
    "maximum": "max",
    "minimum": "min",
    "power": "pow",
    "float_power": "pow",
    **dict.fromkeys(("absolute", "fabs", "realabs"), "abs"),
    "ceiling": "ceil",
    "cuberoot": "cbrt",
    **{f"ar{name}": f"arc{name}" for name in ("sinh", "cosh", "tanh")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
}
