"""The Regularity view: the paper's theorems as six figures, each with a sentence."""

import math

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import GUIDE, INK, SERIES, Figure, axis, curve, log_axis, scientific
from fracheat.layouts.elements.tables import order_text
from fracheat.layouts.elements.widgets import panel, plot
from fracheat.layouts.reports.run_text import MOVES_ELSEWHERE, window_text
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.regularity import Bounded, PowerLaw, Regularity, proved_exponents
from fracheat.solver.analysis.smoothness import smoothness
from fracheat.solver.problem.problem import Problem, equation_of

TITLES = {
    "bound": "The largest value",
    "contraction": "The gap between two solutions",
    "gronwall": "The size of Lu",
    "space-modulus": "Continuity in space",
    "time-modulus": "Continuity in time",
    "speed": "The speed at the start",
}
_PLOTS = dict(zip(TITLES, ("Maximum", "Gap", "Lu", "In space", "In time", "Speed"), strict=True))
_FLAT = 0.03  # a smaller power counts as none


def _panels() -> list[Component]:
    cards = [
        panel(name, title, plot(name, title), html.P(id=f"{name}-text", className="caption"))
        for name, title in TITLES.items()
    ]
    return [html.P(id="uncovered", className="panel banner"), html.P(id="assumptions", className="banner"), *cards]


VIEW = View("regularity", "Regularity", _panels, plots=_PLOTS)


def _bounded_figure(series: Bounded, name: str, logarithmic: bool = False) -> Figure:
    curves = [curve("measured", series.t, series.values, SERIES[0], width=2.5)]
    if series.bound is not None:
        curves.append(curve("bound", series.t, series.bound, INK, "dash", 1.5))
    shown = [series.values, *([] if series.bound is None else [np.minimum(series.bound, 300 * series.values.max())])]
    vertical = log_axis(name, *shown) if logarithmic else axis(name, rangemode="tozero")
    return {"data": curves, "layout": {"xaxis": axis("time <i>t</i>"), "yaxis": vertical, "showlegend": True}}


def _power_figure(law: PowerLaw, across: str, name: str, exponent: float, label: str) -> Figure:
    first, last = law.fitted
    # The theorems fix a slope, and no height. As a bound, the line lies above the whole curve.
    shape = (law.x / law.x[first]) ** exponent
    guide = 1.2 * np.max(law.values / shape) * shape
    fitted = slice(first, last + 1)
    curves = [
        curve("measured", law.x, law.values, SERIES[0], width=2.5),
        curve("fitted", law.x[fitted], law.values[fitted], SERIES[1], width=4, showlegend=False, **GUIDE),
        curve(label, law.x, guide, INK, "dash", 1.5, **GUIDE),
    ]
    layout = {
        "xaxis": log_axis(across, law.x, decades=300, most_ticks=4),
        "yaxis": log_axis(name, law.values, guide[guide < 30 * law.values.max()], decades=300),
    }
    return {"data": curves, "layout": layout | {"showlegend": True}}


def regularity_figures(problem: Problem, result: Regularity) -> dict[str, Figure]:
    data = smoothness(equation_of(problem))
    in_space, in_time = proved_exponents(equation_of(problem), data)
    slope = "theorem's slope" if data.objections else "proved slope"
    return {
        "bound": _bounded_figure(result.size, "max |<i>u</i>|"),
        "contraction": _bounded_figure(result.distance, "max |<i>u</i> − <i>v</i>|"),
        "gronwall": _bounded_figure(result.operator, "max |<i>L<sub>h</sub>u</i>|", logarithmic=True),
        "space-modulus": _power_figure(result.space_modulus, "distance", "largest change", in_space, slope),
        "time-modulus": _power_figure(
            result.time_modulus, "time <i>t</i>", "max |<i>u</i> − <i>u</i>₀|", in_time, slope
        ),
        "speed": _power_figure(
            result.speed,
            "time <i>t</i>",
            "max |∂<sub>t</sub><i>u</i>|",
            equation_of(problem).memory.order - 1,
            "slope α − 1",
        ),
    }


def uncovered_texts(needed: str) -> dict[str, str]:
    """This sentence takes the place of the figures."""
    return {"uncovered": f"The paper's regularity theorems do not cover this problem. They need {needed}."}


def regularity_texts(problem: Problem, result: Regularity) -> dict[str, str]:
    data = smoothness(equation_of(problem))
    in_space, in_time = proved_exponents(equation_of(problem), data)
    smooth = "smooth" if data.a == 2 else "rough" if data.a else "not continuous"
    assumptions = f"The paper's theorems, tried on this solution. Here u₀ is {smooth}. "
    r = max(data.r, min(data.a, 1))
    assumptions += f"They take a = {min(data.a, r):g} for its smoothness, and r = {r:g} for the order of L. "
    assumptions += f"Lu and the powers are measured on {window_text(problem, result.window)}; "
    assumptions += "each power on the orange part of its curve. "
    assumptions += f"{MOVES_ELSEWHERE} " * result.moves_elsewhere
    assumptions += "u₀ spreads by less than a step, so the powers are the grid's: lower h. " * (not result.is_resolved)
    assumptions += f"The proofs do not cover this problem: {'; '.join(data.objections)}." * bool(data.objections)

    def outcome(series: Bounded) -> str:
        if series.holds:
            return "That holds at every step."
        return "Here it does not hold" + "; the proof does not cover this problem" * bool(data.objections) + "."

    def power(law: PowerLaw, proved: float, formula: str, name: str) -> str:
        if math.isnan(law.exponent):
            return "No power can be measured: u changes too little here."
        claim = "Where the proof applies," if data.objections else "Proved:"
        short = " (a measurement on a grid can fall short)" * (law.exponent < proved - 0.015)
        measured = f"Measured {_fitted_on(law, name)}: {order_text(law.exponent)}{short}."
        return f"{claim} p is at least {formula} = {order_text(proved)}. {measured}"

    if result.operator.bound is not None:
        gronwall = outcome(result.operator)
    elif result.largest_step > 1e-12 * problem.T:
        gronwall = f"For this D the bound needs τ < {scientific(result.largest_step)}, so it is not drawn."
    else:
        gronwall = "For this D no practical τ is small enough for the bound, so it is not drawn."
    return {
        "uncovered": "",
        "assumptions": assumptions,
        "bound-text": f"Diffusion only averages, so |u| should never pass its first maximum. {outcome(result.size)}",
        "contraction-text": "Let v start from u₀ plus a ripple. The gap to u should never pass its first size. "
        + outcome(result.distance),
        "gronwall-text": f"Only an uneven D can make Lu grow, and Grönwall's inequality limits how fast. {gronwall}",
        "space-modulus-text": "Over a distance δ, u changes by about δᵖ at most. "
        + power(result.space_modulus, in_space, "min(a,\u00a0a/r)", "δ"),
        "time-modulus-text": "In a short time t, u moves by about tᵖ at most. "
        + power(result.time_modulus, in_time, "αa/r", "t"),
        "speed-text": _speed_text(result.speed, equation_of(problem).memory.order, is_rough=data.a < data.r),
    }


def _fitted_on(law: PowerLaw, name: str) -> str:
    return f"for {name} from " + " to ".join(map(scientific, law.x[law.fitted]))


def _speed_text(law: PowerLaw, alpha: float, is_rough: bool) -> str:
    power = law.exponent
    if math.isnan(power):
        return "No power can be measured: u does not move at the start."
    like = f"like t to the power {order_text(power)} {_fitted_on(law, 't')}"
    if power < -_FLAT:
        measured = f"∂ₜu blows up at t = 0, {like}."
    elif power > _FLAT:
        measured = f"∂ₜu vanishes at t = 0, {like}."
    else:
        measured = f"∂ₜu hardly changes near t = 0: its power of t is {order_text(power)}."
    usual = f"α − 1 = {order_text(alpha - 1)}"
    if abs(power - (alpha - 1)) <= _FLAT:
        return f"{measured} That is the usual power, {usual}."
    if power > alpha - 1:
        return f"{measured} The usual power is {usual}; this run starts more slowly."
    return f"{measured} The usual power is {usual}; {'rough data start' if is_rough else 'this run starts'} faster."
