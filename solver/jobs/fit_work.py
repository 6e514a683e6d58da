"""The functions of a fit's tasks: read the files, try the problem on the data, fit it, fit a rival, and predict."""

import base64
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.fitting.contest import fit_contender
from fracheat.solver.fitting.coverage import outside, with_measured_start
from fracheat.solver.fitting.curves import classical_curves, curves_of, drawn_series
from fracheat.solver.fitting.fit import fitted_problem, run_fit
from fracheat.solver.fitting.forecast import FittedStudy
from fracheat.solver.fitting.measurements import Measurements, Points
from fracheat.solver.fitting.numbers import with_values
from fracheat.solver.fitting.prediction import BatchSolver, predict
from fracheat.solver.fitting.questions import Answer, DiffusivityCurve, Question, answer, diffusivity_curve
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.reading.several import read_study
from fracheat.solver.fitting.resolution import LOOSE, Resolution
from fracheat.solver.fitting.rival_fit import rivals_that_apply
from fracheat.solver.fitting.summary import FitProgress, FitSummary, FittedModel, RivalFit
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
    curves: Floats | None = None  # as `model_curves` gives them
    model: FittedModel | None = None


@dataclass(frozen=True, eq=False)
class DrawnFit:
    outcome: FitSummary
    curves: Floats
    classical: Floats | None
    diffusivity: DiffusivityCurve | None
    rivals: list[str]  # the built-in ones that apply


@dataclass(frozen=True, eq=False)
class DrawnRival:
    fit: RivalFit
    curves: Floats | None = None


def read_upload(contents: dict[str, str], progress: Progress, **options: Any) -> ParsedTable:
    """Return the measurements in some files, which come as base64 by their labels. `options` are `read_study`'s.

    If a workbook of several sheets is refused, the ParsedTable has no columns, so that a sheet can still be chosen.
    """
    first, *others = files = [base64.b64decode(content) for content in contents.values()]
    try:
        return read_study(dict(zip(contents, files, strict=True)) if others else first, **options)
    except ProblemError as error:
        if options.get("roles") or options.get("layout") or len(sheets := sheet_names(first)) < 2:
            raise
        return ParsedTable(None, [], [], "long", [], 0, [], [], error.cause, sheets, options.get("sheet") or "")


def attempt(problem: Problem, data: Measurements, from_profile: bool, progress: Progress) -> Attempt:
    """Return the curves and the misfit from rough solves, or their obstacle: the data are worth showing anyway."""
    if caution := outside(problem, data):
        return Attempt(caution)
    try:
        if from_profile:
            problem, data = with_measured_start(problem, data)
        plans, curves, fitted = {id(part): plan for part, _, plan in drawn_series(data)}, [], np.empty(len(data.t))
        for part, rows in zip(data.parts, data.rows_of, strict=True):
            drawn = [plans[id(part)].points()] if id(part) in plans else []
            columns = zip(*((own.t, *own.places) for own in (part, *drawn)), strict=True)
            both = Points.distinct(*map(np.concatenate, columns), observable=part.observable)
            own = with_values(problem, {}, part.experiment)
            found = predict(Resolution.first(equation_of(own), part.is_mass, LOOSE).applied(own), both, progress)
            fitted[rows], between = np.split(found.values[both.rows], [len(rows)])
            curves.append(between)
    except ProblemError as error:
        return Attempt(Caution(error.key, error.cause))
    except ConvergenceError as error:
        return Attempt(Caution("model", f"could not be solved: {error}"))
    target = WeightedData(data)
    return Attempt(None, np.concatenate(curves), FittedModel({}, fitted, target.rms(target.at_points(fitted))))


def drawn_fit(
    problem: Problem,
    data: Measurements,
    from_profile: bool,
    free: list[Any],
    scheduler: SchedulerProxy,
    report: Callable[[FitProgress], object],
    separate: tuple[str, ...] = (),
    errors: str = "absolute",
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
    return with_curves(
        problem, data, run_fit(problem, data, dict(free), solver, on_step, math.inf, separate, errors), solver
    )


def with_curves(problem: Problem, data: Measurements, outcome: FitSummary, solver: BatchSolver) -> DrawnFit:
    fitted, is_finished = fitted_problem(problem, outcome, data), outcome.uncertainty is not None
    return DrawnFit(
        outcome,
        curves_of(fitted, outcome.best, data, solver),
        classical_curves(fitted, outcome, data, solver),
        diffusivity_curve(FittedStudy.of(problem, data, outcome), data) if is_finished else None,
        rivals_that_apply(problem, data, outcome) if is_finished else [],
    )


def drawn_rival(
    problem: Problem, data: Measurements, summary: FitSummary, options: dict[str, Any], progress: Progress
) -> DrawnRival:
    """Return the fit of a Contender with these `options`. It does all its solves itself."""
    fit = fit_contender(problem, data, summary, options, progress)
    return DrawnRival(fit, curves_of(Problem.from_dict(fit.keys), fit.model, data) if fit.model else None)


def answered(
    problem: Problem, data: Measurements, summary: FitSummary, question: list[str], progress: Progress
) -> Answer:
    return answer(FittedStudy.of(problem, data, summary), Question(*question), data)
