"""`fracheat.fit` and its result. What they need is imported on first use, so that `import fracheat` stays quick."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from fracheat.solver.fitting.measurements import Measurements
    from fracheat.solver.fitting.outcome import Outcome, Step

_HOW_TO_ASSIGN = (
    "Name them t, and either x (y, z) with u, or mass; sigma and replicate are optional. "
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
) -> FitResult:
    """Fit the numbers named in `free` to measurements, starting from the problem's own values.

    `data` is the path of a CSV file or a workbook, or a mapping of columns such as a DataFrame: t, and either
    x (y, z) with u, or mass for ∫u. sigma and replicate are optional. `free` may map names to (low, high).
    With `initial_from_data`, the earliest profile becomes u₀. `progress(done, total)` cancels by raising.
    `sheet` names the sheet of a workbook that has several tables.
    """
    from fracheat.callbacks.notebook.fit_inputs import fit_inputs
    from fracheat.solver.fitting.fit import run_fit
    from fracheat.solver.fitting.reading import read_measurements

    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, as from Problem.load(path), not {type(problem).__name__}")
    if not isinstance(initial_from_data, bool):
        raise ProblemError("initial_from_data", f"must be True or False, not {type(initial_from_data).__name__}")
    if progress is not None and not callable(progress):
        raise ProblemError("progress", f"must be a function of (done, total), not {type(progress).__name__}")
    if sheet is not None and not isinstance(sheet, str):
        raise ProblemError("sheet", f"must be the name of a sheet, not {type(sheet).__name__}")

    def report(step: Step) -> None:
        if progress:
            progress(min(round(100 * step.share), 99), 100)

    reading = read_measurements(data, sheet=sheet)
    inputs = fit_inputs(problem, reading, initial_from_data, False, _HOW_TO_ASSIGN, "")
    outcome = run_fit(inputs.problem, inputs.data, free, report=report)
    if progress:
        progress(100, 100)
    notes = [note for note in reading.notes if note not in reading.warnings]
    result = FitResult(inputs.problem, inputs.data, outcome, reading.warnings + inputs.warnings, notes)
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=2)
    return result


class FitResult:
    """What `fit` returns."""

    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]  # at 95%
    rms: float  # of the residuals; with replicates, of their mean at each point
    warnings: list[str]
    verdict: str
    is_anomalous: bool | None  # whether the model beats itself with α = s = 1; None if there is no verdict

    def __init__(
        self, start: Problem, data: Measurements, outcome: Outcome, cautions: list[str], notes: Iterable[str] = ()
    ) -> None:
        """`cautions` are the warnings from before the fit, and `notes` say how the data were read."""
        from fracheat.layouts.reports.fit_text import summary
        from fracheat.solver.fitting.fit import fitted_problem

        self.values = {name: float(value) for name, value in outcome.best.values.items()}
        self.intervals = {name: (float(low), float(high)) for name, (low, high) in outcome.intervals.items()}
        self.rms, self.warnings = float(outcome.best.rms), [*cautions, *outcome.warnings]
        self.verdict = outcome.verdict
        self.is_anomalous = None if outcome.is_anomalous is None else bool(outcome.is_anomalous)
        self._problem: Problem | None = fitted_problem(start, outcome)
        self._summary = "\n\n".join(filter(None, [summary(outcome), " ".join(notes)]))
        self._parts: tuple[Problem, Measurements, Outcome] | None = start, data, outcome
        self._figure: dict[str, Any] = {}

    @property
    def problem(self) -> Problem:
        """With the fitted values, and the tolerance or the mesh that the fit used."""
        if self._problem is None:
            raise ProblemError("problem", "had callables, which the pickle of this result left out")
        return self._problem

    def plot(self) -> Figure:
        """The data, the model, and the classical model dashed."""
        from fracheat.callbacks.notebook.plotly_figure import plotly_figure

        return plotly_figure(self._drawn())

    def _drawn(self) -> dict[str, Any]:
        from fracheat.layouts.reports.fit import fit_figure
        from fracheat.solver.fitting.model_curves import model_curves

        if self._parts is not None:
            curves = model_curves(*self._parts)
            if curves[0] is None:
                warnings.warn("The model could not be solved between the data, so it is not drawn.", stacklevel=3)
            self._figure, self._parts = fit_figure(self._parts[1], *curves), None
        return self._figure

    def __getstate__(self) -> dict[str, Any]:
        """Plain values, which name no class that a later release might move."""
        self._drawn()
        try:
            pickle.dumps(self._problem)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_problem": None}
        return vars(self)

    def __repr__(self) -> str:
        return "\n".join([self._summary, *(f"Warning: {warning}" for warning in self.warnings)])
