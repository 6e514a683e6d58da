"""The error panel of a problem with a tolerance. Errors are shares of max|u|, as the tolerance is."""

import math
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import (
    INK,
    MUTED,
    SERIES,
    WORKING_MARK,
    Figure,
    across,
    curve,
    log_axis,
    scientific,
)
from fracheat.solver.analysis.picture import Picture, ToleranceReport, TrueError
from fracheat.solver.exact.recognition import PROMISED_ERROR, TYPICAL_ERROR
from fracheat.solver.model.shapes import volume


def accuracy_figure(picture: Picture, tolerance: float) -> Figure:
    reached, exact, end = picture.accuracy, picture.exact, float(picture.t[-1])
    lines: list[tuple[str, np.ndarray, np.ndarray, str, str]] = []
    root = math.prod(volume(picture.radial_power, *span) for span in picture.window) ** 0.5
    if reached and exact:
        lines.append(("max", exact.t, exact.max / reached.size, SERIES[1], "solid"))
        lines.append(("rms", exact.t, exact.l2 / reached.size / root, SERIES[2], "dash"))
        lines.append(("estimate", reached.t, reached.max / reached.size, MUTED, "dot"))
    elif reached:
        lines.append(("max, estimated", reached.t, reached.max / reached.size, SERIES[1], "solid"))
        lines.append(("rms, estimated", reached.t, reached.l2 / reached.size / root, SERIES[2], "dash"))
    curves = [
        *(curve(*line) for line in lines),
        curve("tolerance", np.array([0, end]), np.full(2, tolerance), INK, width=1, showlegend=False),
    ]
    # Down to a hundredth of the tolerance at least, so that the axis stays still while a slider moves.
    scale = log_axis(
        "error / max|<i>u</i>|", tolerance * np.array([0.01, 2.5]), *(line[2] for line in lines), decades=9
    )
    layout: dict[str, Any] = {"xaxis": across("time <i>t</i>", 0, end), "yaxis": scale, "showlegend": True}
    note = {"xref": "paper", "yref": "paper", "showarrow": False}
    on_line = {"x": 1, "yref": "y", "y": math.log10(tolerance), "xanchor": "right", "yanchor": "bottom"}
    layout["annotations"] = [note | on_line | {"text": "tolerance", "font": {"color": INK, "size": 11}}]
    if reached is None:
        layout["annotations"] += [note | {"text": "A draft has no estimate.", "x": 0.5, "y": 0.4}]
    elif exact and not exact.is_closed_form and 10 ** scale["range"][0] < TYPICAL_ERROR / 3:
        band = WORKING_MARK | {
            "type": "rect",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": 1e-30,
            "y1": TYPICAL_ERROR,
            "layer": "below",
        }
        layout["shapes"] = [band | {"fillcolor": "var(--shade)", "line": {"width": 0}}]
        text = WORKING_MARK | {"text": "shaded: the exact solution's own error", "font": {"color": MUTED, "size": 11}}
        layout["annotations"] += [note | text | {"x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"}]
    return {"data": curves, "layout": layout}


def accuracy_verdict(picture: Picture, tolerance: float) -> list[Component]:
    reached = picture.accuracy
    if reached is None:
        return [html.P([html.Strong("This is a draft,"), " on a coarse mesh. Its error is not known."])]
    points = " × ".join(f"{count:,}" for count in reached.points)
    in_time = f"{reached.levels:,} in time" if reached.levels else "each followed exactly in time"
    return [
        html.P(
            [
                html.Strong(part) if index == 0 else part
                for index, part in enumerate(_outcome(picture, reached, tolerance))
            ]
        ),
        html.P(f"{points} unknowns in space, {in_time}", className="note"),
    ]


def _outcome(picture: Picture, reached: ToleranceReport, tolerance: float) -> tuple[str, str]:
    estimate = f"about {scientific(reached.error)} of max|u|"
    if picture.failure:
        return "The run stopped early.", f" Until then, the error is {estimate}." * bool(np.isfinite(reached.error))
    if picture.exact is None:
        return "Tolerance met:" if reached.is_met else "Tolerance not met:", f" the error is {estimate}."
    difference = float(picture.exact.max.max()) / reached.size
    both = f" the estimate is {estimate}, and the exact solution differs by {scientific(difference)}."
    if not reached.is_met:
        return "Tolerance not met:", both
    if difference > max(tolerance, _leeway(picture.exact, len(picture.axes))):
        return "Tolerance in doubt:", both
    if difference > tolerance:
        return "Tolerance met:", f" the error is {estimate}. The exact solution is too rough to check that."
    if difference < TYPICAL_ERROR and not picture.exact.is_closed_form:  # it may be the exact solution's own
        return "Tolerance met:", f" u agrees with the exact solution to {scientific(difference)} of max|u|."
    return "Tolerance met:", f" the true error is {scientific(difference)} of max|u|."


def _leeway(exact: TrueError, dim: int) -> float:
    return 0.0 if exact.is_closed_form else PROMISED_ERROR[dim]
