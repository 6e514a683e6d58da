"""A run's frames, and the figures that show them. The page fills in the points, and animates them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import (
    INK,
    MUTED,
    SERIES,
    Figure,
    across,
    axis,
    curve,
    log_axis,
    packed,
    room_for,
    steady_range,
)
from fracheat.layouts.views.shared.wall_marks import wall_marks
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.problem.grid import OPEN, ZERO
from fracheat.solver.problem.problem import Problem, domain_of

_DIVERGING = [[0, "#173f7a"], [0.25, "#5f9fd3"], [0.5, "#f4f3f0"], [0.75, "#e8934a"], [1, "#8a3005"]]
_LONGEST_TRUE_SHAPE = 5  # a more slender rectangle is stretched


def slope_of(picture: Picture) -> Picture:
    """With ∂ₓu in place of u."""

    def slope(u: np.ndarray) -> np.ndarray:
        spacing = float(picture.x[1] - picture.x[0]) if _is_even(picture.x) else picture.x
        return np.gradient(u, spacing, axis=1)

    return replace(
        picture, u=slope(picture.u), exact=picture.exact and replace(picture.exact, u=slope(picture.exact.u))
    )


def _is_even(values: np.ndarray) -> bool:
    return bool(np.ptp(np.diff(values)) < 1e-9 * np.ptp(values))


def _spans(problem: Problem, picture: Picture) -> list[tuple[float, float]]:
    domain = domain_of(problem)
    return [(float(x[0]), float(x[-1])) for x in picture.axes] if domain.is_centred else list(domain.spans)


def movie(problem: Problem, picture: Picture, log: bool, slope: bool, window: bool) -> dict[str, Any]:
    """The frames, and the figures that show them. `window` marks where the error is measured."""
    picture, symbol = (slope_of(picture), "v") if slope else (picture, "u")
    u = picture.u
    low, high = float(u.min()), float(u.max())
    signed = min(-low, high) > (0.2 if picture.is_draft else 0.02) * (high - low)  # a draft ripples at jumps
    reach = max(-low, high)
    floor = 0.0 if abs(low) < 1e-6 * high else low  # a trace below zero is not worth a step of the scale
    ends = steady_range(-reach, reach, 0) if signed else steady_range(floor, high if high > low else low + 1, 0)
    # Both maps keep their order under every common colour-vision deficiency.
    colours: dict[str, Any] = {
        "colorscale": _DIVERGING if signed else "Viridis",
        "colorbar": {"title": {"text": f"<i>{symbol}</i>"}, "thickness": 10, "outlinewidth": 0, "xpad": 6, "ypad": 0},
    }
    colours["colorbar"] |= {"exponentformat": "power"}
    limits = {"min": ends[0], "max": ends[1]}
    heat = {"type": "heatmap", **colours}
    spans, end = _spans(problem, picture), float(picture.t[-1])
    lengths = [high - low for low, high in spans]
    to_scale = {"scaleanchor": "x"} if max(lengths) <= _LONGEST_TRUE_SHAPE * min(lengths) else {}
    bar = room_for(*ends) - 2
    plain = {"showgrid": False, "zeroline": False}
    evolution = heat | {f"z{end}": value for end, value in limits.items()}
    evolution |= {
        "hovertemplate": "x = %{x:.4g}<br>t = %{y:.4g}<br>" + symbol + " = %{z:.5g}<extra></extra>",
    }
    evolution |= {"zsmooth": "fast" if min(u.shape[:2]) > 64 and _is_even(picture.t) and _is_even(picture.x) else False}
    field = heat | {
        "hovertemplate": "x = %{x:.4g}<br>y = %{y:.4g}<br>" + symbol + " = %{z:.5g}<extra></extra>",
    }
    field |= {"zmid": 0} if signed else {}
    surface = {"type": "surface", **colours}
    surface |= {f"c{end}": value for end, value in limits.items()}
    scene: dict[str, Any] = {f"{name}axis": axis(title) for name, title in zip("xyz", f"xt{symbol}", strict=True)}
    scene |= {"camera": {"eye": {"x": 1.35, "y": 1.6, "z": 0.9}, "center": {"z": -0.15}}, "aspectmode": "cube"}
    return {
        "x": packed(picture.x),
        "y": packed(picture.axes[1]) if problem.dim == 2 else None,
        "t": packed(picture.t),
        "u": packed(u),
        "exact": None if picture.exact is None else packed(picture.exact.u),
        "dim": u.ndim - 1,
        "symbol": symbol,
        "evolution": {
            "data": [evolution],
            "layout": {
                "xaxis": across("position <i>x</i>", *spans[0], **plain),
                "yaxis": axis("time <i>t</i>", range=[0, end], **plain),
                "margin": {"l": room_for(0, end), "r": bar},
                **wall_marks(problem),
            },
        },
        "surface": {"data": [surface], "layout": {"scene": scene, "margin": {"l": 0, "r": bar, "t": 8, "b": 14}}},
        "field": {
            "data": [field],
            "layout": {
                "xaxis": across("<i>x</i>", *spans[0], constrain="domain", **plain),
                "yaxis": axis("<i>y</i>", range=list(spans[-1]), constrain="domain", **to_scale, **plain),
                "margin": {"l": room_for(*spans[-1]), "r": bar},
                **wall_marks(problem, problem.dim),
            },
        },
        "profile": _profile(problem, picture, symbol, log, window),
    }


def _profile(problem: Problem, picture: Picture, symbol: str, log: bool, window: bool) -> Figure:
    x, nothing = picture.x, np.zeros(0)
    span, low, high = _spans(problem, picture)[0], float(picture.u.min()), float(picture.u.max())
    title = "<i>u</i>" if symbol == "u" else "<i>v</i> = ∂<i>u</i>/∂<i>x</i>"
    name = "draft" if picture.is_draft else "scheme" if picture.accuracy is None else "solution"
    curves = [
        curve("initial", nothing, nothing, MUTED, "dot", 1.5),
        curve(name, nothing, nothing, SERIES[0], width=3),
    ]
    if len(x) < 50:
        curves[1]["mode"] = "lines+markers"
    if picture.exact is not None:
        curves.append(curve("exact", nothing, nothing, INK, "dash", 1.5))
    layout: dict[str, Any] = {
        "xaxis": across("position <i>x</i>", *span),
        "yaxis": log_axis(title, picture.u, decades=7) if log else axis(title, range=steady_range(low, high, 0.04)),
        "bargap": 0.08,
        "showlegend": True,
        "margin": {} if log else {"l": room_for(*steady_range(low, high, 0.04))},
        **wall_marks(problem),
    }
    pieces = zip(span, picture.window[0], domain_of(problem).ends[0], strict=True)
    unmeasured = [(end, edge) for end, edge, kind in pieces if kind in (OPEN, ZERO) and span[0] < edge < span[1]]
    if window and unmeasured:
        shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "var(--shade)", "line": {"width": 0}}
        layout["shapes"] += [shade | {"x0": edge, "x1": end, "layer": "below"} for end, edge in unmeasured]
        note = {"text": "error not<br>measured here", "showarrow": False, "font": {"color": MUTED, "size": 11}}
        height = 0.5 if domain_of(problem).is_centred else 0.88  # clear of the wall's label
        layout["annotations"].append(note | {"x": sum(unmeasured[-1]) / 2, "yref": "paper", "y": height})
    return {"data": curves, "layout": layout}
