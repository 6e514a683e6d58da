"""A solution as one figure that stands by itself, with its parameters, and one scale for all its times."""

from html import escape
from textwrap import wrap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracheat.layouts.elements.figures import INK, MUTED, SERIES, Figure, axis, curve
from fracheat.layouts.elements.region_marks import plane_cover
from fracheat.layouts.reports.run_text import kind_of, orders_text, settings_of
from fracheat.solver.analysis.outline import outline_of
from fracheat.solver.analysis.picture import for_screen
from fracheat.solver.analysis.thinning import points_per_axis, with_features
from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.frames import nearest
from fracheat.solver.solution.solution import Solution, result_of
from fracheat.solver.solution.wanted import plain_times
from fracheat.solver.support.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.support.errors import ProblemError

# By dimension. A notebook stores all that a figure holds.
_MOST_POINTS = {1: 1025, 2: 129, 3: 65}
_MOST_TIMES = {1: 257, 2: 33, 3: 33}
_PROFILES = 6
_DASHES = ("dot", "dash", "dashdot", "longdash", "longdashdot")
_LONGEST_TRUE_SHAPE = 5  # a more slender rectangle is stretched
_LINE = 96  # characters, in a figure of Plotly's usual width


def solution_figure(solution: Solution, times: ArrayLike | None) -> Figure:
    axes = [np.asarray(x, dtype=float) for x in solution.axes]
    dim, (t, rows) = len(axes), np.unique(solution.t if times is None else plain_times("t", times), return_index=True)
    most = _MOST_TIMES[dim] if times is None or dim > 1 else _PROFILES
    if times is not None and len(t) > most:
        raise ProblemError("t", f"has {len(t)} times, and a plot in {dim}D shows at most {most}; ask for fewer")
    frames = _at_shares(t, np.linspace(0, 1, most))
    if times is None:
        u = np.asarray(solution.u, dtype=float)[rows[frames]]
    else:
        when, *places = open_mesh([t, *axes])
        u = solution.at(t=when, **dict(zip(AXES, places, strict=False)))
    colours = _colours(np.asarray(solution.u) if times is None else u)
    points = with_features(u, list(map(spread, u.shape[1:], points_per_axis(u.shape[1:], _MOST_POINTS[dim]))))
    shown = [x[own] for x, own in zip(axes, points, strict=True)], t[frames], u[np.ix_(np.arange(len(u)), *points)]
    figure = _on_a_line(*shown) if dim == 1 else _fields(*shown)

    if dim == 2 and (problem := result_of(solution).problem) and (region := equation_of(problem).region):
        spans = equation_of(problem).domain.spans
        figure["layout"]["shapes"] = [plane_cover(outline_of(region, [np.linspace(*span, 2) for span in spans]), spans)]

    left_out = [f"{len(frames)} of {len(t):,} times"] * (len(frames) < len(t))
    if shown[2].size < u.size:
        left_out.append(" of ".join(" × ".join(f"{len(x):,}" for x in each) for each in (points, axes)) + " points")
    words = settings_of(solution) + [f"drawn from {' and '.join(left_out)}"] * bool(left_out)
    problem, heading = result_of(solution).problem, kind_of(solution) + f" at t = {t[0]:.4g}" * (len(t) == 1)
    figure["layout"] |= {"coloraxis": colours} | _titled(
        heading, orders_text(problem) if problem else "", words, figure
    )
    return figure


def _at_shares(t: Floats, shares: Floats) -> Integers:
    """The times nearest to these shares of their span; or all, if they are no more."""
    return np.arange(len(t)) if len(t) <= len(shares) else np.unique(nearest(t, t[0] + shares * (t[-1] - t[0])))


def _telling_rows(t: Floats, u: Floats) -> Integers:
    """Spaced partly by how far u has moved, so that a late rise gets its profiles. Else, most happens early."""
    way = np.cumsum(np.abs(np.diff(u, axis=0, prepend=u[:1])).max(axis=1))
    course = np.sqrt((t - t[0]) / (np.ptp(t) or 1)) + 2 * way / (way[-1] or 1)
    return _at_shares(course, np.linspace(0, 1, _PROFILES))


def _colours(u: Floats) -> dict[str, Any]:
    low, high = float(u.min()), float(u.max())
    is_signed = min(-low, high) > 0.02 * (high - low)
    if is_signed:
        low, high = -max(-low, high), max(-low, high)
    bar = {"title": {"text": "<i>u</i>"}, "thickness": 12, "outlinewidth": 0, "exponentformat": "power"}
    scale = "RdBu_r" if is_signed else "Viridis"
    return {"colorscale": scale, "cmin": low, "cmax": high if high > low else low + (abs(low) or 1), "colorbar": bar}


def _heatmap(x: Floats, y: Floats, z: Floats, names: str, panel: int) -> Figure:
    hover = f"{names[0]} = %{{x:.4g}}<br>{names[1]} = %{{y:.4g}}<br>u = %{{z:.5g}}<extra></extra>"
    place = {"xaxis": f"x{_number(panel)}", "yaxis": f"y{_number(panel)}", "coloraxis": "coloraxis"}
    return {"type": "heatmap", "x": x, "y": y, "z": z, "hovertemplate": hover, **place}


def _number(panel: int) -> str:
    return str(panel + 1) if panel else ""


def _along(name: str, x: Floats, **options: Any) -> dict[str, Any]:
    ends = {"range": [float(x[0]), float(x[-1])]} if len(x) > 1 else {}
    return axis(f"<i>{name}</i>", exponentformat="power", ticks="outside", ticklen=3, **ends, **options)


def _on_a_line(axes: list[Floats], t: Floats, u: Floats) -> Figure:
    """Profiles, and beside them the evolution if there are more times than they show."""
    (x,), rows = axes, _telling_rows(t, u)
    styles = [*zip([MUTED, *SERIES[1:]], _DASHES[: len(rows) - 1], strict=False), (SERIES[0], "solid")]
    data = [curve(f"t = {t[row]:.4g}", x, u[row], *style) for row, style in zip(rows, styles, strict=True)]
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    layout = {"xaxis": _along("x", x), "yaxis": axis("<i>u</i>"), "showlegend": True, "legend": legend}
    if len(t) > len(rows):
        data.append(_heatmap(x, t, for_screen(u), "xt", 1))
        layout |= {"xaxis": _along("x", x, domain=[0, 0.45]), "xaxis2": _along("x", x, domain=[0.57, 1], anchor="y2")}
        layout |= {"yaxis2": _along("t", t, anchor="x2")}
    return {"data": data, "layout": layout}


def _fields(axes: list[Floats], t: Floats, u: Floats) -> Figure:
    """The plane itself; or in 3D, a cut across each axis. It opens at the last time."""
    layout: dict[str, Any] = {"annotations": []}
    cuts = [("xy", "", u)] if len(axes) == 2 else [_cut(axes, u, across) for across in (2, 1, 0)]
    data, films = [], [for_screen(values.swapaxes(1, 2)) for _, _, values in cuts]
    for panel, ((names, label, _), film) in enumerate(zip(cuts, films, strict=True)):
        (x, y), number = (axes[AXES.index(name)] for name in names), _number(panel)
        data.append(_heatmap(x, y, film[-1], names, panel))
        lengths, plain = (np.ptp(x), np.ptp(y)), {"constrain": "domain", "showgrid": False, "zeroline": False}
        to_scale = {"scaleanchor": f"x{number}"} if max(lengths) <= _LONGEST_TRUE_SHAPE * min(lengths) else {}
        span = [0.37 * panel, 0.37 * panel + 0.26] if label else [0, 1]
        layout[f"xaxis{number}"] = _along(names[0], x, domain=span, anchor=f"y{number}", **plain)
        layout[f"yaxis{number}"] = _along(names[1], y, anchor=f"x{number}", **plain, **to_scale)
        layout[f"yaxis{number}"]["title"]["standoff"] = 2
        above = {"xref": f"x{number} domain", "yref": f"y{number} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        layout["annotations"] += [above | {"text": label, "showarrow": False}] * bool(label)
    if len(t) == 1:
        return {"data": data, "layout": layout}
    frames = [{"name": str(n), "data": [{"type": "heatmap", "z": film[n]} for film in films]} for n in range(len(t))]
    return {"data": data, "layout": layout | _player(t), "frames": frames}


def _cut(axes: list[Floats], u: Floats, across: int) -> tuple[str, str, Floats]:
    """Through the centre of |u|, since the middle of the box may be empty."""
    x, weights = axes[across], np.abs(u).sum(axis=tuple(n for n in range(4) if n != across + 1))
    index = int(np.abs(x - (x @ (weights / weights.sum()) if weights.any() else x.mean())).argmin())
    return (
        "xyz".replace(AXES[across], ""),
        f"<i>{AXES[across]}</i> = {x[index]:.4g}",
        np.moveaxis(u, across + 1, 0)[index],
    )


def _player(t: Floats) -> dict[str, Any]:
    def move(label: str, frames: list[str | None] | None, milliseconds: float = 0) -> dict[str, Any]:
        how = {"frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}, "mode": "immediate"}
        return {"label": label, "method": "animate", "args": [frames, how]}

    steps = [move(f"{time:.4g}", [str(n)]) | {"value": str(n)} for n, time in enumerate(t)]
    slider = {"steps": steps, "active": len(t) - 1, "currentvalue": {"prefix": "t = "}, "x": 0.22, "len": 0.78}
    buttons = [move("Play", None, min(4000 / len(t), 600)), move("Pause", [None])]
    menu = {"type": "buttons", "buttons": buttons, "direction": "left", "showactive": False, "x": 0, "xanchor": "left"}
    below = {"y": 0, "yanchor": "top"}
    return {"sliders": [slider | below | {"pad": {"t": 40}}], "updatemenus": [menu | below | {"pad": {"t": 62}}]}


def _titled(heading: str, orders: str, words: list[str], figure: Figure) -> dict[str, Any]:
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
