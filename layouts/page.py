"""The page's frame. All that depends on the problem arrives later, in replies."""

from dash import dcc, html
from dash.development.base_component import Component

from fracheat.layouts.analysis_views import CONVERGENCE_OPTIONS, convergence_view, paper_view, regularity_view
from fracheat.layouts.sidebar import catalogue, sidebar
from fracheat.layouts.solution_view import solution_view
from fracheat.layouts.widgets import attributes, button

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}<title>{%title%}</title>
<link rel="icon" href="assets/icon.svg">
<link rel="preload" href="_dash-component-suites/plotly/package_data/plotly.min.js" as="script" id="plotly-source">
<script>try { document.documentElement.dataset.theme = localStorage.getItem("fracheat-theme") || ""; } catch {}</script>
{%css%}
</head>
<body>
<noscript>fracheat needs JavaScript.</noscript>
{%app_entry%}
<footer>{%config%}{%scripts%}{%renderer%}</footer>
</body>
</html>"""

_VIEWS = {
    "solution": solution_view,
    "convergence": convergence_view,
    "regularity": regularity_view,
    "paper": paper_view,
}


def page() -> Component:
    return html.Div(
        [
            _masthead(),
            sidebar(),
            html.Main(
                [
                    _equation_bar(),
                    *(
                        html.Div(build(), id=f"view-{name}", className="view", hidden=name != "solution")
                        for name, build in _VIEWS.items()
                    ),
                ]
            ),
            dcc.Store(id="catalogue", data=catalogue() | {"options": {"convergence": CONVERGENCE_OPTIONS}}),
            dcc.Store(id="request"),
            dcc.Store(id="reply"),
        ],
        id="app",
    )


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
    return html.Header(
        [
            html.H1([html.Img(src="assets/icon.svg", alt=""), "fracheat"]),
            html.Nav(
                [button(name.capitalize(), "view", value=name) for name in _VIEWS], **attributes(aria_label="Views")
            ),
            status,
            html.Div([button(None, "theme", "icon theme", hint="Switch between light and dark")], className="tools"),
        ],
        id="masthead",
    )


def _equation_bar() -> Component:
    equation = html.Div(id="equation", tabIndex=0, role="group", **attributes(aria_label="The equation"))
    return html.Section([equation, html.Div(id="weights")], id="equation-bar", className="panel")
