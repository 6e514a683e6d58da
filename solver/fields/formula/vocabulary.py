"""Everything that a formula may name. Nothing outside these tables can be reached from one."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.support.mittag_leffler import ALPHAS, BETAS, mittag_leffler
from fracheat.solver.support.special import bessel, hypergeometric, stable_density


class Function(NamedTuple):
    evaluate: Callable[..., Any]
    fewest: int = 1
    most: int = 1


def _with_orders(name: str, function: Callable[..., Any], fewest: int, most: int) -> Function:
    def evaluate(*arguments: Any) -> Any:
        *orders, variable = arguments
        if any(map(np.ndim, orders)):
            raise varying_order(name, len(orders))
        return function(*map(float, orders), variable)

    return Function(evaluate, fewest, most)


def varying_order(name: str, count: int) -> FormulaError:
    """Return the error for a function whose first `count` arguments are not all constant."""
    which = "the first argument" if count == 1 else "each argument but the last"
    return FormulaError(f"{which} of {name} must be a constant")


def _mittag_leffler(alpha: float, *rest: Any) -> Any:
    if len(rest) == 1:
        return mittag_leffler(alpha, *rest)
    beta, z = rest
    for name, value, (low, high) in (("alpha", alpha, ALPHAS), ("beta", beta, BETAS)):
        if not low <= value <= high:
            raise FormulaError(f"in ml(alpha, beta, z), {name} must lie in [{low}, {high}], not {value:.10g}")
    return mittag_leffler(alpha, z, beta)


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

BESSEL = {"besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv", "ive": "ive", "kve": "kve"}  # in SciPy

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
    "ml": _with_orders("ml", _mittag_leffler, 2, 3),
    "green": _with_orders("green", stable_density, 2, 2),
    "hyp2f1": _with_orders("hyp2f1", hypergeometric, 4, 4),
    **{name: Function(partial(bessel, in_scipy), 2, 2) for name, in_scipy in BESSEL.items()},
}
# These take their orders first, and the variable last.
SPECIAL = ("ml", "green", "hyp2f1", *BESSEL)
# No parameter may have one of these names. The other functions give way to one.
RESERVED = tuple(name for name in FUNCTIONS if name not in ("hyp2f1", *BESSEL))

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
