"""How drift compares with diffusion across one cell. Past 2, the scheme adds diffusion and is of first order."""

from typing import NamedTuple

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.operators.term import neighbour_weights
from fracheat.solver.support.arrays import open_mesh, spread

_SAMPLED = {1: 2049, 2: 65, 3: 17}  # points along each axis


class Peclet(NamedTuple):
    number: float  # the largest
    added: float  # the most diffusivity that a link gains


@np.errstate(all="ignore")
def cell_peclet(equation: Equation) -> Peclet:
    """Return the largest cell Péclet number at a few times, and the diffusivity that upwinding adds.

    A D that depends on u counts at its largest over the data's range, since a dry region carries nothing.
    """
    if not equation.velocity:
        return Peclet(0.0, 0.0)
    grid, diffusivity = equation.grid, equation.diffusivity
    mesh = open_mesh([x[spread(len(x), _SAMPLED[grid.dim])] for x in grid.axes])
    states = np.linspace(*equation.data_range, 5) if "u" in diffusivity.depends_on else [0.0]
    nearest = neighbour_weights(equation.terms, grid.spacing)
    number = added = 0.0
    for t in equation.T * np.array([0.07, 0.3, 0.62, 1]):
        D = np.max(np.broadcast_arrays(*(diffusivity.at_u(float(u)).unchecked(*mesh, t) for u in states)), axis=0)
        for velocity, h, weight in zip(equation.velocity, grid.spacing, nearest, strict=True):
            carried, diffused = np.abs(velocity.unchecked(*mesh, t)) * h, np.maximum(D, 0) * weight * h**2
            number = np.fmax.reduce(carried / diffused, axis=None, initial=number)
            added = np.fmax.reduce(carried / 2 - diffused, axis=None, initial=added)
    return Peclet(float(f"{number:.9g}"), float(added))
