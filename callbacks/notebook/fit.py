"""`fracheat.fit` and its result. What they need is imported on first use, so that `import fracheat` stays quick."""

from __future__ import annotations

import math
import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from fracheat.solver.fields.validation import number_in
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from fracheat.solver.fitting.measurements import Measurements
    from fracheat.solver.fitting.summary import FitProgress, FitSummary, Uncertainty

_HOW_TO_ASSIGN = (
    "Name them t, and either x (y, z) with u, or mass, or an observable; sigma and replicate are optional. "
    "Or pass a mapping of columns with those names"
)


def fit(
    problem: Problem,
    data: Any,
    free: Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
    *,
    initial_from_data: bool = False,
    progress: Progress | None = None,
    sheet: str | None = None,
    seconds: float | None = None,
    on_step: Callable[[dict[str, float], float], object] | None = None,
) -> FitResult:
    """Fit some numbers of a problem to measurements, by least squares.

    Parameters
    ----------
    problem : Problem
        The model. Its own values are the start of the search.
    data : path, mapping or DataFrame
        A CSV file, a workbook, or columns by name, in the problem's units: t, and either x (y, z) with u, or mass for
        ∫u, or the name of an observable. The columns sigma and replicate are optional.
    free : list of str, or dict
        The numbers to fit: "alpha", "s", a number of a term or names of `parameters`. A dict maps each to its bounds
        ``(low, high)``, where None leaves an end open. α stays within (0, 1] unless its bounds say otherwise.
    initial_from_data : bool, default False
        Take the earliest measured profile as u₀.
    progress : callable, optional
        Called often as ``progress(done, total)``. To cancel, raise from it: the exception passes through.
    sheet : str, optional
        The sheet to read, in a workbook that has several tables.
    seconds : float, optional
        After so long, and the solves that are under way, it returns the best so far, with `finished` False.
    on_step : callable, optional
        Called as ``on_step(values, misfit)`` with the best so far, after each batch of solves.

    Returns
    -------
    FitResult

    Raises
    ------
    ProblemError
        If the data cannot be read or lie outside the problem, `free` is invalid, or the start cannot be solved.

    Warns
    -----
    UserWarning
        If the reader left out or reinterpreted some data, or there is a reason to doubt the fit.

    Examples
    --------
    These data decay like exp(−0.3·t).

    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity="D", initial="sin(x)", parameters={"D": 1},
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=4, tolerance=1e-6,
    ... )
    >>> data = {"t": [0.5, 1, 2, 3, 4], "mass": [1.72, 1.48, 1.10, 0.81, 0.60]}
    >>> print(f"{fracheat.fit(rod, data, free=['D']).values['D']:.2f}")
    0.30
    """
    from fracheat.callbacks.notebook.fit_inputs import fit_inputs
    from fracheat.solver.fitting.fit import run_fit
    from fracheat.solver.fitting.reading.read import read_measurements
    from fracheat.solver.fitting.reading.units import observables_of, target_units

    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, as from Problem.load(path), not {type(problem).__name__}")
    if not isinstance(initial_from_data, bool):
        raise ProblemError("initial_from_data", f"must be True or False, not {type(initial_from_data).__name__}")
    if progress is not None and not callable(progress):
        raise ProblemError("progress", f"must be a function of (done, total), not {type(progress).__name__}")
    if sheet is not None and not isinstance(sheet, str):
        raise ProblemError("sheet", f"must be the name of a sheet, not {type(sheet).__name__}")
    if on_step is not None and not callable(on_step):
        raise ProblemError("on_step", f"must be a function of (values, misfit), not {type(on_step).__name__}")
    limit = math.inf if seconds is None else number_in("seconds", seconds, 1e-9, 1e9)

    def report(step: FitProgress) -> None:
        if on_step:
            on_step(dict(step.best.values), step.best.rms)
        if progress:
            progress(min(round(100 * step.share), 99), 100)

    reading = read_measurements(data, sheet=sheet, target=target_units(problem), observables=observables_of(problem))
    inputs = fit_inputs(problem, reading, initial_from_data, False, _HOW_TO_ASSIGN, "")
    outcome = run_fit(inputs.problem, inputs.data, free, report=report, seconds=limit)
    if progress:
        progress(100, 100)
    notes = [note for note in reading.notes if note not in reading.warnings]
    result = FitResult(inputs.problem, inputs.data, outcome, reading.warnings + inputs.warnings, notes)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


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
        What the model was compared with, and the outcome.
    is_anomalous : bool or None
        Whether the model beats itself with α = s = 1. None if there is no verdict.
    finished : bool
        False if `seconds` ran out. There are then no intervals, no verdict and no predictions.
    covariance : ndarray or None
        Of the values, in their order. It is widened as the intervals are.
    residuals : ndarray or None
        The data less the model, for each row.
    chi2 : float or None
        The sum of their squares, each over its sigma² if the data have one.
    score : float or None
        Akaike's corrected criterion. Of two fits to the same data, the lower is the better.
    """

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    rms: float
    warnings: list[str]
    verdict: str
    is_anomalous: bool | None
    # These defaults serve results that were pickled without them.
    finished: bool = True
    covariance: Floats | None = None
    residuals: Floats | None = None
    chi2: float | None = None
    score: float | None = None

    def __init__(
        self, start: Problem, data: Measurements, outcome: FitSummary, cautions: list[str], notes: Iterable[str] = ()
    ) -> None:
        """`cautions` are the warnings from before the fit, and `notes` say how the data were read."""
        from fracheat.layouts.reports.fit_text import summary
        from fracheat.solver.fitting.fit import fitted_problem
        from fracheat.solver.fitting.weighted_data import WeightedData

        self.values = {name: float(value) for name, value in outcome.best.values.items()}
        self.intervals = {name: (float(low), float(high)) for name, (low, high) in outcome.intervals.items()}
        self.rms, self.warnings = float(outcome.best.rms), [*cautions, *outcome.warnings]
        self.verdict = outcome.verdict
        self.is_anomalous = None if outcome.is_anomalous is None else bool(outcome.is_anomalous)
        self.finished, self.residuals = outcome.uncertainty is not None, data.values - outcome.best.fitted
        length = math.hypot(*(self.residuals / (1 if data.sigma is None else data.sigma)))
        self.chi2 = length * length  # which may overflow, quietly
        self.score = WeightedData(data).score(outcome.best.fitted, len(self.values))
        if outcome.uncertainty:
            self.covariance, self._uncertainty = np.array(outcome.uncertainty.covariance), asdict(outcome.uncertainty)
        self._problem: Problem | None = fitted_problem(start, outcome)
        self._summary = "\n\n".join(filter(None, [summary(outcome), " ".join(notes)]))
        self._parts: tuple[Problem, Measurements, FitSummary] | None = start, data, outcome
        self._figure: dict[str, Any] = {}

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
            for parameters that were not fitted, such as the size of another sample.

        Returns
        -------
        tuple
            The value, the low end and the high end, each in the shape of the coordinates.

        Raises
        ------
        ProblemError
            If the formula or an argument is invalid, or the fit is unfinished.
        """
        from fracheat.solver.fitting.forecast import predicted

        return predicted(self.problem, self._known(), formula, given)

    def time_when(self, name: str, level: float, /, **given: Any) -> tuple[float, float, float] | None:
        """Return the first time at which an observable of the fitted model reaches a level, with its 95% interval.

        Parameters
        ----------
        name : str
            One of the problem's `observe`.
        level : float
            In the observable's own unit.
        **given : float
            New values for parameters that were not fitted.

        Returns
        -------
        tuple or None
            The time, the low end and the high end. None if the level is not reached by 65,536 times T.

        Raises
        ------
        ProblemError
            If there is no such observable, an argument is invalid, or the fit is unfinished.
        """
        from fracheat.solver.fitting.forecast import crossing

        return crossing(self.problem, self._known(), name, level, given)

    def _known(self) -> Uncertainty:
        from fracheat.solver.fitting.summary import Uncertainty

        if (plain := vars(self).get("_uncertainty")) is None:
            raise ProblemError("fit", "has no covariance, since it is unfinished or was saved without one; fit again")
        return Uncertainty(**plain)

    def plot(self) -> Figure:
        """Draw the data, the fitted model, and the classical model dashed.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from fracheat.callbacks.notebook.plotly_figure import plotly_figure

        return plotly_figure(self._drawn())

    def _drawn(self) -> dict[str, Any]:
        """Return the figure as plain data. The first call solves for its curves."""
        from fracheat.layouts.reports.fit import fit_figure
        from fracheat.solver.fitting.fit import model_curves

        if self._parts is not None:
            curves = model_curves(*self._parts)
            if curves[0] is None:
                warnings.warn("The model could not be solved between the data, so it is not drawn.", stacklevel=3)
            self._figure, self._parts = fit_figure(self._parts[1], *curves), None
        return self._figure

    def _to_plain(self) -> dict[str, Any]:
        """Return the attributes, with the figure in place of the fit's inner objects."""
        self._drawn()
        try:
            pickle.dumps(self._problem)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_problem": None}
        return dict(vars(self))

    def __repr__(self) -> str:
        return "\n".join([self._summary, *(f"Warning: {warning}" for warning in self.warnings)])
