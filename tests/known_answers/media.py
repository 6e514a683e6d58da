"""D and drift that vary smoothly in place and time, and may vanish."""

import math

import numpy as np
from scipy import special

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import symbols
from known_answers.methods.formulas import closed_form
from known_answers.methods.inversion import relaxation
from known_answers.methods.manufacture import clock
from known_answers.whole_line import OPERATORS

_CIRCLE = {"X": math.pi, "exterior": "periodic"}


def manufactured(name, kind, shape, action, keys, is_smooth=True):
    """u = clock(t)·shape, where `action` is the equation's right side, without f, applied to the shape."""
    alpha = Draw(name).alpha()
    time, derivative = clock(alpha, kind)
    exact = f"{time}*({shape})"
    keys = {"alpha": alpha, "initial": shape, "source": f"{derivative}*({shape}) - {time}*({action})", "T": 1} | keys
    if "domain" in keys:
        keys.setdefault("walls", {"all": {"value": exact}})
    is_kicked = kind == "kicked"
    return Case(name, keys, closed_form(exact), is_smooth and not is_kicked, switches=(0.4137,) * is_kicked)


def on_line(label, D, kind):
    """The shape is Re (1 − ix)⁻³, which holds waves of one sign only, so (−Δ)ˢ is a derivative of it."""
    name = f"line, D(x,t) {label}"
    s = Draw(f"s of {name}").s()

    def pole(order):
        return f"cos({order}*arctan(x))/(1 + x^2)^{order / 2}"

    action = f"-({D})*{math.gamma(3 + 2 * s) / 2}*{pole(3 + 2 * s)}"
    return manufactured(
        name, kind, pole(3), action, {"operator": symbols.fractional(s).terms, "diffusivity": D, "X": 4}
    )


def _on_circle(operator, label, D, kind, is_smooth=True):
    name = f"circle, {operator}, D(x,t) {label}"
    operator = OPERATORS[operator](Draw(f"operator of {name}"))
    action = f"-({D})*({operator.symbol(1.0)}*cos(x) + {operator.symbol(3.0)}*sin(3*x)/2)"
    keys = {"operator": operator.terms, "diffusivity": D} | _CIRCLE
    return manufactured(name, kind, "cos(x) + sin(3*x)/2", action, keys, is_smooth)


def _conservative_jumps():
    """With D = 1 + b·cos x and u = cos 2x, in ½·(D·Lu + L(Du) − u·LD)."""
    operator, b = symbols.fractional(0.65), "(0.8*cos(3*t))"
    one, two, three = (operator.symbol(k) for k in (1.0, 2.0, 3.0))
    action = f"-{two}*cos(2*x) - {b}*({two - one}*cos(x)*cos(2*x) + ({one}*cos(x) + {three}*cos(3*x))/2)/2"
    keys = {"operator": operator.terms, "diffusivity": f"1 + {b}*cos(x)", "conservative": True}
    keys |= {"domain": [[0, math.pi]], "walls": {"all": "sealed"}}
    return manufactured("sealed, fractional, D(x,t), conservative", "turning", "cos(2*x)", action, keys)


def _in_rod(conservative):
    D, v = "(0.05*exp(3*x*t))", "(1 + x*sin(4*t))"
    shape, slope, bend = "sin(5*x + 1)", "5*cos(5*x + 1)", "(-25*sin(5*x + 1))"
    action = f"{D}*{bend} - {v}*{slope}" + f" + 3*t*{D}*{slope} - sin(4*t)*{shape}" * conservative
    keys = {"operator": symbols.laplacian().terms, "diffusivity": D, "velocity": [v], "conservative": conservative}
    name = f"rod, D(x,t) and v(x,t), {'conservative' if conservative else 'plain'}"
    return manufactured(name, "turning", shape, action, keys | {"domain": [[0.3, 1.4]]})


def _series(name, keys, rates, modes):
    """u₀ is the sum of these eigenfunctions."""
    alpha = Draw(name).alpha()

    def answer(places, t, fineness):
        return relaxation(alpha, np.array(rates, dtype=float), t, fineness) @ modes(places[0])

    return Case(name, {"alpha": alpha, "operator": symbols.laplacian().terms, "T": 1} | keys, answer)


def _legendre():
    n = np.arange(30)
    keys = {
        "diffusivity": "1 - x^2",
        "conservative": True,
        "initial": "exp(3*x)",
        "domain": [[-1, 1]],
        "walls": {"all": "sealed"},
    }
    sizes = (2 * n + 1) * special.spherical_in(n, 3)
    return _series(
        "rod, D vanishes on both walls",
        keys,
        n * (n + 1),
        lambda x: sizes[:, None] * special.eval_legendre(n[:, None], x),
    )


def _trap():
    """Ornstein and Uhlenbeck's process, from a shifted copy of its steady state."""
    n = np.arange(60)[:, None]
    keys = {"diffusivity": "1", "velocity": ["-x"], "conservative": True, "initial": "exp(-(x - 1.3)^2/2)", "X": 4}
    return _series(
        "line, drift into a trap",
        keys,
        n[:, 0],
        lambda x: 1.3**n / special.factorial(n) * special.eval_hermitenorm(n, x) * np.exp(-(x**2) / 2),
    )


def _ageing(alpha, power):
    """With D = t^power, each wave is a power series in t^(α + power)."""

    def answer(places, t, fineness):
        exponents = (alpha + power) * np.arange(1, round(200 * fineness))
        sizes = np.cumprod(-1 / special.poch(exponents + 1 - alpha, alpha))
        return np.outer(1 + t[:, None] ** exponents @ sizes, np.sin(places[0]))

    keys = {
        "alpha": alpha,
        "operator": symbols.fractional(0.4).terms,
        "diffusivity": f"t^{power}",
        "initial": "sin(x)",
        "T": 1.5,
    }
    return Case(f"circle, D = t^{power}", keys | _CIRCLE, answer)


def cases():
    yield on_line("of the paper", "1/(1 + x^2 + t^2)", "rising")
    yield on_line("that oscillates", "1 + 0.9*sin(6*t)*exp(-x^2)", "relaxing")
    yield on_line("that vanishes at a point", "(x - 0.3137)^2/(1 + x^2)*(1 + t)", "turning")
    yield on_line("with a kick in time", "1/(1 + x^2*t)", "kicked")
    yield _on_circle("fractional", "over four decades", "10^(2*sin(x - t) - 1)", "turning")
    yield _on_circle("relativistic", "zero on half of it", "max(sin(x + 0.3), 0)*(1 + t)", "rising", False)
    yield _on_circle("laplacian", "with a moving jump", "where(sin(x - t) > 0.3, 1, 0.1)", "relaxing", False)
    yield from (_conservative_jumps(), _in_rod(True), _in_rod(False), _legendre(), _trap(), _ageing(0.45, 0.5))
