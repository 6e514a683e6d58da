"""A few walkers' paths, on the axes of the heatmap that they stand in for."""

from typing import Any

from fracheat.layouts.elements.figures import SERIES, Figure, axis, curve
from fracheat.solver.analysis.walkers import Walk

WALKER_OPTIONS = {"count": "10000", "seed": "1"}
WALKER_COUNTS = {str(count): f"{count:,} walkers" for count in (1000, 10_000, 100_000)}
CAPTION = (
    "Each walker waits (upright pieces), then jumps (level ones). Lower α for longer waits, and s for longer jumps. "
    "The histogram counts them all, and uses nothing of the solver."
)


def paths_figure(walk: Walk | None, X: float, T: float) -> Figure:
    layout: dict[str, Any] = {
        "xaxis": axis("position <i>x</i>", range=[-X, X]),
        "yaxis": axis("time <i>t</i>", range=[0, T]),
        "showlegend": False,
    }
    if walk is None:
        return {"data": [], "layout": layout}
    data = [curve(f"walker {n + 1}", path, walk.path_t, SERIES[n], width=1.6) for n, path in enumerate(walk.paths)]
    for trace in data:
        trace["line"]["shape"] = "vh"
        trace["hovertemplate"] = "x = %{x:.3g}<br>t = %{y:.3g}"
    return {"data": data, "layout": layout}
