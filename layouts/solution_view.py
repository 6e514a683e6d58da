"""The main view: the evolution, the profile and the error. The page fills in u, and animates it, by itself."""

from typing import Any

import numpy as np
from dash import dcc, html
from dash.development.base_component import Component

from fracheat.layouts.figures import INK, MUTED, SERIES, Figure, axis, curve, packed
from fracheat.layouts.widgets import button, panel, plot, switch
from fracheat.solver.analysis.picture import Picture

_DIVERGING = [[0, "#173f7a"], [0.25, "#5f9fd3"], [0.5, "#f4f3f0"], [0.75, "#e8934a"], [1, "#8a3005"]]


def solution_view() -> list[Component]:
    surface = switch("surface", "Kind of plot", {"": "Heatmap", "on": "3D surface"})
    cut = html.Div(_range("cut", "Cut at y", html.Output(id="cut-value")), className="player")
    player = html.Div(
        [
            button(None, "play", "icon play", hint="Play or pause"),
            *_range("time", "Time", html.Output(id="time-value")),
        ],
        className="player",
    )
    return [
        panel("field", "Field u(x, y, t)", plot("field", "The field at the chosen time"), tools=cut),
        panel("evolution", "Evolution u(x, t)", plot("evolution", "The solution over space and time"), tools=surface),
        panel("profile", "Profile u(·, t)", plot("profile", "The solution at the chosen time"), player),
        panel(
            "error",
            "Error",
            plot("error", "The error against time"),
            html.Div(id="verdict", className="verdict"),
            tools=html.Span(id="estimate-progress", className="note"),
        ),
    ]


def _range(name: str, label: str, readout: Component) -> list[Component]:
    return [
        html.Label(label, htmlFor=f"slider-{name}", className="unseen"),
        dcc.Input(id=f"slider-{name}", name=name, type="range", min=0, max=1, step=1, value=1),
        readout,
    ]


def movie(picture: Picture) -> dict[str, Any]:
    """The frames, and the figures that show them."""
    u = picture.u
    low, high = float(u.min()), float(u.max())
    signed = min(-low, high) > 0.02 * (high - low)
    reach = max(-low, high)
    # Both maps keep their order under every common colour-vision deficiency.
    colours: dict[str, Any] = {
        "colorscale": _DIVERGING if signed else "Viridis",
        "colorbar": {"title": {"text": "<i>u</i>"}, "thickness": 10, "outlinewidth": 0, "xpad": 6, "ypad": 0},
    }
    colours["colorbar"] |= {"exponentformat": "power"}
    limits = {"min": -reach, "max": reach} if signed else {"min": low, "max": high if high > low else low + 1}
    heat = {"type": "heatmap", "x": packed(picture.x), **colours}
    span = [float(picture.x[0]), float(picture.x[-1])]
    plain = {"showgrid": False, "zeroline": False}
    evolution = heat | {f"z{end}": value for end, value in limits.items()}
    evolution |= {
        "y": packed(picture.t),
        "hovertemplate": "x = %{x:.4g}<br>t = %{y:.4g}<br>u = %{z:.5g}<extra></extra>",
    }
    evolution |= {
        "zsmooth": "fast" if min(u.shape[:2]) > 64 and np.ptp(np.diff(picture.t)) < 1e-9 * picture.t[-1] else False
    }
    field = heat | {
        "y": packed(picture.x),
        "hovertemplate": "x = %{x:.4g}<br>y = %{y:.4g}<br>u = %{z:.5g}<extra></extra>",
    }
    field |= {"zmid": 0} if signed else {}
    surface = {"type": "surface", "x": heat["x"], "y": evolution["y"], **colours}
    surface |= {f"c{end}": value for end, value in limits.items()}
    scene: dict[str, Any] = {f"{name}axis": axis(title) for name, title in zip("xyz", "xtu", strict=True)}
    scene |= {"camera": {"eye": {"x": 1.35, "y": 1.6, "z": 0.9}, "center": {"z": -0.15}}, "aspectmode": "cube"}
    return {
        "x": packed(picture.x),
        "t": packed(picture.t),
        "u": packed(u),
        "exact": None if picture.exact is None else packed(picture.exact.u),
        "dim": u.ndim - 1,
        "evolution": {
            "data": [evolution],
            "layout": {
                "xaxis": axis("position <i>x</i>", range=span, **plain),
                "yaxis": axis("time <i>t</i>", range=[0, float(picture.t[-1])], **plain),
                "margin": {"r": 64},
            },
        },
        "surface": {"data": [surface], "layout": {"scene": scene, "margin": {"l": 0, "r": 64, "t": 8, "b": 14}}},
        "field": {
            "data": [field],
            "layout": {
                "xaxis": axis("<i>x</i>", range=span, constrain="domain", **plain),
                "yaxis": axis("<i>y</i>", range=span, constrain="domain", scaleanchor="x", **plain),
                "margin": {"r": 64},
            },
        },
        "profile": _profile(picture, span, low, high),
    }


def _profile(picture: Picture, span: list[float], low: float, high: float) -> Figure:
    x, nothing = picture.x, np.zeros(0)
    curves = [curve("initial", x, nothing, MUTED, "dot", 1.5), curve("scheme", x, nothing, SERIES[0], width=3)]
    if len(x) < 50:
        curves[1]["mode"] = "lines+markers"
    if picture.exact is not None:
        curves.append(curve("exact", x, nothing, INK, "dash", 1.5))
    margin = 0.06 * ((high - low) or abs(high) or 1)
    layout: dict[str, Any] = {
        "xaxis": axis("position <i>x</i>", range=span),
        "yaxis": axis("<i>u</i>", range=[low - margin, high + margin]),
        "showlegend": True,
    }
    if picture.window < span[1]:
        shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "var(--shade)", "line": {"width": 0}}
        layout["shapes"] = [
            shade | {"x0": side * picture.window, "x1": side * span[1], "layer": "below"} for side in (-1, 1)
        ]
        note = {"text": "error not<br>measured here", "showarrow": False, "font": {"color": MUTED, "size": 11}}
        layout["annotations"] = [note | {"x": (picture.window + span[1]) / 2, "yref": "paper", "y": 0.5}]
    return {"data": curves, "layout": layout}
