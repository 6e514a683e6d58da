"""A model's curves while its fit runs, when they are not worth a solve."""

import numpy as np

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading_curves import arrange
from fracheat.solver.ground.arrays import Floats


def curves_through(data: Measurements, fitted: Floats) -> Floats:
    """At the `curve_points`, by straight lines between its values at the rows."""
    plan = arrange(data)
    scale = np.log if plan.is_log else np.asarray
    pieces = []
    for curve in plan.curves:
        if plan.along:
            places, first = np.unique(plan.coordinates[plan.along][curve.rows], return_index=True)
            pieces.append(np.interp(scale(curve.dense), scale(places), fitted[curve.rows[first]]))
        else:
            pieces.append(fitted[curve.rows])
    points = plan.points()
    values = np.empty(len(points.t))
    values[points.rows] = np.concatenate(pieces)
    return values
