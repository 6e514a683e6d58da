"""What stays out of sight until it is asked for: lessons, sharing, files, and an uploaded table."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, select


def _dialog(name: str, title: str, *body: Any) -> Component:
    heading = html.Header([html.H2(title, id=f"{name}-title"), button("×", "close-dialog", "icon", hint="Close")])
    content = html.Div([heading, *body], className="dialog-body")
    return html.Dialog(content, id=f"{name}-dialog", **attributes(aria_labelledby=f"{name}-title"))


def _row(title: str, hint: str, *controls: Component) -> Component:
    words = html.Div([html.H3(title), html.P(hint, className="note")])
    return html.Div([words, html.Div(list(controls), className="tools")], className="choice")


def _message(name: str) -> Component:
    return html.P(id=f"{name}-message", className="dialog-message", role="status")


def dialogs() -> list[Component]:
    return [
        _dialog("lessons", "Lessons", html.Ol(id="lesson-list"), _message("lessons")),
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
    return _dialog(
        "files",
        "Open and save",
        _row("Problem", "A TOML file", button("Open…", "open-problem"), button("Save", "take", value="problem.toml")),
        _row("Data", "Every point and time level", *data),
        _row(
            "ParaView",
            "The same data, laid out for it",
            button("NetCDF for ParaView", "take", value="solution.paraview.nc"),
        ),
        _row("Figure", "Any plot of this view", select("figure", "Figure", {}), *images),
        _row("Animation", "The profile, or the field in 2D", button("GIF", "take-animation")),
        _row("Script", "Repeats this run", button("Python", "take", value="reproduce.py")),
        _message("files"),
    )


def lesson_card() -> Component:
    steps = [
        button("‹", "step-lesson", "icon", "-1", "Previous lesson"),
        button("›", "step-lesson", "icon", "1", "Next lesson"),
        button("×", "close-lesson", "icon", hint="Close the lesson"),
    ]
    trial = [html.H2("Try this"), button("Show me", "try-lesson", "link"), html.Div(steps, className="tools")]
    return html.Section(
        [
            html.Div([html.Header(html.H2(id="lesson-title")), html.Div(id="lesson-text")]),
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
