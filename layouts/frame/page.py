"""The page's frame. All that depends on the problem arrives later, in replies."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from dash import dcc, html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly

from fracheat.layouts.elements.widgets import attributes, button
from fracheat.layouts.frame.caution_list import caution_list
from fracheat.layouts.frame.dialogs import dialogs, lesson_card, notice
from fracheat.layouts.frame.hints import CONTROLS, SYMBOLS, formula_help
from fracheat.layouts.frame.sidebar import catalogue, sidebar
from fracheat.layouts.views import GROUPS, HOME, VIEWS
from fracheat.layouts.views.shared.overlays import MAX_PINS
from fracheat.layouts.views.shared.profile_panel import around_profile

# Inline, or the browser fetches it again whenever the link changes.
_ICON = (Path(__file__).parents[2] / "assets" / "icon.svg").read_bytes()

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}<title>{%title%}</title>
<link rel="icon" href="data:image/svg+xml,ICON">
<script>
window.plotlyLoaded = new Promise((onload) => {
  const src = "_dash-component-suites/plotly/package_data/plotly.min.js";
  document.head.append(Object.assign(document.createElement("script"), { src, onload }));
});
</script>
<script type="module" src="assets/scripts/main.js"></script>
<script>try { document.documentElement.dataset.theme = localStorage.getItem("fracheat-theme") || ""; } catch {}</script>
{%css%}
</head>
<body>
<noscript>fracheat needs JavaScript.</noscript>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>""".replace("ICON", quote(_ICON))


def page(limits: dict[str, int]) -> Component:
    return html.Div(
        [
            _masthead(),
            sidebar(),
            html.Main([_heading(), lesson_card(), *_frames()]),
            html.Div(id="hint", role="tooltip"),
            notice(),
            *dialogs(),
            dcc.Store(
                id="catalogue", data=catalogue() | _view_catalogue() | _help() | {"limits": limits | {"pins": MAX_PINS}}
            ),
            dcc.Store(id="request"),
            dcc.Store(id="reply"),
        ],
        id="app",
    )


def _frames() -> list[Component]:
    movie = around_profile(view.panels() for view in VIEWS.values() if view.has_movie)
    frames = {
        view.frame: movie if view.has_movie else [] if view.has_script else view.panels() for view in VIEWS.values()
    }
    return [
        html.Div(panels, id=frame, className="view", hidden=frame != VIEWS[HOME].frame)
        for frame, panels in frames.items()
    ]


def _view_catalogue() -> dict[str, Any]:
    views = {
        name: {
            "title": view.title,
            "group": next(views[0].name for views in GROUPS.values() if view in views),
            "arrangesItself": view.arranges_itself,
            "frame": view.frame,
            "options": view.options,
            "plots": view.plots,
            "hasMovie": view.has_movie,
            "fillsIn": view.fills_in,
            "readsForm": view.reads_form,
            "hasScript": view.has_script,
            # As text, which Dash does not walk through: they cost the opening screen nothing.
            "panels": to_json_plotly(view.panels()) if view.has_script else None,
        }
        for name, view in VIEWS.items()
    }
    return {"views": views, "home": HOME}


def _help() -> dict[str, Any]:
    return {"hints": {"controls": CONTROLS, "symbols": SYMBOLS, "formulas": formula_help()}}


def _masthead() -> Component:
    status = html.Div(
        [
            html.Span(id="status-text", role="status"),
            html.Progress(id="status-progress", max="1", **attributes(aria_label="Progress")),
            button("Cancel", "cancel"),
            button("Solve it", "confirm", "primary"),
        ],
        id="status",
    )
    tools = [
        *(button(name.capitalize(), "dialog", "quiet", name) for name in ("lessons", "share", "files")),
        button("Present", "present", "quiet"),
        button(None, "theme", "icon theme", hint="Switch between light and dark"),
        html.A("Open in fracheat ↗", id="full-page", target="_blank"),
    ]
    return html.Header(
        [
            html.H1([html.Img(src="assets/icon.svg", alt=""), "fracheat"]),
            _tabs(),
            status,
            html.Div(tools, className="tools"),
        ],
        id="masthead",
    )


def _tabs() -> Component:
    """The groups, and the views of the one that is open."""
    groups = [button(title, "group", value=views[0].name) for title, views in GROUPS.items()]
    inner = [
        html.Div(
            [button(view.title, "view", value=view.name) for view in views],
            className="switch",
            role="group",
            hidden=views[0].name != HOME,
            **attributes(aria_label=title, data_group=views[0].name),
        )
        for title, views in GROUPS.items()
        if len(views) > 1
    ]
    return html.Nav([*groups, *inner], **attributes(aria_label="Views"))


def _heading() -> Component:
    equation = html.Div(id="equation", tabIndex=0, role="group", **attributes(aria_label="The equation"))
    bar = html.Section([equation, html.Div(id="weights")], id="equation-bar", className="panel")
    tabs = html.Div(id="plot-tabs", className="switch", role="group", hidden=True, **attributes(aria_label="Plots"))
    return html.Div([bar, tabs, caution_list()], id="heading")
