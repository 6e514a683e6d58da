"""The panel of the observables: their curves, their last values with the digits that are right, and `time_when`."""

from collections.abc import Mapping

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.elements.widgets import panel, plot, text_box
from fracheat.layouts.views.shared.read_out import right_digits
from fracheat.solver.analysis.crossing_time import CrossingTime
from fracheat.solver.support.arrays import Floats

WHEN = {"when": ""}  # an option of the Solution view


def observed_panel() -> Component:
    box = text_box("option-when", "number", "name = level", "When does an observable first reach a level?")
    when = [html.Label("When is", htmlFor="box-option-when"), box, html.P(id="when-value", role="status")]
    parts = [html.P(id="observed-values", className="note"), html.Div(when, id="when")]
    return panel("observed", "Observed", plot("observed", "The observables against time"), html.Div(parts))


def last_values(observed: Mapping[str, Floats], errors: Mapping[str, float], units: Mapping[str, str]) -> str:
    """Each observable at the last time. Without an error, it has four digits."""
    texts = []
    for name, values in observed.items():
        value, error, unit = float(values[-1]), errors.get(name), units.get(f"observe.{name}", "")
        digits = f"{value:.4g}" if error is None else right_digits(value, max(error, 1e-7 * abs(value))) or "0"
        text = f"{name} {'≈' if error is None else '='} {digits} {unit}".rstrip()
        texts.append(text + (f" (error {scientific(error)})" if error else ""))
    return "At the end: " + "; ".join(texts)


def crossing_text(found: CrossingTime, unit: str) -> list[Component | str]:
    if found.time is None:
        return [html.Strong("Not by T.")]
    return [html.Strong(f"At t = {found.time:.5g} {unit}".strip()), " ", html.Span(found.caveat, className="note")]
