"""The Fit view. Its figures are in reports/, since the terminal shares them; scripts/fit.js says which parts show."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, input_frame, panel, plot, select, switch, text_box
from fracheat.layouts.views.shared.experiment_dialog import experiment_dialog
from fracheat.layouts.views.shared.fit_examples import FIT_EXAMPLES
from fracheat.layouts.views.shared.view import View

# `data` has the name of shipped data or the hashes of uploads, and `title` the uploads' names, one to a line.
# Bounds are low-NAME and high-NAME. `kind` is the experiment that the problem was made from. `kept` has the user's own
# rivals as JSON, and `what`, `level` and `given` are the Question for a prediction.
_OPTIONS = {"free": "alpha D"} | dict.fromkeys(("data", "title", "sheet", "layout", "roles", "start", "separate"), "")
_OPTIONS |= {"errors": "absolute"} | dict.fromkeys(("kind", "rivals", "kept", "overlay", "what", "level", "given"), "")
_EXAMPLES = {"": "Examples…"} | {name: example.title for name, example in FIT_EXAMPLES.items()}


def _way_in() -> Component:
    paste = html.Textarea(
        id="fit-paste",
        rows=3,
        placeholder="…or paste columns from a spreadsheet here",
        **attributes(aria_label="Paste your data"),
    )
    others = [
        button("See the experiments", "choose-experiment"),
        button("Try a cement paste", "fit-example", value=next(iter(FIT_EXAMPLES))),
    ]
    parts = [
        html.P(id="fit-vacancy", role="status"),
        html.P(id="fit-summary"),
        html.Div(button("Choose a file", "upload-measurements", "primary"), className="tools"),
        paste,
        html.Div(others, className="tools"),
    ]
    return html.Div(parts, id="fit-empty")


def _measured() -> Component:
    tools = [
        html.Span(id="fit-misfit", title="The root mean square of the residuals; with replicates, of their means"),
        select("fit-example", "Take an example", _EXAMPLES),
        button("Columns", "dialog", "chip", "columns"),
        button("Upload…", "upload-measurements", "chip"),
    ]
    return panel(
        "measured", "Measurements", _way_in(), plot("measured", "The measurements, over the model"), tools=tools
    )


def _predict() -> list[Component]:
    def row(name: str, label: str, placeholder: str) -> Component:
        return html.Div(
            [html.Label(label, htmlFor=f"box-option-{name}"), text_box(f"option-{name}", "", placeholder)],
            className="field",
        )

    return [
        row("what", "Quantity", "a name or a formula"),
        row("level", "reaches", "a level, to get the time"),
        row("given", "with", "t = 2 h, or another size"),
        html.P(id="fit-askable", className="note"),
    ]


def _fitting() -> Component:
    progress = [
        html.Progress(id="fit-progress", max="1", **attributes(aria_label="The fit's progress")),
        html.P(id="fit-stage", className="note"),
    ]
    diffusivity = panel("diffusivity", "D against u", plot("diffusivity", "The fitted diffusivity, in its 95% band"))
    outcome = [
        html.Div([html.Div(id="fit-answer"), html.Div(id="fit-forecast")], role="status"),
        switch("fit-tab", "Parts of the result", {"values": "Values", "rivals": "Rivals", "predict": "Predict"}),
        html.Div([diffusivity, html.Div(id="fit-numbers")], **attributes(data_tab="values")),
        html.Div(id="fit-rivals", **attributes(data_tab="rivals")),
        html.Div(_predict(), **attributes(data_tab="predict")),
    ]
    body = [
        html.P(
            "Move the sliders to fit by hand, or let the ticked numbers be found from there.",
            id="fit-hint",
            className="note",
        ),
        html.Div(progress, id="fit-running"),
        html.P(id="fit-message", role="status"),
        html.P("This result is of earlier settings. Fit again, or adopt it.", id="fit-stale", role="status"),
        html.Div([html.Div(id="fit-fault", role="alert"), html.Div(outcome, id="fit-outcome")], id="fit-result"),
        html.P(id="fit-doubts", className="warning"),
        html.P(id="fit-credit", className="note"),
    ]
    start = html.Label(
        [input_frame("", id="box-fit-start", type="checkbox"), "Use the earliest profile as u₀"], id="fit-start"
    )
    offers = [
        button("Adopt", "adopt-fit"),
        button("Report", "take-fit", value="fit-report.html"),
        button("Script", "take-fit", value="fit.py"),
    ]
    actions = [
        button("Cancel", "cancel-fit"),
        button("Fit it", "fit", "primary"),
        html.Div(offers, id="fit-offers", className="tools"),
    ]
    return panel(
        "fitting",
        "Result",
        html.Div(body, id="fit-body", tabIndex=0, role="group", **attributes(aria_label="The result")),
        html.Div(
            [html.Div(id="fit-free"), start, html.Div(actions, id="fit-actions", className="tools")], id="fit-foot"
        ),
        tools=[button("Experiment…", "choose-experiment", "chip"), button("Equation", "fit-equation", "chip")],
    )


def _panels() -> list[Component]:
    preview = [
        html.Header([html.H2("Your columns", id="columns-title"), button("×", "close-dialog", "icon", hint="Close")]),
        html.Div(id="columns-preview"),
        html.Div([html.P(id="columns-message"), button("Done", "close-dialog", "primary")], className="tools"),
    ]
    columns = html.Dialog(
        html.Div(preview, className="dialog-body"), id="columns-dialog", **attributes(aria_labelledby="columns-title")
    )
    residuals = panel("residuals", "Residuals", plot("residuals", "The measurements less the model"))
    return [_fitting(), _measured(), residuals, columns, experiment_dialog()]


_PLOTS = {"measured": "Data", "residuals": "Residuals"}
VIEW = View("fit", "Fit my data", _panels, _OPTIONS, _PLOTS, arranges_itself=True, has_script=True)
