"""Controls for the domain, its walls, drift and parameters. Each is named as its entry in editing/entries.py."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.editing.parameters import NEW_PARAMETER
from fracheat.layouts.editing.walls import wall_choices
from fracheat.layouts.elements.widgets import (
    attributes,
    button,
    input_frame,
    labelled_box,
    message_for,
    only_for,
    select,
    switch,
    text_box,
)
from fracheat.solver.model.domain import SIDES
from fracheat.solver.problem.problem import KEYS


def place_controls(*centred: Component) -> list[Component]:
    """Either the controls of the centred box, or the ends, the region and the walls of a domain."""
    walls = [_wall(side, axis) for axis in range(2) for side in SIDES[axis]]
    region = labelled_box("region", KEYS["region"].label, KEYS["region"].hint, "formula", "optional: |x| < 1")
    note = "It is solved on the mesh. All walls share one value, which u has outside it."
    own = [
        _ends(0),
        _ends(1),
        region,
        only_for("region", note, class_name="standing-note"),
        *walls,
        message_for("walls", "Walls"),
    ]
    return [
        switch("place", "Where the problem lives", {"centred": "Centred box", "domain": "Own domain"}),
        html.Div(list(centred), className="centred-only"),
        html.Div(own, className="domain-only"),
    ]


def _field(axis: int, kind: str = "") -> str:
    return f"field {kind}" + " plane-only" * axis


def _ends(axis: int) -> Component:
    name = "xy"[axis]
    low, high = (
        text_box(f"domain.{axis}.{end}", "number", label=f"{name} {word}") for end, word in enumerate(("from", "to"))
    )
    parts = [html.Label(f"{name} from", htmlFor=f"box-domain.{axis}.0"), low, html.Span("to"), high]
    parts += [message_for(f"domain.{axis}.{end}", f"{name} {word}") for end, word in enumerate(("from", "to"))]
    return html.Div(parts, className=_field(axis, "ends"), title=KEYS["domain"].hint)


def _wall(side: str, axis: int) -> Component:
    name, title = f"walls.{side}", f"{side.capitalize()} wall"
    parts = [
        html.Label(title, htmlFor=f"select-{name}.kind"),
        select(f"{name}.kind", title, {kind: each.title for kind, each in wall_choices().items()}),
        html.Span(className="prompt"),
        text_box(name, "formula", label=f"{title}: its value or flux"),
        message_for(name, title),
    ]
    meanings = ". ".join(f"{kind.title}: {kind.meaning}" for kind in wall_choices().values())
    return html.Div(parts, className=_field(axis, "wall"), title=meanings)


def flow_controls() -> list[Component]:
    key = KEYS["conservative"]
    tick = [
        input_frame("", id="box-conservative", name="conservative", type="checkbox"),
        html.Span("∇·(D∇u), keeps the mass"),
    ]
    parts = [html.Label(key.label, htmlFor="box-conservative"), html.Label(tick), message_for("conservative")]
    return [html.Div(parts, className="field tick", title=key.hint), _velocity(0), _velocity(1)]


def _velocity(axis: int) -> Component:
    name, title = f"velocity[{axis}]", f"Velocity in {'xy'[axis]}"
    parts = [html.Label(title, htmlFor=f"box-{name}"), text_box(name, "formula"), message_for(name)]
    return html.Div(parts, className=_field(axis), title=KEYS["velocity"].hint)


def new_parameter() -> Component:
    """Its box has no `name`, since it is no entry of the form."""
    box = input_frame(
        "", id=f"box-{NEW_PARAMETER}", type="text", placeholder="its name", spellcheck="false", autocomplete="off"
    )
    parts = [
        html.Label("Parameter", htmlFor=f"box-{NEW_PARAMETER}"),
        html.Div([box, button("Add", NEW_PARAMETER, hint="Add this parameter")], className="row"),
        html.P(className="field-message", id=f"message-{NEW_PARAMETER}", role="alert"),
    ]
    return html.Div(parts, className="field", title="A new named number, with a slider, that any formula can use")


def parameter_row() -> Component:
    """A template: the page puts the parameter's name in place of each #."""
    name = "parameters.#"
    parts = [
        html.Label("#", htmlFor=f"box-{name}", title="#"),
        input_frame("", id=f"slider-{name}", name=name, type="range", **attributes(aria_label="#: slider")),
        text_box(name, "number"),
        button("×", "remove-parameter", "icon", "#", "Remove #"),
        message_for(name),
    ]
    return html.Div(parts, className="slider parameter")
