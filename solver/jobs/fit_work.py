"""What workers do for a fit and its view. Arrays and files reach them as text, since a task is JSON."""

import base64
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fitting.coverage import outside, with_measured_start
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.outcome import Model, Outcome
from fracheat.solver.fitting.prediction import Points, predict, quick_twin
from fracheat.solver.fitting.reading import Reading, read_measurements
from fracheat.solver.fitting.reading_curves import curve_points
from fracheat.solver.fitting.target import Target
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.progress import Progress
from fracheat.solver.tables.workbook_file import sheet_names


@dataclass(frozen=True, eq=False)
class Attempt:
    """A problem as it stands, against the data."""

    obstacle: Caution | None  # if so, there is nothing else
    curves: Floats | None = None  # at the `curve_points`
    model: Model | None = None


@dataclass(frozen=True, eq=False)
class DrawnFit:
    outcome: Outcome
    curves: Floats | None  # None if it could not be solved at the `curve_points`
    classical: Floats | None


def predicted(problem: Problem, points: str, progress: Progress) -> Floats:
    return predict(problem, Points.from_text(points), progress)


def read_upload(
    _: Problem, content: str, roles: list[str] | None, layout: str | None, progress: Progress, sheet: str | None = None
) -> Reading:
    """If a workbook of several sheets is refused, the Reading has no columns, so that a sheet can still be chosen."""
    file = base64.b64decode(content)
    try:
        return read_measurements(file, roles, layout, sheet)
    except ProblemError as error:
        if roles or layout or len(sheets := sheet_names(file)) < 2:
            raise
        return Reading(None, [], [], "long", [], 0, [], [], error.cause, sheets, sheet or "")


def attempt(problem: Problem, data: Measurements, from_profile: bool, progress: Progress) -> Attempt:
    """One solve serves the curves and the rows. The data are worth showing even where it fails."""
    if caution := outside(problem, data):
        return Attempt(caution)
    try:
        if from_profile:
            problem, data = with_measured_start(problem, data)
        target, drawn = Target(data), curve_points(problem, data)
        pairs = zip((drawn.t, *drawn.places), (target.points.t, *target.points.places), strict=True)
        t, *places = map(np.concatenate, pairs)
        both = Points.of(Measurements(t, tuple(places), np.zeros(len(t))))
        found = predict(quick_twin(problem, both), both, progress)[both.rows]
    except ProblemError as error:
        return Attempt(Caution(error.key, error.cause))
    except ConvergenceError as error:
        return Attempt(Caution("model", f"could not be solved: {error}"))
    curves, at_points = np.split(found, [len(drawn.t)])
    return Attempt(None, curves, Model({}, at_points[target.points.rows], target.rms(at_points)))
