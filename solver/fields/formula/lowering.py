"""Functions of MATLAB, Mathematica and Python, rewritten in our own vocabulary. Names are in lower case."""

from collections.abc import Callable
from functools import partial, reduce

from fracheat.solver.fields.formula.logic import (
    UNDEFINED,
    all_of,
    any_of,
    condition,
    first_that_holds,
    is_condition,
    negation,
)
from fracheat.solver.fields.formula.tree import Call, FormulaError, Name, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import BESSEL, FUNCTIONS, RESERVED, Function, varying_order

_PI = Name("pi")
_MANY = 250


def call(function: str, *arguments: Node | float) -> Node:
    return Call(function, tuple(Number(a) if isinstance(a, int | float) else a for a in arguments))


def logarithm(x: Node, base: Node) -> Node:
    own = {Number(2): "log2", Number(10): "log10"}.get(base) if isinstance(base, Number) else None
    return call(own, x) if own else call("/", call("log", x), call("log", base))


def root(x: Node, degree: Node) -> Node:
    """Return the real root, so that an odd root of a negative number is negative."""
    if degree == Number(3):
        return call("cbrt", x)
    if isinstance(degree, Number) and degree.value % 2 == 1:
        return _odd(lambda size: call("^", size, call("/", 1, degree)), x)
    return call("^", x, call("/", 1, degree))


def mittag_leffler(order: Node, *rest: Node) -> Node:
    if len(rest) > 2:
        raise FormulaError("the Mittag-Leffler function has at most two parameters here, as in ml(0.5, 2, -x)")
    if rest[:-1] in ((), (Number(1),)):
        return call("ml", order, rest[-1])
    return _with_constant_orders("ml", order, *rest)


def _with_constant_orders(name: str, *arguments: Node) -> Node:
    """Return the call. Other libraries take the variable first, which at a single time would pass for an order."""
    if any(names_in(order) & set("xyztu") for order in arguments[:-1]):
        raise varying_order(name, len(arguments) - 1)
    return call(name, *arguments)


def _bessel(name: str, order: Node, x: Node, scale: Node | None = None) -> Node:
    """Return the call. MATLAB's third argument takes the exponential out of I and K, and leaves a real J or Y alone."""
    if scale not in (None, Number(0), Number(1)):
        raise FormulaError(f"the third argument of {name} must be 0 or 1")
    return call({"besseli": "ive", "besselk": "kve"}.get(name, name) if scale == Number(1) else name, order, x)


def sinc(x: Node) -> Node:
    return call("where", call("==", x, 0), 1, call("/", call("sin", x), x))


def _odd(function: Callable[[Node], Node], x: Node) -> Node:
    return call("*", call("sign", x), function(call("abs", x)))


def _truncate(x: Node) -> Node:
    return x if is_condition(x) else _odd(partial(call, "floor"), x)


def _round_to_even(x: Node) -> Node:
    return call("-", call("floor", call("+", x, 0.5)), call("==", call("mod", x, 2), 0.5))


def _radians(x: Node) -> Node:
    return call("/", call("*", _PI, x), 180)


def _alternating(*parts: Node) -> Node:
    cases = [(condition(test), value) for test, value in zip(parts[::2], parts[1::2], strict=False)]
    return first_that_holds(cases, parts[-1] if len(parts) % 2 else UNDEFINED)


def _reciprocal(name: str, x: Node) -> Node:
    return call("/", 1, call(name, x))


def _each(names: str, build: Callable[..., Node], fewest: int = 1, most: int = 0) -> dict[str, Function]:
    return dict.fromkeys(names.split(), Function(build, fewest, most or fewest))


# "dialect.name" holds in that dialect only, and comes first.
_REWRITTEN = {
    **{name: FUNCTIONS[name]._replace(evaluate=partial(call, name)) for name in RESERVED},
    **{
        name: Function(partial(_reciprocal, other))
        for name, other in {"sec": "cos", "csc": "sin", "cot": "tan", "csch": "sinh", "coth": "tanh"}.items()
    },
    **_each("double float float64 real asarray numpy.array mathematica.n", lambda x: x),
    **_each("boole logical", condition),
    **_each("ones_like", lambda x: Number(1)),
    **_each("zeros_like", lambda x: Number(0)),
    **_each("full_like", lambda x, value: value, 2),
    **_each("add plus", partial(call, "+"), 2),
    **_each("subtract minus", partial(call, "-"), 2),
    **_each("multiply times", partial(call, "*"), 2),
    **_each("divide true_divide rdivide rational", partial(call, "/"), 2),
    **_each("negative", partial(call, "neg")),
    **_each("reciprocal", partial(call, "/", 1)),
    **_each("numpy.square", lambda x: call("^", x, 2)),
    **_each("exp2", partial(call, "^", 2)),
    **_each("expit logisticsigmoid", lambda x: call("/", 1, call("+", 1, call("exp", call("neg", x))))),
    **_each("hypot", lambda *xs: call("sqrt", reduce(partial(call, "+"), [call("^", x, 2) for x in xs])), 2, 3),
    **_each("nthroot surd", root, 2),
    **_each("factorial", lambda x: call("gamma", call("+", x, 1))),
    **_each("deg2rad radians", _radians),
    **_each("sind", lambda x: call("sin", _radians(x))),
    **_each("cosd", lambda x: call("cos", _radians(x))),
    **_each("ml mittaglefflere", mittag_leffler, 2, 3),
    **_each("mathematica.log", lambda a, b=None: call("log", a) if b is None else logarithm(b, a), 1, 2),
    **_each("math.log sympy.log sp.log", lambda a, b=None: call("log", a) if b is None else logarithm(a, b), 1, 2),
    **_each("mathematica.arctan", lambda x, y=None: call("arctan", x) if y is None else call("arctan2", y, x), 1, 2),
    **_each("numpy.sinc scipy.sinc matlab.sinc", lambda x: sinc(call("*", _PI, x))),
    **_each("mathematica.sinc sympy.sinc", sinc),
    **_each("rint numpy.round numpy.around mathematica.round", _round_to_even),
    **_each("matlab.round", partial(_odd, lambda size: call("floor", call("+", size, 0.5)))),
    **_each("fix trunc int integerpart", _truncate),
    **_each("rem fmod", lambda a, b: _odd(lambda size: call("mod", size, call("abs", b)), a), 2),
    **_each("numpy.remainder", partial(call, "mod"), 2),
    **_each("clip", lambda x, low, high: call("min", call("max", x, low), high), 3),
    **_each("ramp", lambda x: call("max", x, 0)),
    **_each("unitstep", lambda *xs: all_of(*(call(">=", x, 0) for x in xs)), 1, _MANY),
    **_each("unitbox", lambda x: call("<=", call("abs", x), 0.5)),
    **_each("unittriangle", lambda x: call("max", call("-", 1, call("abs", x)), 0)),
    **_each("heavisidetheta", partial(call, "heaviside")),
    **_each("if", partial(call, "where"), 3),
    **_each("piecewise which", _alternating, 2, _MANY),
    **_each("eq", partial(call, "=="), 2),
    **_each("and", all_of, 2, _MANY),
    **_each("or", any_of, 2, _MANY),
    **_each("logical_and", all_of, 2),
    **_each("logical_or", any_of, 2),
    **_each("not logical_not", negation),
    **_each("xor logical_xor", lambda a, b: call("!=", condition(a), condition(b)), 2),
}
# These are functions only before a bracket, and only if no parameter has the name: k0 and y0 are common ones.
UNRESERVED = {
    **_each("mlf", mittag_leffler, 3),
    **_each("hyp2f1 hypergeometric2f1 hypergeom hyper", partial(_with_constant_orders, "hyp2f1"), 4),
    **{f"bessel{kind}": Function(partial(_bessel, f"bessel{kind}"), 2, 3) for kind in "jyik"},
    **{f"{kind}n": Function(partial(call, f"bessel{kind}"), 2, 2) for kind in "jyk"},
    **{in_scipy: Function(partial(call, name), 2, 2) for name, in_scipy in BESSEL.items()},
    **{
        in_scipy.replace("v", str(order)): Function(partial(call, name, order))
        for name, in_scipy in BESSEL.items()
        for order in (0, 1)
    },
}
_DISPUTED = {
    "sinc": "sinc has two conventions; write np.sinc(x) for sin(pi*x)/(pi*x) or Sinc[x] for sin(x)/x",
    "round": "round has two conventions; write rint(x) for halves to even or sign(x)*floor(abs(x) + 0.5) for outwards",
    "square": "square has two meanings; write x^2 or sign(sin(x)) for the wave",
    **dict.fromkeys(("ones", "zeros"), "arrays are not read; write 1 or 0"),
}


def is_function(name: str, dialect: str = "") -> bool:
    return name in _REWRITTEN or name in _DISPUTED or f"{dialect}.{name}" in _REWRITTEN


def meaning(name: str, dialect: str) -> Function:
    """Return the function of this name in the dialect. Its `evaluate` builds a tree from the arguments' trees."""
    if name in ("jn", "yn") and dialect in ("sympy", "sp"):
        raise FormulaError(f"SymPy's {name} is spherical, and SciPy's is not; for SciPy's, write bessel{name[0]}(1, x)")
    function = _REWRITTEN.get(f"{dialect}.{name}", _REWRITTEN.get(name, UNRESERVED.get(name)))
    if function is None:
        raise FormulaError(_DISPUTED[name])
    return function
