"""The warnings under the equation."""

import re
from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.change_button import change_button
from fracheat.layouts.elements.widgets import attributes
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import KEYS

_NAMES = {name: key.symbol or name for name, key in KEYS.items()} | {
    "source": "The source",
    "exact": "The exact formula",
    "velocity": "The velocity",
    "memory": "The memory",
    "initial_rate": "The initial rate",
    "domain": "The domain",
    "region": "The region",
    "exterior": "The exterior",
    "tolerance": "The tolerance",
    "data": "The data:",
    "model": "The model",
    "initial_from_data": "Using the earliest profile",
}
_MOST_SHOWN = 3


def caution_list() -> Component:
    return html.Div(id="cautions", role="status", **attributes(aria_label="Warnings"))


def caution_lines(cautions: Sequence[Caution], failure: str = "") -> list[Component]:
    """`failure` says why the run stopped early."""
    lines = [_line(caution) for caution in cautions]
    if failure:
        reason = f" {failure[0].upper()}{_in_symbols(failure[1:]).rstrip('.')}. The plots show the frames before it."
        lines.insert(0, html.P([html.Strong("The run stopped."), reason], className="failure"))
    if len(lines) <= _MOST_SHOWN:
        return lines
    shown, folded = lines[: _MOST_SHOWN - 1], lines[_MOST_SHOWN - 1 :]
    return [*shown, html.Details([html.Summary(f"{len(folded)} more warnings"), *folded])]


def _line(caution: Caution) -> Component:
    sentence = html.P([html.Strong(_name(caution.key)), f" {_in_symbols(caution.cause).rstrip('.')}."])
    offer = [change_button(caution.action, caution.changes)] if caution.changes else []
    offer += [change_button("It is meant", caution.confirmation)] if caution.confirmation else []
    return html.Div([sentence, *offer], className="caution")


def _name(key: str) -> str:
    if key.startswith("walls."):
        return "The wall" if key == "walls.all" else f"The {key.removeprefix('walls.')} wall"
    if key.startswith("parameters."):
        return f"The parameter {key.removeprefix('parameters.')}"
    return "The density" if key.endswith(".density") else _NAMES.get(key.partition("[")[0], key)


def _in_symbols(text: str) -> str:
    return re.sub(r"\btau\b", "τ", text)
