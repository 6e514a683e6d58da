"""What a formula leaves over when it is put into the equation, on grids of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, terms_of
from fracheat.solver.system.lattice.lattice_operator import LatticeOperator

Outside = Callable[..., Floats] | None  # u beyond the walls, as a function of space and time

_COARSE_POINTS = {1: 128, 2: 16, 3: 5}  # from the centre to the wall
_EPS = np.finfo(float).eps


@dataclass(frozen=True)
class Residual:
    """∂ᵅu − D·Lu − f, and the size of those terms, at the points `x` of each axis."""

    x: Floats
    values: Floats
    sizes: Floats
    noise: float  # from rounding

    def at(self, x: Floats) -> "Residual":
        """At some of its points."""
        indices = np.ix_(*[np.round((x - self.x[0]) / (self.x[1] - self.x[0])).astype(int)] * self.values.ndim)
        return Residual(x, self.values[indices], self.sizes[indices], self.noise)


def residual(problem: Problem, formula: Field, outside: Outside, t: float, fineness: int) -> Residual:
    own = grid_of(problem)
    count = _COARSE_POINTS[problem.dim] * fineness
    # Every grid ends where the problem's does: a wall stands one step past its last point.
    wall = domain_of(problem).half_width if own.periodic else own.x[-1] + own.h
    grid = Grid.cube(problem.dim, 2 * count - (not own.periodic), wall / count, own.periodic)
    # Between that point and the wall, the problem never reads D or f.
    judged = (np.abs(grid.x) <= max(own.x[-1], wall / 2) * (1 + 1e-12)) | own.periodic
    inner, mesh = np.ix_(*[judged] * grid.dim), open_mesh([grid.x[judged]] * grid.dim)

    operator = LatticeOperator(terms_of(problem), grid, None if outside is None else lambda *x: outside(*x, t))
    u, D = formula(*grid.coordinates, t), field_of(problem, "diffusivity")(*mesh, t)
    flow = D * (operator.apply(u.flatten()) + operator.inflow).reshape(grid.shape)[inner]
    source = field_of(problem, "source")(*mesh, t)

    # The L1 formula on a mesh that crowds towards both ends, where u and the kernel are singular.
    alpha, v = problem.alpha, np.linspace(-14, 14, 100 * fineness + 1)
    if alpha == 1:
        v = np.array([8 + 2 * math.log(fineness)])
    ago, times = t * np.r_[1, expit(-v), 0], t * np.r_[expit(v), 1]
    weights = np.diff(np.where(ago > 0, ago ** (1 - alpha), 0)) / np.diff(ago) / math.gamma(2 - alpha)
    before, caputo = field_of(problem, "initial")(*mesh, 0.0), np.zeros(flow.shape)
    for some in np.array_split(np.arange(len(times)), min(len(times), len(times) * flow.size // 2**21 + 1)):
        history = formula(*mesh, times[some].reshape(-1, *[1] * grid.dim))
        caputo += np.tensordot(weights[some], np.diff(history, axis=0, prepend=before[None]), 1)
        before = history[-1]

    # A steady state has no terms to measure against, but it has its variation.
    sizes = np.abs(caputo) + np.abs(flow) + np.abs(source) + 1e-4 * np.abs(u - np.median(u)).mean() / problem.T**alpha
    noise = 8 * _EPS * np.abs(u).max() * (weights[-1] + D.max() * operator.diagonal)
    return Residual(grid.x[judged], caputo - flow - source, sizes, float(noise))
