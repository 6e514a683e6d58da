"""The panel that plays the movie, and the frame in which several views stand around it."""

from collections.abc import Iterable

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import button, only_for, panel, plot, range_input
from fracheat.layouts.views.shared.mode_bar import mode_bar
from fracheat.layouts.views.shared.read_out import read_out_bar

_LOOKS = {"classical": "Classical", "log": "Log", "slope": "∂u/∂x"}
_WITHIN_WALLS = {"walls": "Three walls", "steady": "Steady", "modes": "Modes"}


def profile_panel() -> Component:
    player = html.Div(
        [
            button(None, "play", "icon play", hint="Play or pause"),
            *scrubber("time", "Time", html.Output(id="time-value")),
            button("Rescale", "refit", "chip"),
        ],
        id="player",
        className="player",
    )
    looks = [
        button("Pin", "pin", "chip"),
        *(button(label, "look", "chip", name) for name, label in _LOOKS.items()),
        *(only_for(name, button(label, "look", "chip", name)) for name, label in _WITHIN_WALLS.items()),
    ]
    drawing = html.Div(
        [html.Span("Draw u₀ on the plot, with mouse or finger."), button("Done", "draw", "primary")],
        className="draw-bar",
    )
    legend = html.Ul(id="legend", className="legend")
    profile = [plot("profile", "The solution at the chosen time"), legend, player, mode_bar(), read_out_bar(), drawing]
    return panel("profile", "Profile u(x)", *profile, tools=looks)


def scrubber(name: str, label: str, readout: Component) -> list[Component]:
    return [
        html.Label(label, htmlFor=f"slider-{name}", className="unseen"),
        range_input(name),
        readout,
    ]


def around_profile(views: Iterable[list[Component]]) -> list[Component]:
    """The panels of all these views, each on its own side of a single profile."""
    before: list[Component] = []
    after: list[Component] = []
    for panels in views:
        place = [getattr(each, "id", None) for each in panels].index("profile-panel")
        before += panels[:place]
        after += panels[place + 1 :]
    return [*before, profile_panel(), *after]
