"""Measurements beside a model, and what is left between them."""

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
from fracheat.solver.fitting.curves import Arrangement, DataCurve, arrange
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.support.arrays import Floats, Integers

_SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star"]


def fit_figure(data: Measurements, curves: Floats | None, classical: Floats | None = None) -> Figure:
    """`curves`, and the dashed `classical`, are what is predicted at `curve_points`. None draws the data alone."""
    plan = arrange(data)
    if not plan.along and curves is not None:
        return _against_the_model(data, plan, curves, classical)
    along = plan.coordinates[plan.along or "t"]
    traces = [
        _marks(_label(own), along[own.rows], data.values[own.rows], data, own.rows, colour)
        for own, colour in zip(plan.curves, SERIES, strict=False)
    ]
    is_single = len(plan.curves) == 1
    for name, predicted, dash, width in (("classical", classical, "dash", 1.25), ("model", curves, "solid", 2)):
        for n, values in enumerate([] if predicted is None or not plan.along else plan.split(predicted)):
            colour = SERIES[n] if not is_single else INK if name == "model" else SERIES[1]
            is_named = is_single or (name == "classical" and not n)
            traces.append(curve(name, plan.curves[n].dense, values, colour, dash, width, showlegend=is_named))
    # The scale follows the data alone, so that it stays still while a slider moves the model.
    errors = 0 if data.sigma is None else data.sigma
    low, high = float(np.min(data.values - errors)), float(np.max(data.values + errors))
    return _figure(traces, plan, _along(plan), _quantity(data), steady_range(low, high, 0.1))


def residual_figure(data: Measurements, fitted: Floats) -> Figure:
    """`fitted` has the model at each row of the data."""
    plan, residuals = arrange(data), data.values - fitted
    along = plan.coordinates[plan.along] if plan.along else fitted
    traces = [
        _marks(_label(own), along[own.rows], residuals[own.rows], data, own.rows, colour)
        for own, colour in zip(plan.curves, SERIES, strict=False)
    ]
    reach = float(np.max(np.abs(residuals) + (0 if data.sigma is None else data.sigma)))
    horizontal = _along(plan) if plan.along else across("model", *_span(fitted))
    figure = _figure(traces, plan, horizontal, "measured − model", steady_range(-reach, reach, 0.05))
    figure["layout"]["showlegend"] = len(traces) > 1
    return figure


def _against_the_model(data: Measurements, plan: Arrangement, curves: Floats, classical: Floats | None) -> Figure:
    """Scattered data lie on no curve. Where the model is right, they lie on the diagonal."""
    rows, span = plan.curves[0].rows, _span(data.values)
    traces = [curve("equal", np.array(span), np.array(span), MUTED, "dot", 1)]
    for name, predicted, colour in (("classical", classical, SERIES[1]), ("model", curves, SERIES[0])):
        if predicted is not None:
            traces.append(_marks(name, plan.split(predicted)[0], data.values[rows], data, rows, colour))
    return _figure(traces, plan, across("model", *span), f"measured {_quantity(data)}", span)


def _marks(name: str, x: Floats, y: Floats, data: Measurements, rows: Integers, colour: str) -> Figure:
    marker: dict[str, Any] = {"color": colour, "size": 6 if len(data.t) < 300 else 4, "opacity": 0.75}
    options: dict[str, Any] = {"hovertemplate": "%{x:.4g}, %{y:.4g}"}
    if data.replicate is not None:
        numbers = data.replicate[rows].tolist()
        marker["symbol"] = [_SYMBOLS[number % len(_SYMBOLS)] for number in numbers]
        options["customdata"] = [number + 1 for number in numbers]
        options["hovertemplate"] += "<br>replicate %{customdata}"
    if data.sigma is not None:
        options["error_y"] = {"array": packed(data.sigma[rows]), "color": colour, "thickness": 1, "width": 0}
    return curve(name, x, y, colour, mode="markers", marker=marker, **options)


def _label(own: DataCurve) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in own.fixed.items()) or "measured"


def _quantity(data: Measurements) -> str:
    return "<i>u</i>" if data.places else data.quantity


def _span(values: Floats) -> list[float]:
    return steady_range(float(values.min()), float(values.max()), 0.02)


def _along(plan: Arrangement) -> dict[str, Any]:
    name = plan.along or "t"
    title, values = f"<i>{name}</i>", plan.coordinates[name]
    return log_axis(title, values, decades=60) if plan.is_log else across(title, *_span(values))


def _figure(traces: list[Figure], plan: Arrangement, xaxis: dict[str, Any], title: str, span: list[float]) -> Figure:
    shown, total = sum(len(own.rows) for own in plan.curves), len(plan.coordinates["t"])
    note = f"Showing {shown:,} of {total:,} points"
    note += f", on {len(plan.curves)} of {plan.count:,} curves" * (len(plan.curves) < plan.count)
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "bottom"}
    style = {"showarrow": False, "font": {"color": MUTED, "size": 11}, "bgcolor": "var(--surface)"}
    layout = {
        "xaxis": xaxis,
        "yaxis": axis(title, range=span),
        "showlegend": True,
        "hovermode": "closest",
        "annotations": [place | style | {"text": f"{note}; all are fitted"}] * (shown < total),
        "margin": {"l": room_for(*span)},
    }
    return {"data": traces, "layout": layout}
