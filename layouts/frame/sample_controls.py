"""Controls for the domain, its walls, drift, units, parameters and observables, named as in editing/entries.py."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.editing.entries import UNIT_NAMES
from fracheat.layouts.editing.observables import NEW_OBSERVABLE, READY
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


def place_controls(shape: Component, *centred: Component) -> list[Component]:
    """Either the controls of the centred box, or the shape, the ends, the region and the walls of a domain."""
    walls = [_wall(side, axis) for axis in range(2) for side in SIDES[axis]]
    region = labelled_box("region", KEYS["region"].label, KEYS["region"].hint, "formula", "optional: |x| < 1")
    note = "It is solved on the mesh. All walls share one value, which u has outside it."
    own = [
        html.Div(shape, className="line-only"),
        only_for("round", "x is the radius. From 0, the sample is solid.", class_name="standing-note"),
        _ends(0),
        _ends(1),
        only_for("flat", region),
        only_for("region", note, class_name="standing-note"),
        only_for("left-wall", walls[0]),
        *walls[1:],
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


def unit_controls() -> Component:
    key, words = KEYS["units"], {name: name.removeprefix("units.") for name in UNIT_NAMES}
    parts: list[Component] = [html.Label(key.label, htmlFor=f"box-{UNIT_NAMES[0]}")]
    parts += [text_box(name, "", word, f"Unit of {word}") for name, word in words.items()]
    parts += [message_for(name, f"Unit of {word}") for name, word in words.items()]
    return html.Div(parts, className="field units", title=f"{key.hint}. Then any number may have its own, as in 5 [um]")


def new_parameter() -> Component:
    return _new_name(NEW_PARAMETER, "Parameter", "A new named number, with a slider, that any formula can use", [])


def new_observable() -> Component:
    hint = "A new curve of what an instrument sees. Pick a ready one, or give a name and then its formula"
    return _new_name(NEW_OBSERVABLE, "Observable", hint, list(READY))


def _new_name(action: str, title: str, hint: str, ready: list[str]) -> Component:
    """Its box has no `name`, since it is no entry of the form."""
    plain = {"spellcheck": "false", "autocomplete": "off"} | ({"list": f"ready-{action}"} if ready else {})
    box = input_frame("", id=f"box-{action}", type="text", placeholder="its name", **plain)
    parts = [
        html.Label(title, htmlFor=f"box-{action}"),
        html.Div([box, button("Add", action, hint=f"Add this {title.lower()}")], className="row"),
        html.P(className="field-message", id=f"message-{action}", role="alert"),
        *[html.Datalist([html.Option(value=name) for name in ready], id=f"ready-{action}")] * bool(ready),
    ]
    return html.Div(parts, className="field", title=hint)


def observable_row() -> Component:
    """A template: the page puts the observable's name in place of each #."""
    name = "observe.#"
    parts = [html.Label("#", htmlFor=f"box-{name}", title="#"), text_box(name, "formula")]
    return html.Div(
        [*parts, button("×", "remove-observable", "icon", "#", "Remove #"), message_for(name)],
        className="field observable",
    )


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
