"""The Solution view: the evolution, and its error, true where an exact solution is known and estimated in any case."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.change_button import change_button
from fracheat.layouts.elements.figures import MUTED, SERIES, Figure, across, curve, log_axis, scientific
from fracheat.layouts.elements.widgets import button, panel, plot, switch
from fracheat.layouts.reports.run_text import spans_text
from fracheat.layouts.views.shared.accuracy_panel import accuracy_verdict
from fracheat.layouts.views.shared.observed_panel import WHEN, observed_panel
from fracheat.layouts.views.shared.profile_panel import profile_panel, scrubber
from fracheat.layouts.views.shared.read_out import OPTIONS
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.picture import Picture
from fracheat.solver.analysis.remedy import Remedy, cut_note, remedy, share_of
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.error.jumps import is_settled
from fracheat.solver.solution.error.norms import SOLVER_ACCURACY, ErrorNorms

_PARTS = {"time": "τ", "space": "h", "domain": "X"}
_AGREEMENT = 2  # the factor within which an estimate explains the true error


def _panels() -> list[Component]:
    surface = switch("surface", "Kind of plot", {"": "Heatmap", "on": "Surface"})
    cut = html.Div(scrubber("cut", "Cut at y", html.Output(id="cut-value")), className="player")
    return [
        panel("field", "Field u(x, y)", plot("field", "The field at the chosen time"), cut, _brushes(), tools=surface),
        panel("evolution", "Evolution u(x, t)", plot("evolution", "The solution over space and time"), tools=surface),
        profile_panel(),
        observed_panel(),
        panel(
            "error",
            "Error",
            plot("error", "The error against time"),
            html.Div(id="verdict", className="verdict"),
            tools=html.Span(id="estimate-progress", className="note"),
        ),
    ]


def _brushes() -> Component:
    brushes = switch("brush", "Brush", {"add": "Paint", "erase": "Erase"})
    tools = [brushes, button("Clear", "clear-painting"), button("Done", "draw", "primary")]
    return html.Div(tools, className="draw-bar")


_PLOTS = {"field": "Field", "evolution": "Evolution", "profile": "Profile", "observed": "Observed", "error": "Error"}
VIEW = View("solution", "Solution", _panels, OPTIONS | WHEN, _PLOTS, has_movie=True)


def error_title(problem: Problem, picture: Picture, slope: bool = False) -> str:
    """With `slope`, the other plots show ∂u/∂x, whose error this is not."""
    if picture.is_draft:
        return "These plots are a draft"
    whose = " of u, not of ∂u/∂x" * slope
    title = (
        f"Estimated error{whose}"
        if picture.exact is None
        else f"Error{whose}{',' * slope} against {picture.exact.name}"
    )
    domain = equation_of(problem).domain
    if picture.window == domain.spans:
        return title
    if domain.is_centred and set(picture.window) == {(-picture.window[0][1], picture.window[0][1])}:
        return f"{title}, on {'|x|' if problem.dim == 1 else '|x|, |y|'} ≤ {picture.window[0][1]:.3g}"
    return f"{title}, on {spans_text(picture.window)}"


def error_figure(picture: Picture, estimate: ErrorNorms | None, waiting: bool) -> Figure:
    curves, values = [], []
    if picture.exact is not None:
        exact = picture.exact
        curves += [curve("max", exact.t, exact.max, SERIES[1]), curve("L²", exact.t, exact.l2, SERIES[2], "dash")]
        values += [exact.max, exact.l2]
        if estimate is not None:
            curves.append(curve("estimate", estimate.t, estimate.max, MUTED, "dot", 1.5))
        elif waiting:  # an empty line keeps its place in the legend
            curves.append(curve("estimate", exact.t[:2], np.full(2, np.nan), MUTED, "dot", 1.5))
    elif estimate is not None:
        curves.append(curve("max, estimated", estimate.t, estimate.max, SERIES[1]))
        curves.append(curve("L², estimated", estimate.t, estimate.l2, SERIES[2], "dash"))
        values += [estimate.max, estimate.l2]
    layout = {
        "xaxis": across("time <i>t</i>", 0, float(picture.t[-1])),
        "yaxis": log_axis("error norm", *values, decades=5) | {"showticklabels": any(map(np.any, values))},
        "showlegend": True,
    }
    if not any(part.any() for part in values):
        text = _no_error(picture) if values else "Estimating the error on finer meshes…" if waiting else "No estimate."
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


def verdict(problem: Problem, picture: Picture, estimate: ErrorNorms | None, obstacle: str) -> list[Component]:
    """How large the error is, where it comes from, and one button that acts on that."""
    dropped = _unused_formula(picture)
    if estimate is None:
        return [html.Div([*dropped, html.P(obstacle or "Finding where the error comes from…", className="note")])]
    largest = float(estimate.max.max())
    if _misses_data(picture):
        doubt = "The mesh does not see all of the data, so the error may be far above any estimate."
        return [html.Div([*dropped, html.P([html.Strong("Do not trust this run. "), doubt])])]
    advice, exact = remedy(problem, estimate, scientific), picture.exact
    # The true error is known for the whole window only.
    true = None if exact is None or estimate.steep else float(exact.max[is_settled(exact.t, estimate.unsettled)].max())
    shown = advice.error if true is None else true
    # Within the estimate's own accuracy, a figure among its parts says enough.
    note = cut_note(problem, estimate, _AGREEMENT * shown, scientific)
    at_the_cut = [html.P(note, className="note")] * bool(note)
    if largest <= SOLVER_ACCURACY * estimate.size:
        outcome = "The error is at the level of rounding."
        if true is not None and true > 100 * SOLVER_ACCURACY * estimate.size:
            outcome = f"Yet the error against the exact solution reaches {scientific(true)}."
        return [html.Div([*dropped, html.P(f"Finer meshes give the same values. {outcome}"), *at_the_cut])]
    names = _PARTS if equation_of(problem).domain.is_centred else _PARTS | {"domain": "open sides"}
    parts = " · ".join(f"{names[name]}:\u00a0{scientific(part)}" for name, part in advice.parts.items())
    if cut_note(problem, estimate, shown) and not note:
        parts += f" · at the edge, not counted:\u00a0{scientific(estimate.at_the_cut)}"
    return [
        html.Div(
            [
                *dropped,
                html.P(_finding(advice, true, estimate.size)),
                *[html.P(advice.left_out, className="warning")] * bool(advice.left_out),
                html.P(f"Estimated parts: {parts}", className="note"),
                *at_the_cut,
            ]
        ),
        change_button(advice.action, advice.changes),
    ]


def _finding(advice: Remedy, true: float | None, peak: float) -> list[Component | str]:
    """It quotes the curve that is plotted above it: the true error, if that is known."""
    size = f"is about {scientific(advice.error)}" if true is None else f"reaches {scientific(true)}"
    source = f" Most of it comes from {advice.cause}."
    if true is not None and not true / _AGREEMENT <= advice.error <= true * _AGREEMENT:
        source = f" The estimate, {scientific(advice.error)}, is off here; it blames {advice.cause}."
    return [
        f"{advice.opening} ",
        html.Strong(size),
        f"{share_of(advice.error if true is None else true, peak)}.{source}",
    ]
