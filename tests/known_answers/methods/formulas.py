"""The cases' own formulas, as NumPy reads them."""

import numpy as np
from pymittagleffler import mittag_leffler
from scipy import special


def _ml(alpha, z):
    return mittag_leffler(np.ravel(z).astype(complex), alpha, 1.0).real.reshape(np.shape(z))


_NAMES = {name: getattr(np, name) for name in ("pi", "sin", "cos", "exp", "sqrt", "tanh", "cosh", "arctan", "where")}
_NAMES |= {"abs": np.abs, "max": np.maximum, "erf": special.erf, "gamma": special.gamma, "ml": _ml}
_NAMES |= {"mod": np.mod, "floor": np.floor, "sign": np.sign}


def evaluate(formula, places, t=0.0):
    variables = dict(zip("xyz", places, strict=False), t=t)
    return eval(formula.replace("^", "**"), _NAMES | variables) + np.zeros(np.broadcast(*places, t).shape)


def closed_form(formula):
    return lambda places, t, fineness: evaluate(formula, places, t[:, None])


def as_callable(formula, variables):
    """The formula as a function with these arguments, such as "x, t". Its `text` is its source."""
    text = f"lambda {variables}: {formula.replace('^', '**')}"
    function = eval(text, dict(_NAMES))
    function.text = text
    return function
