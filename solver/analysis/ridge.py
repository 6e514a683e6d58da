"""Data that vary in one direction only, like a straight front or a plane wave, evolve by a problem in 1D."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from fracheat.solver.analysis.green import FreeFlow, green_solution
from fracheat.solver.arrays import Floats
from fracheat.solver.grid import Grid


def along_ridge(flow: FreeFlow) -> Callable[[Floats], Floats] | None:
    grid = flow.grid
    normal = None if grid.dim == 1 or grid.periodic else _normal(flow)
    if normal is None:
        return None
    # Where the normal is an axis or a diagonal, the grid's points fall on this line's, and nothing is interpolated.
    spacing = grid.h * np.abs(normal).max() / 8
    line = Grid(1, 2 * math.ceil(grid.x[-1] * np.abs(normal).sum() / spacing) + 7, spacing, periodic=False)
    profile = green_solution(
        replace(
            flow,
            grid=line,
            data=lambda y: flow.data(*(component * y for component in normal)),
            rate=lambda xi: flow.rate(*(component * xi for component in normal)),
            axes=(0,),
            kinked_along_axes=False,
            data_key=None,
        )
    )
    if profile is None:
        return None
    distance = sum(component * axis for component, axis in zip(normal, grid.coordinates, strict=True))

    def at(t: Floats) -> Floats:
        change = scipy.interpolate.make_interp_spline(line.x, profile(t) - profile(np.zeros(1)), k=5, axis=1)(distance)
        return flow.data(*grid.coordinates) + change

    return at


def _normal(flow: FreeFlow) -> Floats | None:
    dim, size = flow.grid.dim, flow.grid.x[-1]
    points = np.random.default_rng(0).uniform(-size, size, (dim, 4000))
    values = flow.data(*points)
    step = 1e-6 * size
    gradient = np.array(
        [flow.data(*(points + step * e[:, None])) - flow.data(*(points - step * e[:, None])) for e in np.eye(dim)]
    )
    smooth = np.linalg.eigh(gradient @ gradient.T)[1][:, -1]
    diagonals = [np.r_[1.0, sign, np.zeros(dim - 2)] / math.sqrt(2) for sign in (1, -1)]
    for normal in (*np.eye(dim), *diagonals, smooth):
        across = points - np.outer(normal, normal @ points)
        slid = (flow.data(*(points + stretch * across)) for stretch in (-1, 10))
        if all(np.abs(moved - values).max() <= 1e-7 * np.ptp(values) for moved in slid) and np.ptp(values) > 0:
            return normal
    return None
