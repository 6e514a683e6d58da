"""The Solution view: the evolution, and its error, true where an exact solution is known and estimated in any case."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.change_button import change_button
from fracheat.layouts.elements.figures import MUTED, SERIES, Figure, across, curve, log_axis, scientific
from fracheat.layouts.elements.widgets import panel, plot, switch
from fracheat.layouts.views.shared.accuracy_panel import accuracy_verdict
from fracheat.layouts.views.shared.profile_panel import profile_panel, scrubber
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.budget import ErrorBudget, remedy
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.problem.problem import Problem, domain_of

_PARTS = {"time": "τ", "space": "h", "domain": "X"}
_SOLVER_ACCURACY = 1e-8


def _panels() -> list[Component]:
    surface = switch("surface", "Kind of plot", {"": "Heatmap", "on": "3D surface"})
    cut = html.Div(scrubber("cut", "Cut at y", html.Output(id="cut-value")), className="player")
    return [
        panel("field", "Field u(x, y, t)", plot("field", "The field at the chosen time"), tools=cut),
        panel("evolution", "Evolution u(x, t)", plot("evolution", "The solution over space and time"), tools=surface),
        profile_panel(),
        panel(
            "error",
            "Error",
            plot("error", "The error against time"),
            html.Div(id="verdict", className="verdict"),
            tools=html.Span(id="estimate-progress", className="note"),
        ),
    ]


VIEW = View("solution", "Solution", _panels, has_movie=True)


def error_title(problem: Problem, picture: Picture) -> str:
    if picture.is_draft:
        return "These plots are a draft"
    title = "Estimated error" if picture.exact is None else f"Error against {picture.exact.name}"
    domain = domain_of(problem)
    if picture.window == domain.spans:
        return title
    if domain.is_centred:
        return f"{title}, on {'|x|' if problem.dim == 1 else '|x|, |y|'} ≤ {picture.window[0][1]:.3g}"
    return f"{title}, on " + " × ".join(f"[{low:.4g}, {high:.4g}]" for low, high in picture.window)


def error_figure(picture: Picture, budget: ErrorBudget | None, waiting: bool) -> Figure:
    curves, values = [], []
    if picture.exact is not None:
        exact = picture.exact
        curves += [curve("max", exact.t, exact.max, SERIES[1]), curve("L²", exact.t, exact.l2, SERIES[2], "dash")]
        values += [exact.max, exact.l2]
        if budget is not None:
            curves.append(curve("estimate", budget.t, budget.max, MUTED, "dot", 1.5))
        elif waiting:  # an empty line keeps its place in the legend
            curves.append(curve("estimate", exact.t[:2], np.full(2, np.nan), MUTED, "dot", 1.5))
    elif budget is not None:
        curves.append(curve("max, estimated", budget.t, budget.max, SERIES[1]))
        curves.append(curve("L², estimated", budget.t, budget.l2, SERIES[2], "dash"))
        values += [budget.max, budget.l2]
    layout = {
        "xaxis": across("time <i>t</i>", 0, float(picture.t[-1])),
        "yaxis": log_axis("error norm", *values, decades=5) | {"showticklabels": any(map(np.any, values))},
        "showlegend": True,
    }
    if not any(part.any() for part in values):
        text = _no_error(picture) if values else "Estimating the error by refinement…" if waiting else "No estimate."
        note = {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
        return {"data": curves, "layout": layout | {"annotations": [note]}}
    return {"data": curves, "layout": layout}


def _misses_data(picture: Picture) -> bool:
    return any(caution.hides_error for caution in picture.cautions)


def _no_error(picture: Picture) -> str:
    if _misses_data(picture):
        return "The error is unknown: see the warning."
    return "Finer meshes give the same values." if picture.exact is None else "The error is zero."


def _unused_formula(picture: Picture) -> list[Component]:
    text = "Your exact formula is not used: it " + picture.complaint
    return [html.P(text, className="warning")] * bool(picture.complaint)


def tolerance_verdict(picture: Picture, tolerance: float) -> list[Component]:
    return [html.Div([*_unused_formula(picture), *accuracy_verdict(picture, tolerance)])]


def verdict(problem: Problem, picture: Picture, budget: ErrorBudget | None, obstacle: str) -> list[Component]:
    """One sentence on what dominates, and one button that acts on it."""
    dropped = _unused_formula(picture)
    if budget is None:
        return [html.Div([*dropped, html.P(obstacle or "Splitting the error into its sources…", className="note")])]
    largest = float(budget.max.max())
    if _misses_data(picture):
        doubt = "The mesh does not see all of the data, so the error may be far above any estimate."
        return [html.Div([*dropped, html.P([html.Strong("Do not trust this run. "), doubt])])]
    if largest <= _SOLVER_ACCURACY * budget.size:
        return [html.Div([*dropped, html.P("Refining changes nothing: the error is at the level of rounding.")])]
    advice = remedy(problem, budget)
    names = _PARTS if domain_of(problem).is_centred else _PARTS | {"domain": "open sides"}
    parts = " · ".join(f"from {names[name]}: {scientific(part)}" for name, part in advice.parts.items())
    sentence = html.P([html.Strong(advice.cause), f" an error of about {scientific(advice.error)}."])
    return [
        html.Div([*dropped, sentence, html.P(parts, className="note")]),
        change_button(advice.action, advice.changes),
    ]
