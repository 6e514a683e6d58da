"""The controls that define the problem, and the catalogue of presets that the page draws on."""

import math
from typing import Any

from dash import html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly

from fracheat.layouts.elements.widgets import (
    attributes,
    button,
    labelled_box,
    message_for,
    select,
    slider,
    switch,
    text_box,
)
from fracheat.layouts.form import default_entries, form_of, step_text
from fracheat.layouts.frame.sample_controls import flow_controls, parameter_row, place_controls
from fracheat.solver.fields.keys import Key, keys_of
from fracheat.solver.operators import KINDS
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.mesh_keys import LOOSEST, TIGHTEST
from fracheat.solver.problem.presets import (
    DENSITIES,
    DIFFUSIVITIES,
    EXAMPLES,
    INITIAL_DATA,
    MESHES,
    OPENING_EXAMPLE,
    SAMPLES,
    Preset,
)
from fracheat.solver.problem.problem import KEYS

MAX_TERMS_SHOWN = 6
_ALWAYS_SHOWN = ("dim", "alpha", "operator", "h", "tau", "tolerance", "diffusivity", "initial", "parameters")
_FOLDED_FIRST = ("X", "exterior", "domain", "walls", "conservative", "velocity", "source")  # any other key follows


def sidebar() -> Component:
    opens = attributes(data_action="dialog", data_value="examples", aria_haspopup="dialog")
    examples = html.Button(id="example", type="button", **opens)
    return html.Aside(
        [
            html.Div([examples, switch("dim", KEYS["dim"].label, {"1": "1D", "2": "2D"})], className="group row"),
            html.Div(id="lesson-controls", className="group"),
            _group("Time", "lower α, longer memory", _control("alpha", KEYS["alpha"])),
            _group("Space", button("+ Add a term", "add-term", "link"), html.Div(id="terms")),
            _group("Parameters", "known to every formula", html.Div(id="parameters"), message_for("parameters")),
            _mesh(),
            _picker("diffusivity", DIFFUSIVITIES),
            _picker("initial", INITIAL_DATA),
            _folded(),
        ],
        id="controls",
        **attributes(aria_label="Problem"),
    )


def _group(title: str, aside: Any, *controls: Component) -> Component:
    return html.Section(
        [html.Header([html.H2(title), html.Span(aside)]), *controls], className="group", id=f"group-{title.lower()}"
    )


def _mesh() -> Component:
    method = switch("method", "Choose the steps, or the accuracy", {"mesh": "h, τ", "tolerance": "Accuracy"})
    digits = round(-math.log10(LOOSEST)), round(-math.log10(TIGHTEST))
    parts = [
        html.Header([html.H2("Mesh"), method, html.Span(id="mesh-size")]),
        slider("h", KEYS["h"].label, KEYS["h"].hint, "log2", (-12, -1)),
        slider("tau", KEYS["tau"].label, KEYS["tau"].hint, "log2", (-16, -1)),
        slider("tolerance", "ε", KEYS["tolerance"].hint, "digits", digits),
    ]
    return html.Section(parts, className="group", id="group-mesh")


def _picker(name: str, presets: dict[str, Preset]) -> Component:
    title, symbol = KEYS[name].label, KEYS[name].symbol
    choices = select(f"preset-{name}", title, {key: preset.title for key, preset in presets.items()}, "Your own")
    own = [button("Draw", "draw", "link")] * (name == "initial")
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
        *place_controls(*(_control(name, KEYS[name]) for name in ("X", "exterior"))),
        html.Hr(),
        *flow_controls(),
        _control("source", KEYS["source"]),
        html.Hr(),
        *(_control(name, key) for name, key in KEYS.items() if name not in _ALWAYS_SHOWN + _FOLDED_FIRST),
    ]
    return html.Details(parts, className="group", id="folded")


def _term(cls: type[Term]) -> Component:
    """A template: the page puts the term's index in place of each #."""
    kinds = {kind: term.title for kind, term in KINDS.items()}
    densities = {f"levy:{key}": preset.title for key, preset in DENSITIES.items()}
    keys = keys_of(cls)
    order = sorted(keys, key=lambda name: name == "weight")
    heading = [
        select("term-#-kind", "Operator", kinds | densities),
        button("×", "remove-term", "icon", "#", "Remove this term"),
    ]
    controls = [_control(f"term-#-{name}", keys[name]) for name in order]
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
    """Everything that the pickers need, so that picking takes no round trip. Lists are by dimension, 1D first."""

    def presets(table: dict[str, Preset]) -> dict[str, Any]:
        return {key: {"formulas": [p.formula(1), p.formula(2)], "settings": p.settings} for key, p in table.items()}

    return {
        "opening": OPENING_EXAMPLE,
        "examples": {key: [form_of(each.problem(dim)) for dim in (1, 2)] for key, each in (EXAMPLES | SAMPLES).items()},
        "exampleTitles": {key: example.title for key, example in (EXAMPLES | SAMPLES).items()},
        "presets": {
            "diffusivity": presets(DIFFUSIVITIES),
            "initial": presets(INITIAL_DATA),
            "density": presets(DENSITIES),
        },
        "meshes": [{key: step_text(float(step)) for key, step in MESHES[dim].items()} for dim in (1, 2)],
        "defaults": default_entries(),
        "parameter": to_json_plotly(parameter_row()),
        "maxTerms": MAX_TERMS_SHOWN,
        "terms": {
            kind: {
                "template": _term(cls),
                "defaults": default_entries(keys_of(cls)),
                "examples": {name: key.examples for name, key in keys_of(cls).items()},
            }
            for kind, cls in KINDS.items()
        },
    }
