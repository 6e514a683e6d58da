"""The controls that define the problem, and the catalogue of presets that the page draws on."""

from typing import Any

from dash import html
from dash.development.base_component import Component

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
from fracheat.layouts.form import form_of, step_text
from fracheat.solver.operators import KINDS
from fracheat.solver.operators.term import Parameter, Term
from fracheat.solver.problem.presets import (
    DENSITIES,
    DIFFUSIVITIES,
    EXAMPLES,
    INITIAL_DATA,
    MESHES,
    OPENING_EXAMPLE,
    Preset,
)

MAX_TERMS_SHOWN = 6
_EXTERIORS = {"frozen": "Frozen: u stays u₀", "zero": "Zero: absorbing", "periodic": "Periodic"}


def sidebar() -> Component:
    examples = select(
        "example", "Example", {key: example.title for key, example in EXAMPLES.items()}, "Your own problem"
    )
    return html.Aside(
        [
            html.Div([examples, switch("dim", "Dimension", {"1": "1D", "2": "2D"})], className="group row"),
            _group("Time", "lower α, longer memory", slider("alpha", "α", "Order in time: lower means longer memory")),
            _group("Space", button("+ Add a term", "add-term", "link"), html.Div(id="terms")),
            _group(
                "Mesh",
                html.Span(id="mesh-size"),
                slider("h", "h", "Space step", (-12, -1)),
                slider("tau", "τ", "Time step", (-16, -1)),
            ),
            _picker("diffusivity", "Diffusivity", "D", DIFFUSIVITIES),
            _picker("initial", "Initial data", "u₀", INITIAL_DATA),
            _folded(),
        ],
        id="controls",
        **attributes(aria_label="Problem"),
    )


def _group(title: str, aside: Any, *controls: Component) -> Component:
    return html.Section(
        [html.Header([html.H2(title), html.Span(aside)]), *controls], className="group", id=f"group-{title.lower()}"
    )


def _picker(name: str, title: str, symbol: str, presets: dict[str, Preset]) -> Component:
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
    )


def _folded() -> Component:
    exterior = [html.Label("Exterior", htmlFor="select-exterior"), select("exterior", "Exterior", _EXTERIORS)]
    fields = [
        labelled_box("X", "Half-width X", "The box is [−X, X]", "number"),
        labelled_box("T", "Final time T", "The run ends here", "number"),
        html.Div(exterior, className="field", title="What u is outside the box"),
        labelled_box("grading", "Grading", "tₙ = T·(n/N)^grading. The best is (2 − α)/α", "number"),
        labelled_box("source", "Source f", "Added to the right-hand side", "formula"),
        labelled_box("exact", "Exact u", "Used only while it solves the equation", "formula", "optional formula"),
    ]
    return html.Details([html.Summary("Domain, grading and source"), *fields], className="group", id="folded")


def _term(cls: type[Term]) -> Component:
    """A template: the page puts the term's index in place of each #."""
    kinds = {kind: term.title for kind, term in KINDS.items()}
    densities = {f"levy:{key}": preset.title for key, preset in DENSITIES.items()}
    parameters = cls.parameters()
    order = sorted(parameters, key=lambda key: key == "weight")
    heading = [
        select("term-#-kind", "Operator", kinds | densities),
        button("×", "remove-term", "icon", "#", "Remove this term"),
    ]
    controls = [_parameter(f"term-#-{key}", parameters[key]) for key in order]
    return html.Div([html.Div(heading, className="row"), *controls], className="term")


def _parameter(name: str, spec: Parameter) -> Component:
    if spec.control == "exponent":
        return slider(name, spec.label, spec.hint)
    if spec.control == "axis":
        choices = select(name, spec.hint, {"": "all directions", "x": "x only", "y": "y only"})
        label = html.Label(spec.label, htmlFor=f"select-{name}")
        return html.Div([label, choices, message_for(name)], className="field plane-only", title=spec.hint)
    return labelled_box(name, spec.label, spec.hint, "number" if spec.control == "number" else "formula")


def catalogue() -> dict[str, Any]:
    """Everything that the pickers need, so that picking takes no round trip. Lists are by dimension, 1D first."""

    def presets(table: dict[str, Preset]) -> dict[str, Any]:
        return {key: {"formulas": [p.formula(1), p.formula(2)], "settings": p.settings} for key, p in table.items()}

    return {
        "opening": OPENING_EXAMPLE,
        "examples": {key: [form_of(example.problem(dim)) for dim in (1, 2)] for key, example in EXAMPLES.items()},
        "presets": {
            "diffusivity": presets(DIFFUSIVITIES),
            "initial": presets(INITIAL_DATA),
            "density": presets(DENSITIES),
        },
        "meshes": [{key: step_text(float(step)) for key, step in MESHES[dim].items()} for dim in (1, 2)],
        "maxTerms": MAX_TERMS_SHOWN,
        "terms": {
            kind: {"template": _term(cls), "examples": {key: spec.examples for key, spec in cls.parameters().items()}}
            for kind, cls in KINDS.items()
        },
    }
