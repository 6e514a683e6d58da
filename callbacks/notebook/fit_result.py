"""What `fracheat.fit` returns. What it needs is imported on first use, so that `import fracheat` stays quick."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from fracheat.solver.fields.validation import choice
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.pickling import PickledAsData

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from fracheat.solver.fitting.forecast import FittedStudy, Forecast
    from fracheat.solver.fitting.measurements import Measurements
    from fracheat.solver.fitting.summary import FitSummary, RivalFit


class Rival(PickledAsData, stored_as="Rival"):
    """Another explanation of a fit's data, as `FitResult.rivals` lists them.

    Attributes
    ----------
    name : str
        Such as "sphere" or "layers", or the name that you gave it.
    values : dict
        Its fitted numbers.
    misfit, score : float or None
        As the result's `rms` and `score`. None if it was not tried.
    problem : Problem or None
        With its fitted values, to adopt it.
    not_tried : str
        Why it has no fit. It is empty if it has one.
    """

    def __init__(self, fit: RivalFit) -> None:
        self.name, self.score, self.not_tried = fit.name, fit.score, fit.not_tried
        self.values = dict(fit.model.values) if fit.model else {}
        self.misfit = float(fit.model.rms) if fit.model else None
        self.problem = Problem.from_dict(fit.keys) if fit.model else None

    def _to_plain(self) -> dict[str, Any]:
        return vars(self) | ({} if _pickles(self.problem) else {"problem": None})

    def __repr__(self) -> str:
        found = (
            f"not tried, since {self.not_tried}"
            if self.not_tried
            else f"misfit {self.misfit:.3g}, score {self.score:.1f}"
        )
        return f"<rival {self.name!r}: {found}>"


class FitResult(PickledAsData, stored_as="FitResult"):
    """The fitted numbers with their intervals and the verdict, as `fit` returns them.

    Attributes
    ----------
    values : dict
        Each free number, in the problem's units.
    intervals : dict
        The 95% interval ``(low, high)`` of each.
    rms : float
        The root mean square of the residuals, in the unit of the data. With replicates, it is that of their means.
    warnings : list of str
        The reasons to doubt the fit, and what the reader left out or reinterpreted.
    verdict : str
        Which explanations are left, what the model was compared with, and how large any anomaly is.
    is_anomalous : bool or None
        Whether the model beats itself with α = s = 1. None if there is no verdict.
    finished : bool
        False if `seconds` ran out. There are then no intervals, no verdict and no predictions.
    covariance : ndarray or None
        Of the values, in their order. It is widened as the intervals are.
    residuals : ndarray or None
        The data less the model, for each row.
    chi2 : float or None
        The sum of their squares, each over its sigma² if the data have one, or over its value² if errors are relative.
    score : float or None
        Akaike's corrected criterion. Of two fits to the same data, the lower is the better.
    units : dict
        The unit of each value, if the problem has `units`. It is empty for a pure number, and where none follows.
    rivals : list
        The other explanations, the best first. Each has its `name`, `values`, `misfit`, `score` and `problem`, or else
        says why it was `not_tried`.
    plausible : list of str
        The names of those within 6 of the best score, the best first. Your own model is "fitted".
    """

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    rms: float
    warnings: list[str]
    verdict: str
    is_anomalous: bool | None
    finished: bool
    covariance: Floats | None = None
    residuals: Floats | None
    chi2: float | None
    score: float | None
    units: dict[str, str]
    rivals: list[Rival]
    plausible: list[str]

    def __init__(
        self, start: Problem, data: Measurements, outcome: FitSummary, cautions: list[str], notes: Iterable[str] = ()
    ) -> None:
        """`cautions` are the warnings from before the fit, and `notes` say how the data were read."""
        from fracheat.layouts.reports.fit_text import values_text, verdict_text
        from fracheat.solver.fitting.fit import fitted_problem
        from fracheat.solver.fitting.forecast import FittedStudy
        from fracheat.solver.fitting.noise import chi_squared
        from fracheat.solver.fitting.ranking import score_of
        from fracheat.solver.fitting.rival_fit import weighted_as_fitted

        self.values = {name: float(value) for name, value in outcome.best.values.items()}
        self.intervals = {name: (float(low), float(high)) for name, (low, high) in outcome.intervals.items()}
        self.rms, self.warnings = float(outcome.best.rms), [*cautions, *outcome.warnings]
        self.verdict, self.units, self.plausible = outcome.verdict, dict(outcome.units), list(outcome.plausible)
        self.is_anomalous = None if outcome.is_anomalous is None else bool(outcome.is_anomalous)
        self.finished, self.residuals = outcome.uncertainty is not None, data.values - outcome.best.fitted
        target = weighted_as_fitted(data, outcome)
        self.chi2, self.score = chi_squared(target.data, self.residuals), score_of(target, outcome.best)
        self.rivals = list(map(Rival, outcome.rivals))
        self._problem: Problem | None = fitted_problem(start, outcome, data)
        if outcome.uncertainty:
            study = FittedStudy.of(start, data, outcome)
            self.covariance, self._uncertainty = np.array(study.known.covariance), asdict(study.known)
            self._experiments, self._left = list(map(asdict, study.experiments)), study.rivals
        self._summary = "\n\n".join(filter(None, [values_text(outcome), verdict_text(outcome, data), " ".join(notes)]))
        self._parts: tuple[Problem, Measurements, FitSummary] | None = start, data, outcome
        self._figure: dict[str, Any] = {}
        self._figures: dict[str, dict[str, Any]] = {}

    @property
    def problem(self) -> Problem:
        """The problem with the fitted values, and with the tolerance or the mesh that the fit used."""
        if self._problem is None:
            raise ProblemError("problem", "had callables, which the pickle of this result left out")
        return self._problem

    def predict(self, formula: str, /, **given: Any) -> tuple[Any, Any, Any]:
        """Return what the fitted model predicts, with its 95% interval.

        Parameters
        ----------
        formula : str
            "u", "diffusivity", or any formula in the observables and the parameters.
        **given : array_like
            The times ``t``, which may pass T; ``x``, ``y``, ``z`` and ``u`` as far as they are needed; and new values
            for parameters that were not fitted, such as the size of another sample. ``experiment`` takes the
            conditions and the separate values of one that was fitted.

        Returns
        -------
        tuple
            The value, the low end and the high end, each in the shape of the coordinates.

        Raises
        ------
        ProblemError
            If the formula or an argument is invalid, or the fit is unfinished.

        Warns
        -----
        UserWarning
            If the explanations that are left disagree on it.
        """
        return _issued(self._study().predicted(formula, given))

    def time_when(self, name: str, level: float, /, **given: Any) -> tuple[float, float, float] | None:
        """Return the first time at which an observable of the fitted model reaches a level, with its 95% interval.

        Parameters
        ----------
        name : str
            One of the problem's `observe`, or "mass".
        level : float
            In the observable's own unit.
        **given : float
            New values for parameters that were not fitted, or an ``experiment``.

        Returns
        -------
        tuple or None
            The time, the low end and the high end. None if the level is not reached by 65,536 times T.

        Raises
        ------
        ProblemError
            If there is no such observable, an argument is invalid, or the fit is unfinished.
        """
        return _issued(self._study().crossing(name, level, given))

    def _study(self) -> FittedStudy:
        from fracheat.solver.fitting.forecast import FittedStudy
        from fracheat.solver.fitting.measurements import Experiment
        from fracheat.solver.fitting.summary import Uncertainty

        if (plain := vars(self).get("_uncertainty")) is None:
            raise ProblemError("fit", "has no covariance, since it is unfinished or was saved without one; fit again")
        return FittedStudy(
            self.problem, Uncertainty(**plain), [Experiment(**own) for own in self._experiments], self._left
        )

    def plot(self, what: str | None = None) -> Figure:
        """Draw the data, the fitted model, and the classical model dashed.

        Parameters
        ----------
        what : str, optional
            A rival's name, to draw that dashed instead; "residuals"; or "diffusivity" for D(u) in its 95% band.

        Returns
        -------
        plotly.graph_objects.Figure

        Raises
        ------
        ProblemError
            If the fit has no such figure.
        """
        from fracheat.callbacks.notebook.plotly_figure import plotly_figure

        return plotly_figure(self._drawn(what))

    def _drawn(self, what: str | None) -> dict[str, Any]:
        """Return a figure as plain data. The first call for it solves for its curves."""
        from fracheat.layouts.reports.fit_named_figures import figure_names, named_figure

        if what is None:
            self._figure = self._figure or (named_figure(*self._parts, None) if self._parts else {})
            return self._figure
        names = figure_names(*self._parts) if self._parts else list(self._figures)
        if choice("what", what, names) not in self._figures and self._parts:
            self._figures[what] = named_figure(*self._parts, what)
        return self._figures[what]

    def _to_plain(self) -> dict[str, Any]:
        """Return the attributes, with the figures in place of the fit's inner objects."""
        from fracheat.layouts.reports.fit_named_figures import figure_names

        for what in [None, *figure_names(*self._parts)] if self._parts else ():
            self._drawn(what)
        return vars(self) | {"_parts": None} | ({} if _pickles(self._problem) else {"_problem": None, "_left": []})

    def _from_plain(self, data: dict[str, Any]) -> None:
        """Fill in what an older result lacks."""
        nothing = dict.fromkeys(("covariance", "residuals", "chi2", "score"))
        self._set(nothing | {"finished": True, "units": {}, "rivals": [], "plausible": ["fitted"]})
        self._set({"_figures": {}, "_experiments": [{}], "_left": []} | data)

    def __repr__(self) -> str:
        return "\n".join([self._summary, *(f"Warning: {warning}" for warning in self.warnings)])


def _pickles(value: object) -> bool:
    try:
        pickle.dumps(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _issued(forecast: Forecast) -> Any:
    for warning in forecast.warnings:
        warnings.warn(warning, stacklevel=3)
    return forecast.band
