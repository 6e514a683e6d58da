"""u in D, in the source or in a flux."""

import math

from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import symbols
from known_answers.methods.formulas import closed_form
from known_answers.methods.manufacture import clock


def _exactly(name, formula, keys, **more):
    """`formula` has {t} for the time."""
    keys = {"alpha": 1, "operator": symbols.laplacian().terms, "diffusivity": "1", "T": 1} | keys
    exact = formula.format(t="t")
    if "domain" in keys:
        keys.setdefault("walls", {"all": {"value": exact}})
    return Case(name, keys | {"initial": formula.format(t="0")}, closed_form(exact), **more)


def fisher(name, keys, along="x"):
    return _exactly(name, f"(1 + exp({along} - 5*{{t}}))^(-2)", {"source": "6*u*(1 - u)"} | keys)


def barenblatt(m, dim):
    a = dim / (dim * (m - 1) + 2)
    k, square = a * (m - 1) / (2 * m * dim), "x^2" if dim == 1 else "(x^2 + y^2)"
    formula = f"(1 + {{t}})^(-{a})*max(0.3 - {k}*{square}/(1 + {{t}})^{2 * a / dim}, 0)^{1 / (m - 1)}"
    keys = {
        "diffusivity": f"{m}*u^{m - 1}",
        "conservative": True,
        "domain": [[0, 3.1]] * dim,
        "walls": {"all": "sealed"},
    }
    feet = tuple(math.sqrt(0.3 / k) * (1 + t) ** (a / dim) for t in (1 / 128, 1))
    near = (
        {"marks": feet}
        if dim == 1
        else {"points": tuple((0.6 * r * by, 0.8 * r * by) for r in feet for by in (0.99, 0.999, 1.001))}
    )
    return _exactly(f"Barenblatt, m = {m}, {dim}D", formula, keys, is_smooth=False, tolerances=(1e-3, 1e-4), **near)


def _huang(s):
    """Y. Huang's self-similar solution of ∂ₜu = −(−Δ)ˢuᵐ."""
    m = (3 - 2 * s) / (1 + 2 * s)
    beta = 1 / (m - 1 + 2 * s)
    height = (2 * beta * math.gamma(1.5 - s) / (4**s * math.gamma(0.5 + s))) ** (1 / (m - 1))
    formula = f"{height}*(1 + {{t}})^(-{beta})*(1 + x^2/(1 + {{t}})^{2 * beta})^(-{s + 0.5})"
    keys = {"operator": symbols.fractional(s).terms, "diffusivity": f"{m}*u^{m - 1}", "conservative": True, "X": 5}
    return _exactly(f"fractional porous medium, s = {s}", formula, keys)


def with_memory(name, kind, shape, keys_for):
    """u = 1 + clock·shape/4. `keys_for(u, a)` gets that and a = clock/4, and its source is what cancels the other terms."""
    alpha = Draw(name).alpha()
    time, derivative = clock(alpha, kind)
    exact = f"(1 + {time}*{shape}/4)"
    keys = {
        "alpha": alpha,
        "operator": symbols.laplacian().terms,
        "diffusivity": "1",
        "initial": f"1 + {shape}/4",
        "T": 1,
    }
    keys |= keys_for(exact, f"({time}/4)")
    keys["source"] = f"{derivative}*{shape}/4 + {keys['source']}"
    return Case(name, keys, closed_form(exact))


def cases():
    yield fisher("Fisher's wave, between walls", {"domain": [[-4, 7]]})
    yield fisher("Fisher's wave, on the line", {"X": 6})
    yield _exactly(
        "Nagumo's steep front",
        "1/(1 + exp(20*(x - 0.1*{t})))",
        {"diffusivity": "0.01", "source": "8*u*(1 - u)*(u - 0.25)", "domain": [[-1, 1.5]], "T": 5},
        marks=(0, 0.5),
    )
    yield _exactly(
        "close to blowing up", "1/(1.02 - {t})", {"source": "u^2", "domain": [[0, 1]], "walls": {"all": "sealed"}}
    )
    yield from (barenblatt(2, 1), barenblatt(3, 1), _huang(0.25), _huang(0.4))

    sealed = {"domain": [[0, math.pi]], "walls": {"all": "sealed"}}
    jumps, double = {"operator": symbols.fractional(0.6).terms}, 2**1.2
    yield with_memory(
        "cubic reaction with memory", "rising", "cos(x)", lambda u, a: sealed | {"source": f"{a}*cos(x) + {u}^3 - u^3"}
    )
    yield with_memory(
        "D = exp(3u) with memory", "turning", "cos(x)",
        lambda u, a: sealed | {"diffusivity": "0.02*exp(3*u)", "conservative": True, "source": f"0.02*exp(3*{u})*{a}*(cos(x) - 3*{a}*sin(x)^2)"},
    )  # fmt: skip
    yield with_memory(
        "D(u) outside long jumps", "relaxing", "cos(2*x)",
        lambda u, a: sealed | jumps | {"diffusivity": "1 + u^2", "source": f"(1 + {u}^2)*{double}*{a}*cos(2*x)"},
    )  # fmt: skip
    yield with_memory(
        "porous medium with long jumps and memory", "turning", "cos(x)",
        lambda u, a: sealed | jumps | {"diffusivity": "2*u", "conservative": True, "source": f"2*{a}*cos(x) + {double / 2}*{a}^2*cos(2*x)"},
    )  # fmt: skip
    yield with_memory(
        "radiating wall with memory", "rising", "cos(x)",
        lambda u, a: {"domain": [[0, 2]], "walls": {"left": "sealed", "right": {"flux": f"{u}^4 - u^4 - {a}*sin(2)"}}, "source": f"{a}*cos(x)"},
    )  # fmt: skip
