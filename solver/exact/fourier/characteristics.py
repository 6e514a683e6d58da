"""d'Alembert's solution on a line or a ring. Where all waves have one speed and none decays, no sum is needed."""

import math
from functools import partial

import numpy as np

from fracheat.solver.exact.cell_means import with_means_on_jumps
from fracheat.solver.exact.evolution import Evolution
from fracheat.solver.exact.fourier.cauchy_problem import CauchyProblem
from fracheat.solver.exact.fourier.initial_data import InitialData, initial_data
from fracheat.solver.memory.wave import AveragedWave
from fracheat.solver.support.arrays import Floats

_VALUES_AT_ONCE = 2**16


def along_characteristics(problem: CauchyProblem) -> Evolution | None:
    """Return the mean of u₀ at x ± ct, or between those places for an averaged wave. None unless the rate is c²ξ²."""
    grid, equation = problem.grid, problem.equation
    if grid.dim > 1 or equation.memory.order < 2 or problem.has_discrete_jumps:
        return None
    wavenumbers = np.geomspace(1e-9 / (grid.points * grid.h), 1e9 / grid.h, 16)
    squares = problem.rate(wavenumbers) / wavenumbers**2
    if not np.ptp(squares) < 1e-13 * squares[0]:
        return None
    data, speed = initial_data(problem, 0.0), math.sqrt(np.median(squares))
    if grid.x[-1] + speed * equation.T > data.panels.reach:
        return None
    mean = partial(_mean_between if isinstance(equation.memory, AveragedWave) else _mean_of_ends, data)

    def at(t: Floats) -> Floats:
        pieces = np.array_split(t, min(len(t), len(t) * grid.points // _VALUES_AT_ONCE + 1))
        return data.level + np.concatenate([mean(speed * some[:, None]) for some in pieces])

    at(np.linspace(0, equation.T, 17)[1:])  # raises ProblemError for data that are undefined within reach
    return at


def _mean_of_ends(data: InitialData, distances: Floats) -> Floats:
    """Return the mean of the data at these distances on both sides of each grid point. A jump counts half."""
    x = data.grid.x + np.multiply.outer([-1, 1], distances)
    blur = data.blur * max(1, distances.max() / (data.grid.points * data.grid.h))
    return with_means_on_jumps(data.at, [x], data.at(x), (0,), blur, 1e-3 * data.size + data.noise).mean(axis=0)


def _mean_between(data: InitialData, distances: Floats) -> Floats:
    """Return the mean of the data within these distances of each grid point."""
    grid, ring = data.grid, data.grid.points * data.grid.h
    distances = np.maximum(distances, 1e-7 * grid.h)  # shorter ones would be lost in the rounding of x
    x = grid.x + np.multiply.outer([-1, 1], distances)
    turns = np.round(x / ring) * grid.periodic
    ends = ring / 2 * np.array([-1, 1]) * grid.periodic
    cells, order = np.unique(np.r_[ends, (x - turns * ring).ravel()], return_inverse=True)
    nodes, weights = data.panels.quadrature(cells)
    owners = np.searchsorted(cells, nodes.mean(axis=1)).clip(1, len(cells) - 1)
    integrals = np.cumsum(np.bincount(owners, (weights * data.at(nodes)).sum(axis=1), len(cells)))[order]
    low, high = integrals[2:].reshape(x.shape) + turns * (integrals[1] - integrals[0])
    return np.asarray((high - low) / (x[1] - x[0]))
