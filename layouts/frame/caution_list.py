"""The warnings under the equation."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import KEYS

_NAMES = {name: key.symbol or name for name, key in KEYS.items()} | {
    "source": "The source",
    "exact": "The exact formula",
}


def caution_list() -> Component:
    return html.Div(id="cautions", role="status", tabIndex=0, **attributes(aria_label="Warnings"))


def caution_lines(cautions: Sequence[Caution]) -> list[Component]:
    def line(caution: Caution) -> Component:
        name = "The density" if caution.key.endswith(".density") else _NAMES.get(caution.key, caution.key)
        return html.P([html.Strong(name), f" {caution.cause.replace(' tau ', ' τ ')}."])

    return [line(caution) for caution in cautions]
