"""D(x, t), drift and nonlinear terms: solutions that are chosen first, and a dense twin at α = 2."""

import math
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from known_answers.derivatives.derivative import contour
from known_answers.methods.formulas import evaluate


def _values(formula, X, S):
    return evaluate(formula.replace("X", "x").replace("S", "t"), [X], S)


def chosen_solution(stage):
    """u = (1 + a·S + b·S^q)·shape(X). Under a memory the source is a callable, with drift and perhaps D(u)."""
    draw, derivative, alpha = stage.draw, stage.derivative, stage.derivative.alpha
    k, phase, D, reaction = draw.scale(2, 25), draw.number(0, 6), draw.scale(0.02, 3), draw.scale(0.3, 5)
    a, b, q = draw.number(-2, 2), draw.number(-2, 2), draw.choice([alpha or 0.6, 2.3, 3])
    clock, shape = f"(1 + {a}*S + {b}*S^{q})", f"(0.3 + sin({k}*X + {phase}))"
    u, slope, curvature = f"{clock}*{shape}", f"{clock}*{k}*cos({k}*X + {phase})", f"{clock}*{k * k}*(0.3 - {shape})"
    angle, is_conservative = f"3*X - {draw.number(0, 12) * draw.chance(0.7)}*S", draw.chance(0.5)
    diffusivity, reaction = f"{D}*(1 + 0.5*sin({angle}))", reaction * draw.chance(0.5)
    v, grows = (0, False) if alpha else (draw.number(-3, 3), not is_conservative and draw.chance(0.5))
    rest = f"{v}*{slope} - {diffusivity}*(1 + {int(grows)}*({u})^2)*{curvature} + {reaction}*sin({u})"
    rest += f" - {1.5 * D}*cos({angle})*{slope}" * is_conservative
    right = draw.choice(["value", "flux"] if alpha else ["value"])
    walls = {"left": {"value": u}, "right": {right: u if right == "value" else f"{diffusivity}*{slope}"}}
    keys = {"initial": shape, "diffusivity": diffusivity + "*(1 + U^2)" * grows, "conservative": is_conservative}
    if alpha:
        source = f"{b * math.gamma(1 + q) / math.gamma(1 + q - alpha)}*S^{q - alpha}*{shape} + {rest}"
        keys |= {"initial_rate": f"{a}*{shape}", "source": source + f" - {reaction}*sin(U)" * bool(reaction)}
    else:
        nodes, weights = contour(0, 1)

        def source(X, S, U):
            t, index = np.unique(np.maximum(S, 1e-100), return_inverse=True)
            p = nodes / t[:, None]
            changes = (derivative.symbol(p) / p * (a / p + b * math.gamma(1 + q) / p**q) @ weights).imag / t
            own = changes[index].reshape(np.shape(S)) * _values(shape, X, S)
            return own + _values(rest, X, S) - reaction * np.sin(U)

        keys |= {"source": source, "velocity": v}
    name = f"D(x, t{', u' * grows}), {right}{', conservative' * is_conservative}{', reaction' * bool(reaction)}"
    start = np.abs(_values(shape, np.linspace(0, 1, 999), 0)).max()
    return stage.case(name, keys | {"walls": walls}, lambda places, t, _: _values(u, places[0], t), start)


def dense_twin(stage):
    """A pulse on a circle with D(x, t), and perhaps the sine-Gordon term, by Fourier collocation and Runge–Kutta."""
    draw, (name, operator) = stage.draw, stage.operator(0.6)
    pulse = f"exp({draw.scale(1, 20)}*(cos(2*pi*X - {draw.number(0, 6)}) - 1))"
    D = f"{draw.scale(0.05, 3)}*(1 + 0.3*sin(2*pi*X + 1)*cos({draw.number(0, 9) * draw.chance(0.7)}*S))"
    push, reaction = draw.number(-5, 5), draw.scale(3, 100) * draw.chance(0.5)

    @cache
    def solved(count):
        X, symbol = np.arange(count) / count, operator.symbol(2 * np.pi * np.arange(count // 2 + 1))

        def rates(t, both):
            u, v = both.reshape(2, -1)
            return np.r_[v, -_values(D, X, t) * np.fft.irfft(symbol * np.fft.rfft(u), count) - reaction * np.sin(u)]

        start = np.outer([1, push], _values(pulse, X, 0)).ravel()
        return solve_ivp(rates, (0, 1), start, "DOP853", rtol=1e-12, atol=1e-13, dense_output=True).sol

    def answer(places, t, fineness):
        count = 2 * round(128 * fineness) + 1
        series = np.fft.rfft(solved(count)(t)[:count]) / count
        return 2 * (np.exp(2j * np.pi * np.outer(places[0], np.arange(len(series)))) @ series).real - series[0].real

    keys = {"initial": pulse, "initial_rate": f"{push}*{pulse}", "diffusivity": D, "operator": operator.terms}
    keys |= {"walls": {"all": "periodic"}, "source": f"-{reaction}*sin(U)" if reaction else "0"}
    return stage.case(name + ", sine-Gordon" * bool(reaction), keys, answer, 1)
