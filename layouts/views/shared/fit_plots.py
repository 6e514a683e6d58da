"""The Fit view's two plots, and the misfit above them."""

from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import Figure, scientific
from fracheat.layouts.reports.fit_figures import fit_figure, residual_figure
from fracheat.solver.fitting.curves import arrange
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.support.arrays import Floats


def data_plots(data: Measurements) -> dict[str, Any]:
    return {"figures": {"measured": _in_panel(fit_figure(data, None))}, "text": {"fit-misfit": ""}}


def model_plots(
    data: Measurements, whose: str, model: FittedModel, curves: Floats | None, classical: Floats | None = None
) -> dict[str, Any]:
    residuals = residual_figure(data, model.fitted)
    residuals["layout"]["showlegend"] = False  # the other plot names the colours
    figures = {"measured": _in_panel(fit_figure(data, curves, classical)), "residuals": residuals}
    return {"figures": figures, "text": {"fit-misfit": f"{whose}: misfit {scientific(model.rms)}"}}


def _in_panel(figure: Figure) -> Figure:
    """A narrow panel's legend holds two names, and the title says what the marks are."""
    for trace in figure["data"]:
        if trace["name"] == "measured":
            trace["showlegend"] = False
    return figure


def curves_through(data: Measurements, fitted: Floats) -> Floats:
    """The model at the `curve_points`, by straight lines between its values at the rows. That costs no solve."""
    plan = arrange(data)
    scale = np.log if plan.is_log else np.asarray
    pieces: list[Floats] = []
    for curve in plan.curves:
        if plan.along:
            places, first = np.unique(plan.coordinates[plan.along][curve.rows], return_index=True)
            pieces.append(np.interp(scale(curve.dense), scale(places), fitted[curve.rows[first]]))
        else:
            pieces.append(fitted[curve.rows])
    points = plan.points()
    values = np.empty(len(points.t))
    values[points.rows] = np.concatenate(pieces)
    return values
