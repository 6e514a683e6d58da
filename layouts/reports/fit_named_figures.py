"""The figures of a finished fit, by the names that a notebook asks for. Their curves are solved for here."""

from fracheat.layouts.elements.figures import Figure
from fracheat.layouts.elements.unit_labels import with_units
from fracheat.layouts.reports.fit_figures import diffusivity_figure, fit_figure, residual_figure
from fracheat.solver.fitting.curves import classical_curves, curves_of
from fracheat.solver.fitting.fit import fitted_problem
from fracheat.solver.fitting.forecast import FittedStudy
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.questions import diffusivity_curve
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.problem.problem import Problem, units_of


def figure_names(problem: Problem, data: Measurements, outcome: FitSummary) -> list[str]:
    """Return the names that `named_figure` knows for this fit."""
    has_curve = outcome.uncertainty and diffusivity_curve(FittedStudy.of(problem, data, outcome), data)
    return ["residuals", *["diffusivity"] * bool(has_curve), *(rival.name for rival in outcome.rivals if rival.model)]


def named_figure(problem: Problem, data: Measurements, outcome: FitSummary, name: str | None) -> Figure:
    """Return that figure, or the data with the model and the classical one. `problem` is where the fit started."""
    fitted, rival = (
        fitted_problem(problem, outcome, data),
        next((own for own in outcome.rivals if own.name == name), None),
    )
    if rival is None and name == "residuals":
        figure = residual_figure(data, outcome.best.fitted)
    elif rival is None and name and (curve := diffusivity_curve(FittedStudy.of(problem, data, outcome), data)):
        figure = diffusivity_figure(curve, units_of(fitted).get("diffusivity", ""))
    else:
        own, other = curves_of(fitted, outcome.best, data), classical_curves(fitted, outcome, data)
        if rival and rival.model:
            other = curves_of(Problem.from_dict(rival.keys), rival.model, data)
        figure = fit_figure(data, own, other, rival.title if rival else "classical")
    return with_units(figure, fitted)
