"""The functions of the Fit view's tasks: read the file, try the problem on the data, and fit it."""

import base64
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fitting.coverage import outside, with_measured_start
from fracheat.solver.fitting.curves import curve_points
from fracheat.solver.fitting.fit import model_curves, run_fit
from fracheat.solver.fitting.measurements import Measurements, Points
from fracheat.solver.fitting.prediction import predict
from fracheat.solver.fitting.reading.read import ParsedTable, read_measurements
from fracheat.solver.fitting.reading.units import TargetUnits
from fracheat.solver.fitting.resolution import LOOSE, Resolution
from fracheat.solver.fitting.summary import FitProgress, FitSummary, FittedModel
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.jobs.fit_solves import solver_through
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress
from fracheat.solver.tables.workbook_file import sheet_names

_REPORT_EVERY = 0.3  # seconds; each report costs the server two figures


@dataclass(frozen=True, eq=False)
class Attempt:
    """What the problem predicts for the data with its present values."""

    obstacle: Caution | None  # if so, there is nothing else
    curves: Floats | None = None  # at the `curve_points`
    model: FittedModel | None = None


@dataclass(frozen=True, eq=False)
class DrawnFit:
    outcome: FitSummary
    curves: Floats | None  # None if it could not be solved at the `curve_points`
    classical: Floats | None


def read_upload(
    content: str,
    roles: list[str] | None,
    layout: str | None,
    sheet: str | None,
    progress: Progress,
    target: TargetUnits | None = None,
    observables: dict[str, str] | None = None,
) -> ParsedTable:
    """Return the measurements in a file, which comes as base64.

    If a workbook of several sheets is refused, the ParsedTable has no columns, so that a sheet can still be chosen.
    """
    file = base64.b64decode(content)
    try:
        return read_measurements(file, roles, layout, sheet, target, observables)
    except ProblemError as error:
        if roles or layout or len(sheets := sheet_names(file)) < 2:
            raise
        return ParsedTable(None, [], [], "long", [], 0, [], [], error.cause, sheets, sheet or "")


def attempt(problem: Problem, data: Measurements, from_profile: bool, progress: Progress) -> Attempt:
    """Return the curves and the misfit from one rough solve, or its obstacle: the data are worth showing anyway."""
    if caution := outside(problem, data):
        return Attempt(caution)
    try:
        if from_profile:
            problem, data = with_measured_start(problem, data)
        target, drawn = WeightedData(data), curve_points(problem, data)
        pairs = zip((drawn.t, *drawn.places), (target.points.t, *target.points.places), strict=True)
        both = Points.distinct(*map(np.concatenate, pairs), observable=data.observable)
        rough = Resolution.first(equation_of(problem), data.is_mass, LOOSE).applied(problem)
        found = predict(rough, both, progress).values[both.rows]
    except ProblemError as error:
        return Attempt(Caution(error.key, error.cause))
    except ConvergenceError as error:
        return Attempt(Caution("model", f"could not be solved: {error}"))
    curves, at_points = np.split(found, [len(drawn.t)])
    return Attempt(None, curves, FittedModel({}, at_points[target.points.rows], target.rms(at_points)))


def drawn_fit(
    problem: Problem,
    data: Measurements,
    from_profile: bool,
    free: list[Any],
    scheduler: SchedulerProxy,
    report: Callable[[FitProgress], object],
) -> DrawnFit:
    """Return the fit with its curves. This runs in a planner, which hands every solve to the workers."""
    last_report = -math.inf

    def on_step(step: FitProgress) -> None:
        nonlocal last_report
        if time.monotonic() - last_report >= _REPORT_EVERY:
            last_report = time.monotonic()
            report(step)

    if caution := outside(problem, data):
        raise ProblemError(caution.key, caution.cause)
    if from_profile:
        problem, data = with_measured_start(problem, data)
    solver = solver_through(scheduler.solve, scheduler.settings())
    outcome = run_fit(problem, data, dict(free), solver, on_step)
    return DrawnFit(outcome, *model_curves(problem, data, outcome, solver))
