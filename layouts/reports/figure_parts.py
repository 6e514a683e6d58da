"""The parts of a figure that stands by itself, as in a notebook: heatmaps, cuts, a player and a caption."""

from html import escape
from textwrap import wrap
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import INK, MUTED, Figure, axis
from fracheat.layouts.elements.region_marks import plane_cover
from fracheat.solver.analysis.outline import outline_of
from fracheat.solver.analysis.picture import for_screen
from fracheat.solver.analysis.thinning import points_per_axis, with_features
from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats, Integers, spread

_MOST_POINTS = {1: 1025, 2: 129, 3: 65}  # by dimension. A notebook stores all that a figure holds
_LONGEST_TRUE_SHAPE = 5  # a more slender rectangle is stretched
_LINE = 96  # characters, in a figure of Plotly's usual width


def points_to_draw(u: Floats) -> list[Integers]:
    """The indices along each axis, for frames that are indexed first."""
    return with_features(u, list(map(spread, u.shape[1:], points_per_axis(u.shape[1:], _MOST_POINTS[u.ndim - 1]))))


def region_shapes(problem: Problem | None) -> dict[str, Any]:
    """The part of a layout that outlines a region in the plane, and blanks the rest."""
    if problem is None or problem.dim != 2 or (region := equation_of(problem).region) is None:
        return {}
    spans = equation_of(problem).domain.spans
    return {"shapes": [plane_cover(outline_of(region, [np.linspace(*span, 2) for span in spans]), spans)]}


def colour_axis(u: Floats) -> dict[str, Any]:
    low, high = float(u.min()), float(u.max())
    is_signed = min(-low, high) > 0.02 * (high - low)
    if is_signed:
        low, high = -max(-low, high), max(-low, high)
    bar = {"title": {"text": "<i>u</i>"}, "thickness": 12, "outlinewidth": 0, "exponentformat": "power"}
    scale = "RdBu_r" if is_signed else "Viridis"
    return {"colorscale": scale, "cmin": low, "cmax": high if high > low else low + (abs(low) or 1), "colorbar": bar}


def heatmap(x: Floats, y: Floats, z: Floats, names: str, panel: int) -> Figure:
    hover = f"{names[0]} = %{{x:.4g}}<br>{names[1]} = %{{y:.4g}}<br>u = %{{z:.5g}}<extra></extra>"
    place = {"xaxis": f"x{_number(panel)}", "yaxis": f"y{_number(panel)}", "coloraxis": "coloraxis"}
    return {"type": "heatmap", "x": x, "y": y, "z": z, "hovertemplate": hover, **place}


def _number(panel: int) -> str:
    return str(panel + 1) if panel else ""


def along(name: str, x: Floats, **options: Any) -> dict[str, Any]:
    ends = {"range": [float(x[0]), float(x[-1])]} if len(x) > 1 else {}
    return axis(f"<i>{name}</i>", exponentformat="power", ticks="outside", ticklen=3, **ends, **options)


def fields(axes: list[Floats], u: Floats, prefix: str, labels: list[str], opening: int = -1) -> Figure:
    """The plane itself; or in 3D, a cut across each axis. u has a frame for each of the labels."""
    layout: dict[str, Any] = {"annotations": []}
    cuts = [("xy", "", u)] if len(axes) == 2 else [_cut(axes, u, across) for across in (2, 1, 0)]
    data, films = [], [for_screen(values.swapaxes(1, 2)) for _, _, values in cuts]
    for panel, ((names, label, _), film) in enumerate(zip(cuts, films, strict=True)):
        (x, y), number = (axes[AXES.index(name)] for name in names), _number(panel)
        data.append(heatmap(x, y, film[opening], names, panel))
        lengths, plain = (np.ptp(x), np.ptp(y)), {"constrain": "domain", "showgrid": False, "zeroline": False}
        to_scale = {"scaleanchor": f"x{number}"} if max(lengths) <= _LONGEST_TRUE_SHAPE * min(lengths) else {}
        span = [0.37 * panel, 0.37 * panel + 0.26] if label else [0, 1]
        layout[f"xaxis{number}"] = along(names[0], x, domain=span, anchor=f"y{number}", **plain)
        layout[f"yaxis{number}"] = along(names[1], y, anchor=f"x{number}", **plain, **to_scale)
        layout[f"yaxis{number}"]["title"]["standoff"] = 2
        above = {"xref": f"x{number} domain", "yref": f"y{number} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        layout["annotations"] += [above | {"text": label, "showarrow": False}] * bool(label)
    if len(u) == 1:
        return {"data": data, "layout": layout}
    frames = [{"name": str(n), "data": [{"type": "heatmap", "z": film[n]} for film in films]} for n in range(len(u))]
    return {"data": data, "layout": layout | _player(prefix, labels, opening % len(u)), "frames": frames}


def _cut(axes: list[Floats], u: Floats, across: int) -> tuple[str, str, Floats]:
    """Through the centre of |u|, since the middle of the box may be empty."""
    x, weights = axes[across], np.abs(u).sum(axis=tuple(n for n in range(4) if n != across + 1))
    index = int(np.abs(x - (x @ (weights / weights.sum()) if weights.any() else x.mean())).argmin())
    return (
        "xyz".replace(AXES[across], ""),
        f"<i>{AXES[across]}</i> = {x[index]:.4g}",
        np.moveaxis(u, across + 1, 0)[index],
    )


def _player(prefix: str, labels: list[str], opening: int) -> dict[str, Any]:
    def move(label: str, frames: list[str | None] | None, milliseconds: float = 0) -> dict[str, Any]:
        how = {"frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}, "mode": "immediate"}
        return {"label": label, "method": "animate", "args": [frames, how]}

    steps = [move(label, [str(n)]) | {"value": str(n)} for n, label in enumerate(labels)]
    slider = {"steps": steps, "active": opening, "currentvalue": {"prefix": prefix}, "x": 0.22, "len": 0.78}
    buttons = [move("Play", None, min(4000 / len(labels), 600)), move("Pause", [None])]
    menu = {"type": "buttons", "buttons": buttons, "direction": "left", "showactive": False, "x": 0, "xanchor": "left"}
    below = {"y": 0, "yanchor": "top"}
    return {"sliders": [slider | below | {"pad": {"t": 40}}], "updatemenus": [menu | below | {"pad": {"t": 62}}]}


def titled(heading: str, orders: str, words: list[str], figure: Figure) -> dict[str, Any]:
    """Plotly wraps no text, and makes no room for it."""
    lines = [words[0]]
    if len(orders) > 0.6 * _LINE:
        lines, orders = [*wrap(orders, _LINE), words[0]], ""
    for word in words[1:]:
        lines[-1:] = [f"{lines[-1]};  {word}"] if len(lines[-1] + word) + 3 <= _LINE else [f"{lines[-1]};", word]

    def as_text(text: str) -> str:
        return escape(text, quote=False).replace("$", "&#36;")

    subtitle = {"text": "<br>".join(map(as_text, lines)), "font": {"size": 12, "color": MUTED}}
    title: dict[str, Any] = {
        "text": as_text(heading + f": {orders}" * bool(orders)),
        "subtitle": subtitle,
        "font": {"color": INK},
    }
    title |= {"x": 0.02, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    margin = {"t": 62 + 16 * len(lines), "b": 130 if "frames" in figure else 80, "l": 60, "r": 20}
    return {"title": title, "margin": margin, "height": margin["t"] + margin["b"] + 330}
