"""Small controls. A control's `name` is the key of the form that it edits; scripts/controls.js does the binding."""

import json
from collections.abc import Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component


def attributes(**values: object) -> dict[str, Any]:
    """data-… and aria-… attributes, written with underscores."""
    return {name.replace("_", "-"): value for name, value in values.items()}


def only_for(name: str, *parts: Any, class_name: str = "") -> Component:
    """Shown unless the form's reading lists the name as idle."""
    return html.Div(list(parts), className=class_name, hidden=True, **attributes(data_for=name))


def message_for(name: str, title: str = "") -> Component:
    """It starts with the title, or else with the label of the field."""
    data = attributes(data_message=name) | (attributes(data_title=title) if title else {})
    return html.P(className="field-message", id=f"message-{name}", role="alert", **data)


def input_frame(class_name: str, **own: object) -> Component:
    """A frame that scripts/dom.js fills with a plain input. Dash's own would cost a pass over the page per change."""
    return html.Div(className=f"input-frame {class_name}", **attributes(data_input=json.dumps(own)))


def text_box(name: str, class_name: str = "", placeholder: str = "", label: str = "") -> Component:
    plain = {"spellcheck": "false", "autocomplete": "off"} | (attributes(aria_label=label) if label else {})
    return input_frame(class_name, id=f"box-{name}", name=name, type="text", placeholder=placeholder, **plain)


def range_input(name: str, low: float = 0, high: float = 1, step: float = 1, **more: object) -> Component:
    ends = {"min": low, "max": high, "step": step, "value": high}
    return input_frame("", id=f"slider-{name}", name=name, type="range", **ends, **more)


def labelled_box(name: str, label: str, hint: str, class_name: str = "", placeholder: str = "") -> Component:
    return html.Div(
        [html.Label(label, htmlFor=f"box-{name}"), text_box(name, class_name, placeholder), message_for(name)],
        className="field",
        title=hint,
    )


def slider(
    name: str, symbol: str, meaning: str, scale: str = "linear", ends: tuple[int, int] | None = None
) -> Component:
    """A slider with its number box. It runs over (0, 1], or between `ends`: exponents for "log2", or "digits"."""
    low, high, step = (*ends, 1) if ends else (0.01, 1, 0.01)
    return _slider_row(name, symbol, meaning, scale, range_input(name, low, high, step))


def order_slider(name: str, symbol: str, meaning: str, below: str, above: str) -> Component:
    """A slider over (0, 2], with a word on each side of 1. The browser marks 1, and snaps a nearby pointer to it."""
    words = [html.Span(word) for word in (below, "1", above)]
    marks = [
        html.Div(words, className="scale", **attributes(aria_hidden="true")),
        html.Datalist(html.Option(value="1"), id=f"marks-{name}"),
    ]
    return _slider_row(name, symbol, meaning, "linear", range_input(name, 0.01, 2, 0.01, list=f"marks-{name}"), *marks)


def _slider_row(name: str, symbol: str, meaning: str, scale: str, track: Component, *marks: Component) -> Component:
    return html.Div(
        [
            html.Label(symbol, htmlFor=f"box-{name}", className="symbol"),
            html.Label(f"{symbol}: {meaning}", htmlFor=f"slider-{name}", className="unseen"),
            track,
            text_box(name, "number"),
            *marks,
            message_for(name),
        ],
        className="slider",
        title=meaning,
        **attributes(data_scale=scale),
    )


def select(name: str, label: str, options: Mapping[str, str], own: str | None = None) -> Component:
    """`own` is shown when the value is none of the options."""
    children = [html.Option(title, value=value) for value, title in options.items()]
    if own is not None:
        children.append(html.Option(own, value="own"))
    return html.Select(children, id=f"select-{name}", name=name, **attributes(aria_label=label))


def button(label: Any, action: str, class_name: str = "", value: str = "", hint: str | None = None) -> Component:
    extra = attributes(data_action=action, data_value=value) | (attributes(aria_label=hint) if hint else {})
    return html.Button(label, type="button", className=class_name, title=hint, **extra)


def switch(action: str, label: str, options: Mapping[str, str]) -> Component:
    buttons = [button(title, action, value=value) for value, title in options.items()]
    return html.Div(buttons, className="switch", role="group", **attributes(aria_label=label))


def panel(name: str, title: Any, *body: Any, tools: Any = None) -> Component:
    heading = html.Header([html.H2(title, id=f"{name}-title"), html.Div(tools, className="tools")])
    return html.Section([heading, *body], id=f"{name}-panel", className="panel")


def plot(name: str, description: str) -> Component:
    return html.Div(
        html.Div(id=name, className="plot"), className="plot-frame", role="group", **attributes(aria_label=description)
    )
