"""The Paper view. Its figures and tables are in reports/paper.py, since the terminal shares them."""

from dash import html
from dash.development.base_component import Component

from fracheat.layouts.reports.paper import CITATION
from fracheat.layouts.views.shared.view import View


def _panels() -> list[Component]:
    lead = html.P(
        [
            f"Section 6 of {CITATION}, recomputed. These are the paper's own problems, whatever yours is. ",
            "Click a number or a point to open one. ",
            html.Strong(id="agreement"),
        ]
    )
    return [lead, *(html.Div(id=f"paper-{name}", className="cards") for name in ("tables", "findings", "plots"))]


VIEW = View("paper", "Paper", _panels, fills_in=True, reads_form=False)
