"""A solution as one figure that stands by itself, with its parameters, and one scale for all its times."""

import numpy as np
from numpy.typing import ArrayLike

from fracheat.layouts.elements.figures import MUTED, SERIES, Figure, axis, curve
from fracheat.layouts.elements.observed_curves import observed_figure
from fracheat.layouts.reports.figure_parts import (
    along,
    colour_axis,
    fields,
    heatmap,
    points_to_draw,
    region_shapes,
    titled,
)
from fracheat.layouts.reports.run_text import kind_of, orders_text, settings_of
from fracheat.solver.analysis.picture import for_screen
from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import units_of
from fracheat.solver.solution.solution import Solution, result_of
from fracheat.solver.solution.wanted import plain_times
from fracheat.solver.support.arrays import Floats, Integers, open_mesh
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import nearest

_MOST_TIMES = {1: 257, 2: 33, 3: 33}  # by dimension. A notebook stores all that a figure holds
_PROFILES = 6
_DASHES = ("dot", "dash", "dashdot", "longdash", "longdashdot")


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
    colours = colour_axis(np.asarray(solution.u) if times is None else u)
    points = points_to_draw(u)
    shown = [x[own] for x, own in zip(axes, points, strict=True)], t[frames], u[np.ix_(np.arange(len(u)), *points)]
    figure = (
        _on_a_line(*shown) if dim == 1 else fields(shown[0], shown[2], "t = ", [f"{time:.4g}" for time in shown[1]])
    )

    if dim == 1 and times is None and solution.observed and len(t) > _PROFILES:
        _observed_beside(figure, t, {name: values[rows] for name, values in solution.observed.items()}, solution)
    figure["layout"] |= region_shapes(result_of(solution).problem)

    left_out = [f"{len(frames)} of {len(t):,} times"] * (len(frames) < len(t))
    if shown[2].size < u.size:
        left_out.append(" of ".join(" × ".join(f"{len(x):,}" for x in each) for each in (points, axes)) + " points")
    words = settings_of(solution) + [f"drawn from {' and '.join(left_out)}"] * bool(left_out)
    problem, heading = result_of(solution).problem, kind_of(solution) + f" at t = {t[0]:.4g}" * (len(t) == 1)
    figure["layout"] |= {"coloraxis": colours} | titled(heading, orders_text(problem) if problem else "", words, figure)
    return figure


def _observed_beside(figure: Figure, t: Floats, observed: dict[str, Floats], solution: Solution) -> None:
    """They take the place of the evolution."""
    own = observed_figure(t, observed, units_of(result_of(solution).problem))
    figure["data"][-1:] = [
        trace | {"xaxis": "x2", "yaxis": "y2", "showlegend": len(observed) > 1} for trace in own["data"]
    ]
    figure["layout"]["xaxis2"] = own["layout"]["xaxis"] | {
        "domain": figure["layout"]["xaxis2"]["domain"],
        "anchor": "y2",
    }
    figure["layout"]["yaxis2"] = own["layout"]["yaxis"] | {"anchor": "x2"}


def _at_shares(t: Floats, shares: Floats) -> Integers:
    """The times nearest to these shares of their span; or all, if they are no more."""
    return np.arange(len(t)) if len(t) <= len(shares) else np.unique(nearest(t, t[0] + shares * (t[-1] - t[0])))


def _telling_rows(t: Floats, u: Floats) -> Integers:
    """Spaced partly by how far u has moved, so that a late rise gets its profiles. Else, most happens early."""
    way = np.cumsum(np.abs(np.diff(u, axis=0, prepend=u[:1])).max(axis=1))
    course = np.sqrt((t - t[0]) / (np.ptp(t) or 1)) + 2 * way / (way[-1] or 1)
    return _at_shares(course, np.linspace(0, 1, _PROFILES))


def _on_a_line(axes: list[Floats], t: Floats, u: Floats) -> Figure:
    """Profiles, and beside them the evolution if there are more times than they show."""
    (x,), rows = axes, _telling_rows(t, u)
    styles = [*zip([MUTED, *SERIES[1:]], _DASHES[: len(rows) - 1], strict=False), (SERIES[0], "solid")]
    data = [curve(f"t = {t[row]:.4g}", x, u[row], *style) for row, style in zip(rows, styles, strict=True)]
    legend = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    layout = {"xaxis": along("x", x), "yaxis": axis("<i>u</i>"), "showlegend": True, "legend": legend}
    if len(t) > len(rows):
        data.append(heatmap(x, t, for_screen(u), "xt", 1))
        layout |= {"xaxis": along("x", x, domain=[0, 0.45]), "xaxis2": along("x", x, domain=[0.57, 1], anchor="y2")}
        layout |= {"yaxis2": along("t", t, anchor="x2")}
    return {"data": data, "layout": layout}
