"""What stays out of sight until it is asked for: examples, lessons, functions, sharing, files and a table."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, input_frame, select

_SIZES = {"800x500": "Screen", "340x320": "Column, 90 mm", "680x420": "Page, 180 mm", "960x540": "Slide, 16:9"}
_EXTRAS = {"exact": "Exact solution", "error": "Errors", "pins": "Pinned runs", "compare": "Mass, peak and width"}


def _dialog(name: str, title: str, *body: Any) -> Component:
    heading = html.Header([html.H2(title, id=f"{name}-title"), button("×", "close-dialog", "icon", hint="Close")])
    content = html.Div([heading, *body], className="dialog-body")
    return html.Dialog(content, id=f"{name}-dialog", **attributes(aria_labelledby=f"{name}-title"))


def _row(title: str, hint: str, *controls: Component) -> Component:
    words = html.Div([html.H3(title), html.P(hint, className="note")])
    return html.Div([words, html.Div(list(controls), className="tools")], className="choice")


def _tick(name: str, label: str) -> Component:
    return html.Label([input_frame("", id=f"box-{name}", type="checkbox", value=name.removeprefix("with-")), label])


def _message(name: str) -> Component:
    return html.P(id=f"{name}-message", className="dialog-message", role="status")


def dialogs() -> list[Component]:
    return [
        _dialog("lessons", "Lessons", html.Ol(id="lesson-list"), _message("lessons")),
        _dialog(
            "examples",
            "Examples",
            html.Div(id="gallery"),
            html.P(id="gallery-key", className="note"),
            _message("examples"),
        ),
        _dialog(
            "functions",
            "What a formula may use",
            html.Dl(id="function-list"),
            html.P(
                "Pick a function to put it in. You can also paste MATLAB, Mathematica, LaTeX or Python.",
                className="note",
            ),
            _message("functions"),
        ),
        _share(),
        _files(),
        _dialog(
            "table",
            "Your table",
            html.Div(id="table-preview"),
            _message("table"),
            html.Div(
                [
                    button("Keep the present box", "use-table"),
                    button("Use it on its own interval", "use-table", "primary", "fit"),
                ],
                id="table-choices",
                className="tools",
            ),
        ),
    ]


def _share() -> Component:
    link = html.Textarea(id="link-text", readOnly="readonly", rows=2, **attributes(aria_label="The link"))
    copying = [button("Copy link", "copy-link", "primary"), button("Copy embed code", "copy-link", value="embed")]
    return _dialog(
        "share",
        "Share this view",
        html.Div(
            [html.Img(id="qr-code", alt="The link as a QR code"), link, html.Div(copying, className="tools")],
            id="link-offer",
        ),
        _message("share"),
        html.Div(button("Save the problem file", "take", "primary", "problem.toml"), id="link-instead"),
    )


def _files() -> Component:
    data = [
        button(label, "take", value=f"solution.{end}")
        for label, end in (("NPZ", "npz"), ("CSV", "csv"), ("NetCDF", "nc"))
    ]
    images = [button(kind.upper(), "take-figure", value=kind) for kind in ("png", "svg")]
    extras = [_tick(f"with-{name}", label) for name, label in _EXTRAS.items()]
    width, height = (
        input_frame("number", id=f"box-{side}", type="text", inputmode="numeric", **attributes(aria_label=side.title()))
        for side in ("width", "height")
    )
    size: list[Any] = [select("size", "Size", _SIZES, "Your own size"), width, "×", height, "px"]
    return _dialog(
        "files",
        "Open and save",
        _row("Problem", "A TOML file", button("Open…", "open-problem"), button("Save", "take", value="problem.toml")),
        _row(
            "Data", "Every point and time", *data, button("NetCDF for ParaView", "take", value="solution.paraview.nc")
        ),
        html.Div(["Also:", *extras], id="data-extras", className="options"),
        _row(
            "Figure",
            "Any plot; a GIF plays the run",
            select("figure", "Figure", {}),
            *images,
            button("GIF", "take-animation"),
        ),
        html.Div([*size, _tick("marks", "Working marks")], className="options"),
        _row("Number", "u at a place and time", button("Read off…", "read-off", value="yes")),
        _row("Script", "Repeats this run", button("Python", "take", value="reproduce.py")),
        _message("files"),
    )


def lesson_card() -> Component:
    steps = [
        button("‹", "step-lesson", "icon", "-1", "Previous lesson"),
        button("›", "step-lesson", "icon", "1", "Next lesson"),
    ]
    close = html.Div(button("×", "close-lesson", "icon", hint="Close the lesson"), className="tools close")
    title = [html.Div(steps, className="tools"), html.H2(id="lesson-title")]
    trial = [html.H2("Try this"), button("Show me", "try-lesson", "link"), close]
    return html.Section(
        [
            html.Div([html.Header(title), html.Div(id="lesson-text")]),
            html.Div([html.Header(trial), html.Div(id="lesson-try")]),
        ],
        id="lesson",
        className="panel",
        hidden=True,
        **attributes(aria_label="Lesson"),
    )


def notice() -> Component:
    parts = [html.Span(id="notice-text", role="alert"), button("×", "close-notice", "icon", hint="Dismiss")]
    return html.Div(parts, id="notice", hidden=True)
