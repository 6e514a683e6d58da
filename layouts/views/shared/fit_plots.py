"""The Fit view's two plots, and the misfit above them."""

from typing import Any

from fracheat.layouts.elements.figures import scientific
from fracheat.layouts.reports.fit_figures import fit_figure, residual_figure
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.summary import FittedModel
from fracheat.solver.support.arrays import Floats


def data_plots(data: Measurements) -> dict[str, Any]:
    return {"figures": {"measured": fit_figure(data, None)}, "text": {"fit-misfit": ""}}


def model_plots(
    data: Measurements,
    whose: str,
    model: FittedModel,
    curves: Floats | None,
    other: Floats | None = None,
    name: str = "classical",
) -> dict[str, Any]:
    """The residuals stand under the data, on the same axis, and the plot above them names the colours."""
    measured, residuals = fit_figure(data, curves, other, name), residual_figure(data, model.fitted)
    margin = max(measured["layout"]["margin"], residuals["layout"]["margin"], key=lambda own: own["l"])
    measured["layout"]["margin"] = margin
    residuals["layout"] |= {"showlegend": False, "margin": margin}
    return {
        "figures": {"measured": measured, "residuals": residuals},
        "text": {"fit-misfit": f"{whose}: misfit {scientific(model.rms)}"},
    }
