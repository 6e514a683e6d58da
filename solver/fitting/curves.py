"""How measurements fall into curves, and the dense points at which the model is drawn through them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fracheat.solver.fitting.coverage import outside
from fracheat.solver.fitting.measurements import Measurements, Points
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


def curve_points(problem: Problem, data: Measurements) -> Points:
    """Return the points of the curves in the fit's figure. Raise ProblemError if the problem does not reach them."""
    if caution := outside(problem, data):
        raise ProblemError(caution.key, caution.cause)
    return replace(arrange(data).points(), observable=data.observable)


def arrange(data: Measurements) -> Arrangement:
    """Return the data as curves along the coordinate that gives the fewest, or as scattered points."""
    coordinates = data.coordinates
    # For each coordinate, the number of the curve along it on which each row lies.
    groups = {name: Points.distinct(*(coordinates | {name: 0 * data.t}).values()).rows for name in coordinates}
    along = min(reversed(groups), key=lambda name: groups[name].max())
    group = groups[along]
    count, distinct = int(group.max()) + 1, len(Points.distinct(data.t, *data.places).t)
    is_field = along != "t" and len(data.places) > 1 and count > MAX_CURVES  # a few of its lines would say little
    if (count > 1 and distinct < _FEWEST * count) or is_field:
        return Arrangement("", coordinates, [DataCurve({}, spread(len(group), MAX_MARKS), np.zeros(0))], 1)

    values = coordinates[along]
    low, high = values.min(), values.max()
    is_log = bool(along == "t" and 0 < 100 * low < high and np.median(values) < high / 8)
    # Rounding must not carry a point past a wall.
    dense = np.clip((np.geomspace if is_log else np.linspace)(low, high, _CURVE_POINTS), low, high)
    shown = spread(count, MAX_CURVES)
    curves = []
    for rows in (np.flatnonzero(group == index) for index in shown):
        fixed = {name: float(own[rows[0]]) for name, own in coordinates.items() if name != along}
        curves.append(DataCurve(fixed, rows[spread(len(rows), MAX_MARKS // len(shown))], dense))
    return Arrangement(along, coordinates, curves, count, is_log)
