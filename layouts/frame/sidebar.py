"""The controls that define the problem, and the catalogue from which the page shows a form."""

import math
from typing import Any

from dash import html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly

from fracheat.layouts.editing.examples import TITLES, example_form
from fracheat.layouts.editing.reading import reading_of
from fracheat.layouts.editing.schema import schema
from fracheat.layouts.editing.sliders import STEP_RANGES
from fracheat.layouts.editing.term_lists import OPERATOR, TERM_LISTS, TermList
from fracheat.layouts.elements.widgets import (
    attributes,
    button,
    labelled_box,
    message_for,
    only_for,
    order_slider,
    select,
    slider,
    switch,
    text_box,
)
from fracheat.layouts.frame.sample_controls import (
    flow_controls,
    new_observable,
    new_parameter,
    observable_row,
    parameter_row,
    place_controls,
    unit_controls,
)
from fracheat.solver.fields.keys import Key, keys_of
from fracheat.solver.problem.mesh_keys import LOOSEST, TIGHTEST
from fracheat.solver.problem.presets import DENSITIES, DIFFUSIVITIES, INITIAL_DATA, OPENING_EXAMPLE, Preset
from fracheat.solver.problem.problem import KEYS

_IN_TIME = ("alpha", "memory", "initial_rate")
_UNFOLDED = ("dim", *_IN_TIME, "operator", "h", "tau", "tolerance", "diffusivity", "initial", "parameters", "observe")
# Any other key follows these.
_FOLDED_FIRST = (
    "X",
    "exterior",
    "domain",
    "region",
    "walls",
    "conservative",
    "velocity",
    "source",
    "supply",
    "shape",
    "units",
)


def sidebar() -> Component:
    opens = attributes(data_action="dialog", data_value="examples", aria_haspopup="dialog")
    examples = html.Button(id="example", type="button", **opens)
    return html.Aside(
        [
            html.Div([examples, switch("dim", KEYS["dim"].label, {"1": "1D", "2": "2D"})], className="group row"),
            html.Div(id="lesson-controls", className="group"),
            _time(),
            _group("Space", button("+ Add a term", "add-term", "link"), html.Div(id="term-list")),
            _group("Parameters", "known to every formula", html.Div(id="parameters"), message_for("parameters")),
            _mesh(),
            _picker("diffusivity", DIFFUSIVITIES),
            _picker("initial", INITIAL_DATA),
            _group("Observables", "what an instrument sees", html.Div(id="observables"), message_for("observe")),
            _folded(),
        ],
        id="controls",
        **attributes(aria_label="Problem"),
    )


def _group(title: str, aside: Any, *controls: Component) -> Component:
    return html.Section(
        [html.Header([html.H2(title), html.Span(aside)]), *controls], className="group", id=f"group-{title.lower()}"
    )


def _time() -> Component:
    """Either α, with the initial rate while that applies, or the terms of a memory under a plot of its kernel."""
    links = [
        button("Other memories", "derivative", "link alpha-only", "memory"),
        button("Plain α", "derivative", "link memory-only", "alpha"),
        button("+ Add a term", "add-memory", "link memory-only", hint="Add a term to the memory"),
    ]
    alpha = order_slider("alpha", KEYS["alpha"].label, KEYS["alpha"].hint, "memory", "waves")
    rate = only_for("initial_rate", _control("initial_rate", KEYS["initial_rate"]))
    memory = [html.Div(id="kernel"), html.Div(id="memory-list"), message_for("memory", KEYS["memory"].label)]
    return _group(
        "Time", links, html.Div([alpha, rate], className="alpha-only"), html.Div(memory, className="memory-only")
    )


def _mesh() -> Component:
    method = switch("method", "Choose the steps, or the accuracy", {"mesh": "h, τ", "tolerance": "Accuracy"})
    digits = round(-math.log10(LOOSEST)), round(-math.log10(TIGHTEST))
    parts = [
        html.Header([html.H2("Mesh"), method, html.Span(id="mesh-size")]),
        slider("h", KEYS["h"].label, KEYS["h"].hint, "log2", STEP_RANGES["h"]),
        slider("tau", KEYS["tau"].label, KEYS["tau"].hint, "log2", STEP_RANGES["tau"]),
        slider("tolerance", "ε", KEYS["tolerance"].hint, "digits", digits),
        only_for("region", "A region is solved on the mesh.", class_name="standing-note"),
        only_for("round", "A round sample is solved to an accuracy.", class_name="standing-note"),
    ]
    return html.Section(parts, className="group", id="group-mesh")


def _picker(name: str, presets: dict[str, Preset]) -> Component:
    title, symbol = KEYS[name].label, KEYS[name].symbol
    choices = select(f"preset-{name}", title, {key: preset.title for key, preset in presets.items()}, "Your own")
    own = [button("Draw", "draw", "link", name)] * (name == "initial")
    own.append(button("Upload", "upload-table", "link", name, f"Upload a table of x and {symbol}"))
    return html.Section(
        [
            html.Div([html.Header([html.H2(title), *own]), choices], className="picker-choice"),
            html.Div(id=f"preview-{name}", className="preview"),
            html.Label(symbol, htmlFor=f"box-{name}", className="symbol"),
            text_box(name, "formula"),
            message_for(name),
        ],
        className="group picker",
        title=f"{symbol}: {KEYS[name].hint[0].lower()}{KEYS[name].hint[1:]}",
    )


def _folded() -> Component:
    parts = [
        html.Summary("Domain, walls, drift and source"),
        *place_controls(*(_control(name, KEYS[name]) for name in ("shape", "X", "exterior"))),
        html.Hr(),
        *flow_controls(),
        *(_control(name, KEYS[name]) for name in ("source", "supply")),
        html.Hr(),
        *(_control(name, key) for name, key in KEYS.items() if name not in _UNFOLDED + _FOLDED_FIRST),
        unit_controls(),
        new_parameter(),
        new_observable(),
    ]
    return html.Details(parts, className="group", id="folded")


def _term(terms: TermList, kind: str) -> Component:
    """A template: the page puts the term's index in place of each #."""
    kinds = {name: term.title for name, term in terms.kinds.items()}
    kinds |= {f"levy:{key}": preset.title for key, preset in DENSITIES.items() if terms is OPERATOR}
    keys = keys_of(terms.kinds[kind])
    order = sorted(keys, key=lambda name: name == "weight")
    heading = [
        select(f"{terms.prefix}-#-kind", KEYS[terms.key].label, kinds),
        button("×", f"remove-{terms.prefix}", "icon", "#", "Remove this term"),
    ]
    controls = [_control(f"{terms.prefix}-#-{name}", keys[name]) for name in order]
    setattr(controls[-1], "data-idle-at", "1")  # a lone term's weight of 1 says nothing, so the page hides it
    return html.Div([html.Div(heading, className="row"), *controls], className="term")


def _control(name: str, key: Key) -> Component:
    if key.control == "exponent":
        return slider(name, key.label, key.hint)
    if key.options:
        parts = [
            html.Label(key.label, htmlFor=f"select-{name}"),
            select(name, key.hint, key.options),
            message_for(name),
        ]
        return html.Div(parts, className="field plane-only" if key.control == "axis" else "field", title=key.hint)
    placeholder = "optional formula" if key.control == "formula" and key.default is None else ""
    return labelled_box(name, key.label, key.hint, "number" if key.control == "number" else "formula", placeholder)


def catalogue() -> dict[str, Any]:
    """All that the page needs to show any form. The templates are text, which Dash does not walk through."""
    opening = example_form(OPENING_EXAMPLE, 1)
    return {
        "schema": schema(),
        "opening": {"form": opening, "reading": reading_of(opening)},
        "exampleTitles": TITLES,
        "rows": {"parameter": to_json_plotly(parameter_row()), "observable": to_json_plotly(observable_row())},
        "terms": {
            prefix: {kind: to_json_plotly(_term(terms, kind)) for kind in terms.kinds}
            for prefix, terms in TERM_LISTS.items()
        },
    }
