"""A state at rest, or some modes, in words and as a figure that stands by itself."""

import math
from itertools import cycle

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, axis, curve
from fracheat.layouts.reports.figure_parts import along, colour_axis, fields, points_to_draw, region_shapes, titled
from fracheat.layouts.reports.run_text import accuracy_words, data_words, orders_text
from fracheat.solver.problem.problem import Problem
from fracheat.solver.stationary.profiles import Profiles

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def rate_text(rate: float, relative_error: float) -> str:
    """The rate with the digits that are right, and one more."""
    digits = min(max(math.ceil(-math.log10(max(relative_error, 1e-12))) + 1, 2), 12)
    return f"{rate:.{digits}g}"


def summary(profiles: Profiles) -> str:
    """One or two sentences on what was found, with its error."""
    u, points = profiles.u, " × ".join(f"{len(x):,}" for x in profiles.axes)
    if len(profiles.rates):
        rates = ", ".join(rate_text(rate, profiles.error) for rate in profiles.rates)
        return f"The slowest rates are {rates}. Their estimated relative error is at most {profiles.error:.1e}."
    low, high = (0 if abs(end) < 1e-15 * np.abs(u).max() else end for end in (u.min(), u.max()))
    span = f"At rest, u lies between {low:.6g} and {high:.6g} on {points} points."
    return f"{span} The estimated error is {profiles.error:.1e} of max|u|."


def stationary_figure(problem: Problem | None, profiles: Profiles) -> Figure:
    points = points_to_draw(profiles.u)
    axes = [x[own] for x, own in zip(profiles.axes, points, strict=True)]
    u = profiles.u[np.ix_(np.arange(len(profiles.u)), *points)]
    rates = [rate_text(rate, profiles.error) for rate in profiles.rates]
    if len(axes) == 1:
        names = [f"rate {rate}" for rate in rates] or ["u"]
        data = list(map(curve, names, cycle(axes), u, cycle(SERIES), cycle(_DASHES)))
        layout = {"xaxis": along("x", axes[0]), "yaxis": axis("<i>u</i>"), "showlegend": bool(rates)}
        figure: Figure = {"data": data, "layout": layout}
    else:
        figure = fields(axes, u, "mode ", [f"{n}: rate {rate}" for n, rate in enumerate(rates, 1)], opening=0)
    words = [*(data_words(problem) if problem else []), accuracy_words(problem, profiles.error)]
    caption = titled(
        "Slowest modes" if rates else "State at rest", orders_text(problem) if problem else "", words, figure
    )
    figure["layout"] |= {"coloraxis": colour_axis(u)} | region_shapes(problem) | caption
    return figure
