"""A source or a flux that grows like t⁻ᵇ towards t = 0, with b so near 1 that no mesh takes in what it adds.

The share of its integral that lies before the time ε·T is ε^(1−b). The error estimate's finer steps find that for
a lower b, and miss it too for these.
"""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Side
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import open_mesh, spread
from fracheat.solver.support.caution import Caution

_STEEP = 0.8  # the b above which the error estimate is too low by a factor of about 2 or more
_NOTABLE = 0.01  # as a share of the integral
_SAMPLED = 33  # points along each axis


def singular_start(equation: Equation, field: Field, side: Side | None) -> Caution | None:
    """Return a caution if the time steps miss a notable share of the integral of this source, or flux on `side`."""
    if "t" not in field.depends_on:
        return None
    grid = equation.grid
    points = grid.coordinates if side is None else side.points(grid)
    mesh = open_mesh([x.ravel()[spread(x.size, _SAMPLED)] for x in points])
    earliest, early = (np.abs(field.unchecked(*mesh, share * equation.T)).max() for share in (1e-14, 1e-12))
    b = round(float(np.log10(earliest / early) / 2), 3)
    if not _STEEP < b < np.inf:
        return None
    growth = f"grows like t^-{b:g} towards t = 0"
    if b >= 1:
        return Caution(field.key, f"{growth}, so it adds an infinite amount, and no mesh converges", True)
    t = equation.times / equation.T
    missed = 1 - (1 - b) * float(np.diff(t) @ t[1:] ** -b)
    effect = f"so the time steps miss {missed:.0%} of its integral, and shorter ones help little. Give a tolerance"
    return Caution(field.key, f"{growth}, {effect}", True) if missed > _NOTABLE else None
