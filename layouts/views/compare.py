"""The Compare view: mass, peak and width against time, for the current run and those laid over it."""

from collections.abc import Sequence
from html import escape

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import MUTED, Figure, across, axis, curve, log_axis, room_for
from fracheat.layouts.elements.widgets import panel, plot
from fracheat.layouts.views.shared.profile_panel import profile_panel
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.spread import Spread

_NO_LEGEND: Figure = {"showlegend": False}  # the profile has one
_FEW_TICKS = {"nticks": 3, "tickangle": 0}  # for the narrow panels
Run = tuple[str, Spread, tuple[str, str]]  # a label, its curves, and their colour and dash


def _panels() -> list[Component]:
    return [
        profile_panel(),
        panel("width", "Half-mass width", plot("width", "The width against time, log-log"), html.P(id="width-text")),
        panel("mass", "Mass in the box", plot("mass", "The mass against time")),
        panel("peak", "Peak of |u|", plot("peak", "The peak against time")),
    ]


VIEW = View("compare", "Compare", _panels, has_movie=True)


def spread_figures(runs: Sequence[Run], exponent: float | None) -> dict[str, Figure]:
    def curves(name: str, first: int) -> list[Figure]:
        return [
            curve(escape(label, quote=False), spread.t[first:], getattr(spread, name)[first:], *style, 2 + (n == 0))
            for n, (label, spread, style) in enumerate(runs)
        ]

    figures = {}
    for name in ("mass", "peak"):
        values = np.concatenate([getattr(spread, name) for _, spread, _ in runs])
        low, high = min(float(values.min()), 0), max(float(values.max()), 0)
        if high - low < 1e-9 * float(runs[0][1].peak.max()):  # only rounding is left of a mass that cancels
            low, high = -1, 1
        layout = {
            "xaxis": across("time <i>t</i>", 0, max(float(spread.t[-1]) for _, spread, _ in runs)) | _FEW_TICKS,
            "yaxis": axis(name, range=[1.08 * low, 1.08 * high]),
            "margin": {"l": room_for(low, high)},
        }
        figures[name] = {"data": curves(name, 0), "layout": layout | _NO_LEGEND}

    data, own = curves("width", 1), runs[0][1]
    times, widths = [spread.t[1:] for _, spread, _ in runs], [spread.width[1:] for _, spread, _ in runs]
    layout = {
        "xaxis": log_axis("time <i>t</i>", *times, decades=5),
        "yaxis": log_axis("width", *widths) | {"exponentformat": "none"},
    }
    known, note = (
        np.flatnonzero(own.width[1:] > 0) + 1,
        {"showarrow": False, "xref": "paper", "yref": "paper", "align": "right"},
    )
    if len(known) and exponent is not None:
        t = own.t[known[-1]] * np.array([1e-5, 1])
        data.append(curve("guide", t, own.width[known[-1]] * (t / t[-1]) ** exponent, MUTED, "dot", 1.5))
        note |= {"text": f"┈ slope α/2s = {exponent:.3g}", "x": 1, "y": 0.03}
    else:
        note |= {
            "text": "The slope α/2s needs one fractional term,<br>a constant D, and no source, drift or walls.",
            "x": 1,
            "y": 0.03,
        }
    return figures | {"width": {"data": data, "layout": layout | _NO_LEGEND | {"annotations": [note]}}}


def missing_width(runs: Sequence[Run]) -> str:
    """If no run has a width, its panel shrinks to this sentence."""
    has_one = any(np.any(spread.width > 0) for _, spread, _ in runs)
    return "" if has_one else "Only a heap has a width: nowhere negative, and gathered inside the box."
