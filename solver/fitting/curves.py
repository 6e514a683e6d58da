"""How measurements fall into curves, and the dense points at which the model is drawn through them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.comparison import classical_problem
from fracheat.solver.fitting.measurements import Measurements, Points
from fracheat.solver.fitting.numbers import with_values
from fracheat.solver.fitting.prediction import BatchSolver, solve_serially
from fracheat.solver.fitting.summary import FitSummary, FittedModel
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.errors import ProblemError

MAX_MARKS, MAX_CURVES = 5000, 7  # in one figure
_CURVE_POINTS = 161
_FEWEST = 3  # points that make a curve, on average


class DataCurve(NamedTuple):
    """The rows that differ in only one coordinate, such as one profile."""

    fixed: dict[str, float]  # the coordinates that its rows share
    rows: Integers  # those to show
    dense: Floats  # where the model is drawn, along the axis


@dataclass(frozen=True, eq=False)
class Arrangement:
    """The data as the curves of a figure."""

    along: str  # "t", "x", "y" or "z"; empty if the data are scattered, and then one curve has all rows
    coordinates: dict[str, Floats]
    curves: list[DataCurve]
    count: int  # of the curves in the data, of which some may be left out
    is_log: bool = False

    def points(self) -> Points:
        """Return the points at which the model is drawn, curve after curve; for scattered data, the rows shown."""

        def part(name: str, curve: DataCurve) -> Floats:
            if not self.along:
                return self.coordinates[name][curve.rows]
            return curve.dense if name == self.along else np.full(len(curve.dense), curve.fixed[name])

        columns = (np.concatenate([part(name, curve) for curve in self.curves]) for name in self.coordinates)
        return Points.distinct(*columns)

    def split(self, predicted: Floats) -> list[Floats]:
        """Return the model on each curve, from its values at `points()`."""
        return np.split(np.asarray(predicted)[self.points().rows], len(self.curves))


def drawn_series(data: Measurements) -> list[tuple[Measurements, Integers, Arrangement]]:
    """Return each series that a figure shows, with its rows in the data and its curves."""
    shown = spread(len(data.series), MAX_CURVES)
    return [(data.parts[n], data.rows_of[n], arrange(data.parts[n], len(shown))) for n in shown]


def model_curves(
    problem: Problem, values: Mapping[str, float], data: Measurements, solver: BatchSolver = solve_serially
) -> Floats | None:
    """Return the model at the points of each drawn series in turn, or None if it cannot be solved there."""
    found = []
    for part, _, plan in drawn_series(data):
        (one,) = solver(
            [with_values(problem, values, part.experiment)], replace(plan.points(), observable=part.observable), None
        )
        if isinstance(one, ProblemError):
            return None
        found.append(one.values)
    return np.concatenate(found)


def curves_of(problem: Problem, model: FittedModel, data: Measurements, solver: BatchSolver = solve_serially) -> Floats:
    """Return the curves of a fitted model. If it cannot be solved between the data, they are straight lines."""
    found = model_curves(problem, model.values, data, solver)
    return curves_through(data, model.fitted) if found is None else found


def classical_curves(
    fitted: Problem, summary: FitSummary, data: Measurements, solver: BatchSolver = solve_serially
) -> Floats | None:
    return curves_of(classical_problem(fitted), summary.classical, data, solver) if summary.classical else None


def curves_through(data: Measurements, fitted: Floats) -> Floats:
    """Return the same by straight lines between the model's values at the rows, which costs no solve."""
    found = []
    for _, rows, plan in drawn_series(data):
        scale, own, pieces = np.log if plan.is_log else np.asarray, fitted[rows], list[Floats]()
        for curve in plan.curves:
            if plan.along:
                places, first = np.unique(plan.coordinates[plan.along][curve.rows], return_index=True)
                pieces.append(np.interp(scale(curve.dense), scale(places), own[curve.rows[first]]))
            else:
                pieces.append(own[curve.rows])
        points = plan.points()
        found.append(np.empty(len(points.t)))
        found[-1][points.rows] = np.concatenate(pieces)
    return np.concatenate(found)


def arrange(data: Measurements, among: int = 1) -> Arrangement:
    """Return a series as curves along the coordinate that gives the fewest, or as scattered points.

    It shares the figure's marks and colours `among` so many series.
    """
    coordinates = data.coordinates
    # For each coordinate, the number of the curve along it on which each row lies.
    groups = {name: Points.distinct(*(coordinates | {name: 0 * data.t}).values()).rows for name in coordinates}
    along = min(reversed(groups), key=lambda name: groups[name].max())
    group = groups[along]
    count, distinct = int(group.max()) + 1, len(Points.distinct(data.t, *data.places).t)
    is_field = along != "t" and len(data.places) > 1 and count > MAX_CURVES  # a few of its lines would say little
    if (count > 1 and distinct < _FEWEST * count) or is_field:
        return Arrangement("", coordinates, [DataCurve({}, spread(len(group), MAX_MARKS // among), np.zeros(0))], 1)

    values = coordinates[along]
    low, high = values.min(), values.max()
    is_log = bool(along == "t" and 0 < 100 * low < high and np.median(values) < high / 8)
    # Rounding must not carry a point past a wall.
    dense = np.clip((np.geomspace if is_log else np.linspace)(low, high, _CURVE_POINTS), low, high)
    shown = spread(count, MAX_CURVES // among)
    curves = []
    for rows in (np.flatnonzero(group == index) for index in shown):
        fixed = {name: float(own[rows[0]]) for name, own in coordinates.items() if name != along}
        curves.append(DataCurve(fixed, rows[spread(len(rows), MAX_MARKS // (among * len(shown)))], dense))
    return Arrangement(along, coordinates, curves, count, is_log)
