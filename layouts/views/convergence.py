"""The Convergence view. Its figure and tables are in reports/convergence.py, since the terminal shares them."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.elements.widgets import button, labelled_box, message_for, panel, plot, select, switch
from fracheat.layouts.views.shared.view import View
from fracheat.solver.analysis.convergence import MEASURES
from fracheat.solver.analysis.study_plan import REFINEMENTS

AGAINST = {"step": "Step", "time": "Computing time"}
_OPTIONS = {
    "against": "step",
    "refine": "tau",
    "measure": "max",
    "levels": "5",
    "graded": "yes",
    "alphas": "",
    "orders": "",
    "gradings": "",
}


def _choice(key: str, label: str, options: dict[str, str]) -> Component:
    name = f"option-{key}"
    return html.Div(
        [html.Label(label, htmlFor=f"select-{name}"), select(name, label, options), message_for(name)],
        className="field",
    )


def _panels() -> list[Component]:
    against = switch("option-against", "Plot the error against", AGAINST)
    options = [
        _choice("refine", "Refine", REFINEMENTS),
        _choice("measure", "Error", MEASURES),
        _choice("levels", "Meshes", {str(count): str(count) for count in range(3, 9)}),
        _choice("graded", "Grading", {"yes": "add the best", "": "as in the problem"}),
        labelled_box("option-gradings", "Gradings", "One curve for each; best is the best one", placeholder="1 2 best"),
        labelled_box("option-alphas", "Several α", "One curve for each", placeholder="0.25 0.5 0.75"),
        labelled_box("option-orders", "Several s", "One curve for each", placeholder="0.25 0.75"),
    ]
    exports = [button("CSV", "download", value="convergence.csv"), button("LaTeX", "download", value="convergence.tex")]
    return [
        html.Div(options, id="study-options", className="panel banner"),
        panel(
            "study",
            "Convergence",
            plot("study", "The error against the step or the computing time, on log-log axes"),
            tools=against,
        ),
        panel("orders", "Orders", html.Div(id="study-summary", className="prose"), tools=exports),
    ]


VIEW = View("convergence", "Convergence", _panels, _OPTIONS, {"study": "Convergence"}, fills_in=True)
