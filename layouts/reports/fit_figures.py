"""Measurements beside a model, and what is left between them. Each quantity has a panel of its own."""

from collections.abc import Iterator
from html import escape
from typing import Any, NamedTuple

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
from fracheat.solver.fitting.curves import Arrangement, DataCurve, drawn_series
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.questions import DiffusivityCurve
from fracheat.solver.support.arrays import Floats, Integers

_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star"]
_GAP = 0.13  # between panels, as a share of the width


class _Drawn(NamedTuple):
    """One curve of the data."""

    data: Measurements  # of its series
    rows: Integers  # of those in all the data
    plan: Arrangement
    number: int  # among its series' curves
    colour: str
    points: slice  # of its series, among those of the model's curves

    @property
    def curve(self) -> DataCurve:
        return self.plan.curves[self.number]

    @property
    def label(self) -> str:
        fixed = [f"{name} = {value:.6g}" for name, value in self.curve.fixed.items()]
        return escape(", ".join(filter(None, [self.data.experiment.label[:24], *fixed])), quote=False) or "measured"

    @property
    def along(self) -> Floats:
        return self.plan.coordinates[self.plan.along or "t"][self.curve.rows]

    def of_model(self, predicted: Floats) -> Floats:
        return self.plan.split(predicted[self.points])[self.number]

    def marks(self, x: Floats, y: Floats, **options: Any) -> Figure:
        data, rows = self.data, self.curve.rows
        marker: dict[str, Any] = {"color": self.colour, "size": 6 if len(data.t) < 300 else 4, "opacity": 0.75}
        options["hovertemplate"] = "%{x:.4g}, %{y:.4g}"
        if data.replicate is not None:
            numbers = data.replicate[rows].tolist()
            marker["symbol"] = [_SYMBOLS[number % len(_SYMBOLS)] for number in numbers]
            options["customdata"] = [number + 1 for number in numbers]
            options["hovertemplate"] += "<br>replicate %{customdata}"
        if (sigma := data.stated_sigma) is not None:
            options["error_y"] = {"array": packed(sigma[rows]), "color": self.colour, "thickness": 1, "width": 0}
        return curve(self.label, x, y, self.colour, mode="markers", marker=marker) | options


def _panels(data: Measurements) -> list[list[_Drawn]]:
    panels: dict[tuple[str, str], list[_Drawn]] = {}
    colours: dict[str, str] = {}
    first = 0
    for part, rows, plan in drawn_series(data):
        points = slice(first, first := first + len(plan.points().t))
        for number in range(len(plan.curves)):
            own = _Drawn(part, rows, plan, number, "", points)
            colour = colours.setdefault(own.label, SERIES[len(colours)])
            panels.setdefault((part.quantity, plan.along), []).append(own._replace(colour=colour))
    return list(panels.values())


def fit_figure(
    data: Measurements, curves: Floats | None, other: Floats | None = None, name: str = "classical"
) -> Figure:
    """`curves`, and the dashed ones of an `other` model, are as `model_curves` gives them. None leaves them out."""
    figures = []
    for panel in _panels(data):
        part, is_single = panel[0].data, len(panel) == 1
        low, high = _reach([(own.data.values, own.data.stated_sigma) for own in panel])
        if not panel[0].plan.along and curves is not None:
            figures.append(_against_the_model(panel, curves, other, name, steady_range(low, high, 0.02)))
            continue
        traces = [own.marks(own.along, own.data.values[own.curve.rows]) for own in panel]
        for title, predicted, dash, width in ((escape(name), other, "dash", 1.25), ("model", curves, "solid", 2)):
            for n, own in enumerate(panel if predicted is not None and panel[0].plan.along else []):
                colour = own.colour if not is_single else INK if dash == "solid" else SERIES[1]
                is_named = is_single or (dash == "dash" and not n)
                traces.append(
                    curve(
                        title,
                        own.curve.dense,
                        own.of_model(np.asarray(predicted)),
                        colour,
                        dash,
                        width,
                        showlegend=is_named,
                    )
                )
        # The scale follows the data alone, so that it stays still while a slider moves the model.
        figures.append((traces, _along(panel), axis(_titled(part, part.quantity), range=steady_range(low, high, 0.1))))
    figure = _side_by_side(data, figures)
    specimens = list(_specimen_legend(data))
    hidden = {"showlegend": False} if specimens else {}
    return figure | {
        "data": [*(own | hidden if own["name"] == "measured" else own for own in figure["data"]), *specimens]
    }


def residual_figure(data: Measurements, fitted: Floats) -> Figure:
    """`fitted` has the model at each row of the data."""
    figures = []
    for panel in _panels(data):
        models = [fitted[own.rows] for own in panel]
        left = [own.data.values - model for own, model in zip(panel, models, strict=True)]
        traces = [
            own.marks(own.along if own.plan.along else model[own.curve.rows], residuals[own.curve.rows])
            for own, model, residuals in zip(panel, models, left, strict=True)
        ]
        reach = max(
            map(abs, _reach([(residuals, own.data.stated_sigma) for own, residuals in zip(panel, left, strict=True)]))
        )
        horizontal = _along(panel) if panel[0].plan.along else across("model", *_span(np.concatenate(models)))
        figures.append((traces, horizontal, axis("residual", range=steady_range(-reach, reach, 0.05), nticks=4)))
    figure = _side_by_side(data, figures)
    figure["layout"]["showlegend"] = len(figure["data"]) > 1
    return figure


def diffusivity_figure(fitted: DiffusivityCurve, unit: str) -> Figure:
    """Return D against u in its 95% band, on a logarithmic scale if it spans more than a decade."""
    u, title = fitted.u, "<i>D</i>" + f" ({unit})" * bool(unit)
    is_log = bool(0 < 10 * fitted.D.min() < fitted.D.max())
    low, high = np.maximum(fitted.low, fitted.D / 1e3 * is_log), np.minimum(fitted.high, 1e3 * fitted.D.max())
    traces = [
        curve("95% band", u, low, SERIES[0], "dot", 1, showlegend=False),
        curve("95% band", u, high, SERIES[0], "dot", 1, fill="tonexty", fillcolor="rgba(110, 140, 190, 0.2)"),
        curve("fitted", u, fitted.D, INK),
    ]
    span = steady_range(0, float(min(high.max(), 3 * fitted.D.max())), 0.05)
    vertical = log_axis(title, fitted.D / 2, fitted.D * 2) if is_log else axis(title, range=[0, span[1]])
    layout = {"xaxis": across("<i>u</i>", float(u[0]), float(u[-1])), "yaxis": vertical, "showlegend": True}
    return {"data": traces, "layout": layout | {"margin": {"l": room_for(*span)}}}


_Panel = tuple[list[Figure], dict[str, Any], dict[str, Any]]  # the traces and the two axes


def _against_the_model(
    panel: list[_Drawn], curves: Floats, other: Floats | None, name: str, span: list[float]
) -> _Panel:
    """Scattered data lie on no curve. Where the model is right, they lie on the diagonal."""
    traces = [curve("equal", np.array(span), np.array(span), MUTED, "dot", 1)]
    for title, predicted, colour in ((escape(name), other, SERIES[1]), ("model", curves, SERIES[0])):
        for own in panel if predicted is not None else ():
            measured = own.data.values[own.curve.rows]
            traces.append(own._replace(colour=colour).marks(own.of_model(np.asarray(predicted)), measured, name=title))
    return (
        traces,
        across("model", *span),
        axis(f"measured {_titled(panel[0].data, panel[0].data.quantity)}", range=span),
    )


def _specimen_legend(data: Measurements) -> Iterator[Figure]:
    """Yield a trace without points for the symbol of each specimen, if there are few."""
    count = max(0 if part.replicate is None else int(part.replicate.max()) + 1 for part in data.parts)
    for number in range(count if 1 < count <= len(_SYMBOLS) else 0):
        marker = {"color": MUTED, "symbol": _SYMBOLS[number], "size": 6}
        name = f"{'specimen ' * (not number)}{number + 1}"  # so that all fit into one row
        yield curve(name, np.full(1, np.nan), np.full(1, np.nan), MUTED, marker=marker)


def _titled(data: Measurements, name: str) -> str:
    unit = escape(data.units.get(name, ""), quote=False)
    return (f"<i>{name}</i>" if name in (*"txyzu",) else name) + f" ({unit})" * bool(unit)


def _reach(pairs: list[tuple[Floats, Floats | None]]) -> tuple[float, float]:
    """Return the least and the largest of these values, with their errors."""
    ends = [values + side * (0 if sigma is None else sigma) for values, sigma in pairs for side in (-1, 1)]
    return float(min(map(np.min, ends))), float(max(map(np.max, ends)))


def _span(values: Floats) -> list[float]:
    return steady_range(float(values.min()), float(values.max()), 0.02)


def _along(panel: list[_Drawn]) -> dict[str, Any]:
    name = panel[0].plan.along or "t"
    title, values = _titled(panel[0].data, name), np.concatenate([own.plan.coordinates[name] for own in panel])
    is_log = any(own.plan.is_log for own in panel) and values.min() > 0
    return log_axis(title, values, decades=60) if is_log else across(title, *_span(values))


def _side_by_side(data: Measurements, panels: list[_Panel]) -> Figure:
    traces: list[Figure] = []
    layout: dict[str, Any] = {
        "showlegend": True,
        "hovermode": "closest",
        "margin": {"l": room_for(*panels[0][2]["range"])},
    }
    width = (1 + _GAP) / len(panels)
    for n, (own, horizontal, vertical) in enumerate(panels):
        tag, named = str(n + 1) * bool(n), {trace["name"] for trace in traces}
        if len(panels) > 1:
            horizontal = horizontal | {"domain": [n * width, min((n + 1) * width - _GAP, 1)], "anchor": f"y{tag}"}
            vertical = vertical | {"anchor": f"x{tag}"}
            own = [
                trace
                | {"xaxis": f"x{tag}", "yaxis": f"y{tag}"}
                | ({"showlegend": False} if trace["name"] in named else {})
                for trace in own
            ]
        traces, layout = traces + own, layout | {f"xaxis{tag}": horizontal, f"yaxis{tag}": vertical}
    return {"data": traces, "layout": layout | {"annotations": _about_thinning(data)}}


def _about_thinning(data: Measurements) -> list[dict[str, Any]]:
    plans = [plan for *_, plan in drawn_series(data)]
    shown, curves = sum(len(own.rows) for plan in plans for own in plan.curves), sum(len(plan.curves) for plan in plans)
    count = sum(plan.count for plan in plans) + len(data.series) - len(plans)
    note = f"Showing {shown:,} of {len(data.t):,} points" + f", on {curves} of {count:,} curves" * (curves < count)
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"}
    style = {"showarrow": False, "font": {"color": MUTED, "size": 11}, "bgcolor": "var(--surface)"}
    return [place | style | {"text": f"{note}; all are fitted"}] * (shown < len(data.t))
