"""The panel that plays the movie, and the frame in which several views stand around it."""

from collections.abc import Iterable

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import attributes, button, panel, plot, range_input


def profile_panel() -> Component:
    player = html.Div(
        [
            button(None, "play", "icon play", hint="Play or pause"),
            *scrubber("time", "Time", html.Output(id="time-value")),
        ],
        className="player",
    )
    looks = [
        html.Button(label, title=hint, className="chip", **attributes(data_action=action, data_value=value))
        for label, action, value, hint in (
            ("Pin", "pin", "", "Keep this run as an overlay"),
            ("Classical", "look", "classical", "Overlay the heat equation: α = 1, s = 1"),
            ("Log", "look", "log", "A logarithmic scale shows the tails"),
            ("∂u/∂x", "look", "slope", "Show v = ∂u/∂x: the moisture, where u is its cumulative mass"),
        )
    ]
    drawing = html.Div(
        [html.Span("Draw u₀ on the plot, with mouse or finger."), button("Done", "draw", "primary")], id="draw-bar"
    )
    profile = [plot("profile", "The solution at the chosen time"), html.Ul(id="legend"), player, drawing]
    return panel("profile", "Profile u(·, t)", *profile, tools=looks)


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
