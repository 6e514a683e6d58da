"""The Fit view. Its figures are in reports/, since the terminal shares them; scripts/fit.js says which parts show."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, input_frame, panel, plot, select
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.layouts.views.shared.view import View

# `data` is an example's name or an upload's hash, and `title` the upload's name. Bounds are low-NAME and high-NAME.
_OPTIONS = {"data": "", "title": "", "sheet": "", "layout": "", "roles": "", "start": "", "free": "alpha D"}


def _measured() -> Component:
    examples = {"": "Examples…"} | {name: example.title for name, example in FIT_EXAMPLES.items()}
    tools = [
        html.Span(id="fit-misfit", title="The root mean square of the residuals; with replicates, of their means"),
        select("fit-example", "Take an example", examples),
        button("Columns", "dialog", "chip", "columns"),
        button("Upload…", "upload-measurements", "chip"),
    ]
    offers = [
        button("Choose a file", "upload-measurements", "primary"),
        button("Try a cement paste", "fit-example", value=next(iter(FIT_EXAMPLES))),
    ]
    return panel(
        "measured",
        "Measurements",
        html.Div([html.P(id="fit-vacancy", role="status"), html.Div(offers, className="tools")], id="fit-empty"),
        plot("measured", "The measurements, over the model"),
        tools=tools,
    )


def _fitting() -> Component:
    start = html.Label(
        [input_frame("", id="box-fit-start", type="checkbox"), "Use the earliest profile as u₀"], id="fit-start"
    )
    progress = [
        html.Progress(id="fit-progress", max="1", **attributes(aria_label="The fit's progress")),
        html.P(id="fit-stage", className="note"),
    ]
    body = [
        html.Div(id="fit-free"),
        start,
        html.P(
            "Move the sliders to fit by hand, or let the ticked numbers be found from there.",
            id="fit-hint",
            className="note",
        ),
        html.Div(progress, id="fit-running"),
        html.P(id="fit-message", role="status"),
        html.P("This result is of earlier settings. Fit again, or adopt it.", id="fit-stale", role="status"),
        html.P(id="fit-doubts", className="warning"),
        html.Div([html.Div(id="fit-fault"), html.Div(id="fit-outcome")], id="fit-result", role="status"),
        html.P(id="fit-credit", className="note"),
    ]
    offers = [
        button("Adopt", "adopt-fit", "primary"),
        button("Report", "take-fit", value="fit-report.html"),
        button("Script", "take-fit", value="fit.py"),
    ]
    return panel(
        "fitting",
        "What is free",
        html.Div(body, id="fit-body"),
        html.Div(offers, id="fit-offers", className="tools"),
        tools=[button("Cancel", "cancel-fit"), button("Fit it", "fit", "primary")],
    )


def _panels() -> list[Component]:
    preview = [
        html.Header([html.H2("Your columns", id="columns-title"), button("×", "close-dialog", "icon", hint="Close")]),
        html.Div(id="columns-preview"),
        html.Div([html.P(id="columns-message"), button("Done", "close-dialog", "primary")], className="tools"),
    ]
    return [
        _measured(),
        panel("residuals", "Residuals", plot("residuals", "The measurements less the model")),
        _fitting(),
        html.Dialog(
            html.Div(preview, className="dialog-body"),
            id="columns-dialog",
            **attributes(aria_labelledby="columns-title"),
        ),
    ]


VIEW = View("fit", "Fit", _panels, _OPTIONS, {"measured": "Data", "residuals": "Residuals"}, has_script=True)
