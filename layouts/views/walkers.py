"""The Walkers view: a few walkers' paths, on the axes of the heatmap that they stand in for."""

from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.figures import INK, SERIES, Figure, across, axis, curve, room_for, scientific
from fracheat.layouts.elements.widgets import button, panel, plot, select
from fracheat.layouts.views.shared.profile_panel import profile_panel
from fracheat.layouts.views.shared.view import View
from fracheat.layouts.views.shared.wall_marks import wall_marks
from fracheat.solver.analysis.walkers import Walk
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats

WALKER_COUNTS = {str(count): f"{count:,} walkers" for count in (1000, 10_000, 100_000)}
_LONG_JUMP = 4  # bars. The equation has spread that far while some walkers have yet to jump
_CAPTION = (
    "Each walker waits (upright pieces), then jumps (level ones). Lower α for longer waits, and s for longer jumps."
)


def _panels() -> list[Component]:
    tools = [select("option-count", "Number of walkers", WALKER_COUNTS), button("Walk again", "reseed", "chip")]
    paths = [plot("paths", "A few walkers' paths"), html.P(id="paths-text", className="caption")]
    return [panel("paths", "Random walks", *paths, tools=tools), profile_panel()]


_PLOTS = {"paths": "Walks", "profile": "Profile"}
VIEW = View("walkers", "Walkers", _panels, {"count": "10000", "seed": "1"}, _PLOTS, has_movie=True)


def paths_caption(walk: Walk, problem: Problem, count: int) -> str:
    (low, high), width = equation_of(problem).domain.spans[0], walk.x[1] - walk.x[0]
    gone = int(np.isinf(walk.paths).any(axis=1).sum())
    is_outside = np.isfinite(walk.paths) & ((walk.paths < low) | (walk.paths > high))
    sentences = {
        _CAPTION: True,
        f"Of these {len(walk.paths)}, {gone} left the box for good, at ×.": gone,
        "Space goes on beyond an open side, so a walker may come back.": is_outside.any(),
        f"The histogram counts {count:,} walkers, without the solver; more make it less noisy.": True,
        f"Its bars are {scientific(width)} wide, too wide for this peak.": _is_narrow(walk),
        f"A jump is about {scientific(walk.jump)} long, so at first it lags.": walk.jump > _LONG_JUMP * width,
    }
    return " ".join(text for text, applies in sentences.items() if applies)


def _is_narrow(walk: Walk) -> bool:
    """Whether two bars still hold most of the walkers at the end."""
    bars = np.sort(np.abs(walk.density[-1]))
    return bool(bars[-2:].sum() > 0.8 * np.abs(walk.density[0]).sum())


def _through_the_seam(x: Floats, t: Floats, span: tuple[float, float]) -> tuple[Floats, Floats]:
    """A step that is shorter the other way round leaves by one side, and comes back by the other."""
    after = np.flatnonzero(np.abs(np.diff(x)) > (span[1] - span[0]) / 2) + 1
    sides = np.where((x[after] < x[after - 1])[:, None], [span[1], np.nan, span[0]], [span[0], np.nan, span[1]])
    places = np.repeat(after, 3)
    return np.insert(x, places, sides.ravel()), np.insert(t, places, t[places])


def paths_figure(walk: Walk | None, problem: Problem) -> Figure:
    span = equation_of(problem).domain.spans[0]
    layout: dict[str, Any] = {
        "xaxis": across("position <i>x</i>", *span),
        "yaxis": axis("time <i>t</i>", range=[0, problem.T]),
        "showlegend": False,
        "margin": {"l": room_for(0, problem.T)},
        **wall_marks(problem),
    }
    if walk is None:
        return {"data": [], "layout": layout}
    data, beyond = [], (2 * span[0] - span[1], 2 * span[1] - span[0])
    for n, path in enumerate(walk.paths):
        x, t = np.where(np.isinf(path), np.clip(path, *span), np.clip(path, *beyond)), walk.path_t
        x, t = _through_the_seam(x, t, span) if equation_of(problem).domain.is_periodic else (x, t)
        trace = curve(f"walker {n + 1}", x, t, SERIES[n], width=1.6, showlegend=False)
        trace["line"]["shape"] = "vh"
        trace["hovertemplate"] = "x = %{x:.3g}<br>t = %{y:.3g}"
        data.append(trace)
    walkers, frames = np.nonzero(np.isinf(walk.paths))
    if len(walkers):
        marker = {"symbol": "x", "size": 11, "color": [SERIES[n] for n in walkers]}
        style: dict[str, Any] = {
            "mode": "markers",
            "marker": marker,
            "cliponaxis": False,
            "hovertemplate": "t = %{y:.3g}",
        }
        exits = np.clip(walk.paths[walkers, frames], *span)
        data.append(curve("left the box", exits, walk.path_t[frames], INK, **style))
    return {"data": data, "layout": layout}
