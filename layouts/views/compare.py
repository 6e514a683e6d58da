"""The Compare view: mass, peak and width against time, for the current run and those laid over it."""

from collections.abc import Collection, Sequence
from html import escape

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import (
    GUIDE,
    MUTED,
    Figure,
    across,
    axis,
    curve,
    log_axis,
    remark,
    room_for,
    scientific,
)
from fracheat.layouts.elements.widgets import button, panel, plot
from fracheat.layouts.views.shared.profile_panel import profile_panel
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.spreading import Spreading, scaling_obstacle, width_exponent
from fracheat.solver.problem.problem import Problem, equation_of

_NO_LEGEND: Figure = {"showlegend": False}  # the page writes it
_FEW_TICKS = {"nticks": 3, "tickangle": 0}  # for the narrow panels
_FEWEST_STEPS = 1.5  # a heap on one point has half a step for its width, and one on two has a whole step
_HEAP = "a heap that rises from 0 inside the box, and never goes negative"
Run = tuple[str, Spreading, tuple[str, str]]  # a label, its curves, and their colour and dash


def _panels() -> list[Component]:
    def against_time(name: str, title: str, *more: Component) -> Component:
        log = None if name == "width" else button("Log–log", "look", "chip", f"log-{name}")
        return panel(name, title, plot(name, f"The {name} against time"), html.Ul(className="legend"), *more, tools=log)

    return [
        profile_panel(),
        against_time("width", "Half-mass width"),
        against_time("peak", "Peak of |u|", html.P(id="width-text", className="note")),
        against_time("mass", "Mass"),
    ]


_PLOTS = {"profile": "Profile", "width": "Width", "peak": "Peak", "mass": "Mass"}
VIEW = View("compare", "Compare", _panels, plots=_PLOTS, has_movie=True)


def spread_figures(
    runs: Sequence[Run], problem: Problem, logarithmic: Collection[str] = (), doubt: str = ""
) -> dict[str, Figure]:
    """The first run is the problem's. Each figure shows the `doubt`."""
    figures = {name: (_log_log if name in logarithmic else _linear)(runs, name) for name in ("mass", "peak")}
    for figure in figures.values():
        figure["layout"] |= remark(doubt)
    return figures | {"width": _width_figure(runs, problem, doubt)}


def _curves(runs: Sequence[Run], name: str, first: int) -> list[Figure]:
    return [
        curve(escape(label, quote=False), spread.t[first:], getattr(spread, name)[first:], *style, 2 + (n == 0))
        for n, (label, spread, style) in enumerate(runs)
    ]


def _linear(runs: Sequence[Run], name: str) -> Figure:
    values = np.concatenate([getattr(spread, name) for _, spread, _ in runs])
    low, high = min(float(values.min()), 0), max(float(values.max()), 0)
    if high - low <= 1e-9 * float(runs[0][1].peak.max()):  # only rounding is left of a mass that cancels
        low, high = -1, 1
    layout = {
        "xaxis": across("time <i>t</i>", 0, max(float(spread.t[-1]) for _, spread, _ in runs)) | _FEW_TICKS,
        "yaxis": axis(name, range=[1.08 * low, 1.08 * high]),
        "margin": {"l": room_for(low, high)},
    }
    return {"data": _curves(runs, name, 0), "layout": layout | _NO_LEGEND}


def _log_log(runs: Sequence[Run], name: str) -> Figure:
    times, values = ([getattr(spread, key)[1:] for _, spread, _ in runs] for key in ("t", name))
    scale = log_axis(name, *values)
    if scale["dtick"] == "D2" and max(map(abs, scale["range"])) < 3:
        scale["exponentformat"] = "none"
    layout = {"xaxis": log_axis("time <i>t</i>", *times, decades=5, most_ticks=4), "yaxis": scale}
    return {"data": _curves(runs, name, 1), "layout": layout | _NO_LEGEND}


def _width_figure(runs: Sequence[Run], problem: Problem, doubt: str) -> Figure:
    figure, own, exponent = _log_log(runs, "width"), runs[0][1], width_exponent(equation_of(problem))
    known = np.flatnonzero(own.width[1:] > 0) + 1
    remarks = [f"No width for {label}: it is not {_HEAP}." for label, run, _ in runs if not np.any(run.width > 0)]
    if any(np.any(run.width > 0) and not run.width[-1] > 0 for _, run, _ in runs):
        remarks.append("A curve ends once a quartile of its mass has left the box.")
    if np.any(own.width[known] < _FEWEST_STEPS * (step := equation_of(problem).grid.spacing[0])):
        remarks.append(f"The points lie {scientific(step)} apart, too far for the least widths.")
    if len(known) and exponent is not None:
        t = own.t[known[-1]] * np.array([1e-5, 1])
        guide = own.width[known[-1]] * (t / t[-1]) ** exponent
        figure["data"].append(curve("guide", t, guide, MUTED, "dot", 1.5, showlegend=False, **GUIDE))
        place = {"xref": "paper", "yref": "paper", "x": 0.01, "y": 0.9}
        figure["layout"]["annotations"] = [place | {"text": f"dotted: slope α/2s = {exponent:.3g}", "showarrow": False}]
    elif len(known):
        remarks.append(f"No slope α/2s is drawn: that needs {scaling_obstacle(equation_of(problem))}.")
    figure["layout"] |= remark(" ".join([*remarks, doubt]).strip())
    return figure


def missing_width(runs: Sequence[Run]) -> str:
    """If no run has a width, this sentence takes the place of its panel."""
    return "" if any(np.any(spread.width > 0) for _, spread, _ in runs) else f"No width is plotted: it needs {_HEAP}."
