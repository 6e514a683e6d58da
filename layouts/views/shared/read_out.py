"""The bar under the profile that gives u at a typed place and time. scripts/read-out.js opens it."""

import math

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.elements.widgets import button, text_box
from fracheat.solver.analysis.picture import NO_SIZE
from fracheat.solver.analysis.point_value import PointValue

OPTIONS = {"read": "", "x": "", "y": "", "t": ""}  # of the Solution view. `read` opens the bar
_MOST_DIGITS = 14  # a formula's value is good to that many


def read_out_bar() -> Component:
    boxes = [
        html.Label(
            [html.I(name), "=", text_box(f"option-{name}", "number", "T" * (name == "t"), f"Read off u at {name}")],
            id=f"read-{name}",
        )
        for name in "xyt"
    ]
    close = button("×", "read-off", "icon", hint="Close the read-out")
    return html.Div([*boxes, html.P(id="read-value", role="status"), close], id="read-out", hidden=True)


def right_digits(value: float, error: float) -> str:
    """The value to the last place of which the error is at most half a unit. Empty if it has no such digit."""
    error = max(error, abs(value) * 10.0**-_MOST_DIGITS)
    if not error:
        return "0"
    last = math.ceil(math.log10(2 * error))
    rounded = round(value, -last)
    if not rounded:
        return ""
    first = math.floor(math.log10(abs(rounded)) + 1e-15)
    return f"{rounded:.{-last}f}" if first >= -4 and last <= 0 else f"{rounded:.{max(first - last, 0)}e}"


def reading(found: PointValue, is_on_mesh: bool) -> list[Component | str]:
    """The value with the digits that are right, and a note on its error."""
    name = f"u({', '.join(f'{each:.10g}' for each in found.point)})"
    if math.isnan(found.error):
        return _line(f"{name} has no sure digit.", f"The mesh gives {found.u:.6g}, but {found.caveat}.")
    if not found.point[-1]:
        digits, note = f"{found.u:.{_MOST_DIGITS}g}", "That is u₀ itself."
    elif not found.u and found.error < NO_SIZE:
        digits, note = "0", ""
    else:
        digits, error = right_digits(found.u, found.error), scientific(found.error)
        if is_on_mesh:
            note = f"The mesh gives {found.u:.6g}, with an error of about {error}."
        else:
            note = f"The error is about {error}: {found.caveat}." if found.caveat else f"The error is under {error}."
            note = note if digits else f"It comes out as {found.u:.2g}. {note}"
    return _line(f"{name} = {digits}" if digits else f"{name} cannot be told from 0.", note)


def _line(outcome: str, note: str) -> list[Component | str]:
    return [html.Strong(outcome), " ", html.Span(note, className="note")]
