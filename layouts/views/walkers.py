"""The Walkers view: a few walkers' paths, on the axes of the heatmap that they stand in for."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import SERIES, Figure, across, axis, curve, room_for
from fracheat.layouts.elements.widgets import button, panel, plot, select
from fracheat.layouts.views.shared.profile_panel import profile_panel
from fracheat.layouts.views.shared.view import View
from fracheat.layouts.views.shared.wall_marks import wall_marks
from fracheat.solver.analysis.walkers import Walk
from fracheat.solver.problem.problem import Problem, domain_of

WALKER_COUNTS = {str(count): f"{count:,} walkers" for count in (1000, 10_000, 100_000)}
CAPTION = (
    "Each walker waits (upright pieces), then jumps (level ones). Lower α for longer waits, and s for longer jumps. "
    "The histogram counts them all, and uses nothing of the solver."
)


def _panels() -> list[Component]:
    tools = [select("option-count", "Number of walkers", WALKER_COUNTS), button("Walk again", "reseed", "chip")]
    paths = [plot("paths", "A few walkers' paths"), html.P(id="paths-text", className="caption")]
    return [panel("paths", "Random walks", *paths, tools=tools), profile_panel()]


VIEW = View("walkers", "Walkers", _panels, options={"count": "10000", "seed": "1"}, has_movie=True)


def paths_figure(walk: Walk | None, problem: Problem) -> Figure:
    layout: dict[str, Any] = {
        "xaxis": across("position <i>x</i>", *domain_of(problem).spans[0]),
        "yaxis": axis("time <i>t</i>", range=[0, problem.T]),
        "showlegend": False,
        "margin": {"l": room_for(0, problem.T)},
        **wall_marks(problem),
    }
    if walk is None:
        return {"data": [], "layout": layout}
    data = [curve(f"walker {n + 1}", path, walk.path_t, SERIES[n], width=1.6) for n, path in enumerate(walk.paths)]
    for trace in data:
        trace["line"]["shape"] = "vh"
        trace["hovertemplate"] = "x = %{x:.3g}<br>t = %{y:.3g}"
    return {"data": data, "layout": layout}
