"""The bar under the profile with the slowest modes. A click on one takes it as u₀."""

import json
from html import escape

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.elements.sketches import signed_sketch
from fracheat.layouts.elements.widgets import attributes
from fracheat.layouts.reports.stationary import rate_text
from fracheat.solver.analysis.stationary_picture import ModeTables
from fracheat.solver.support.places import digits_within

_DECIMALS = 4  # of a shape with a peak of 1. Few digits keep the link short


def mode_bar() -> Component:
    return html.Div(id="modes", role="group", **attributes(aria_label="The slowest modes"))


def mode_buttons(modes: ModeTables) -> str:
    """The bar's content, as HTML."""
    places = {
        name: [float(f"{at:.{digits_within((x[0], x[-1])) + 4}g}") for at in x]
        for name, x in zip("xy", modes.axes, strict=False)
    }
    buttons = []
    for number, (rate, u) in enumerate(zip(modes.rates, modes.u, strict=True), 1):
        table = places | {"value": (np.round(u, _DECIMALS) + 0.0).tolist()}
        changes, text = escape(json.dumps({"initial": table}, separators=(",", ":"))), rate_text(rate, modes.error)
        label = f"Take mode {number}, with the rate {text}, as u₀"
        buttons.append(
            f'<button type="button" data-action="change" data-value="{changes}" aria-label="{label}" title="{label}">'
            f"{signed_sketch(modes.axes, u)}<span>{rate_text(rate, max(modes.error, 1e-4))}</span></button>"
        )
    note = f"Rates, with relative error {scientific(modes.error)}. Click one for u₀."
    return "".join(buttons) + mode_note(note)


def mode_note(text: str, is_warning: bool = False) -> str:
    return f'<p class="{"warning" if is_warning else "note"}">{escape(text)}</p>'
