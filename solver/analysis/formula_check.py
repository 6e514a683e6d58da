"""Does a user's `exact` formula solve the problem? It is put into the equation on two grids.

A true solution leaves a residual that shrinks with the grid. One that stays is the formula's own.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy.special import expit

from fracheat.solver.arrays import Floats
from fracheat.solver.errors import ProblemError
from fracheat.solver.field import Field
from fracheat.solver.grid import Grid
from fracheat.solver.problem import Problem, field_of, grid_of, terms_of
from fracheat.solver.scheme.lattice_operator import LatticeOperator

_COARSE_POINTS = {1: 128, 2: 16, 3: 5}  # from the centre to the wall
_TIMES = {1: (0.07, 0.29, 0.53, 0.78, 1.0), 2: (0.29, 1.0), 3: (0.78,)}  # as shares of T


def formula_values(problem: Problem, t: Floats) -> Floats:
    """The formula on the grid. At t = 0, where one like erf(x/√t) is undefined, it is the initial data."""
    grid = grid_of(problem)
    u = np.empty((len(t), *grid.shape))
    u[t == 0] = field_of(problem, "initial")(*grid.coordinates, 0.0)
    if np.any(t > 0):
        u[t > 0] = field_of(problem, "exact")(*grid.coordinates, t[t > 0].reshape(-1, *[1] * grid.dim))
    return u


@lru_cache(maxsize=16)
def check_formula(problem: Problem) -> bool:
    """Whether the formula is a solution on the whole space, rather than one with this very exterior.

    Raises ProblemError if it is neither.
    """
    formula, initial = field_of(problem, "exact"), field_of(problem, "initial")
    _check_start(problem, formula, initial)
    literal: Callable[..., Floats] | None = (
        (lambda *xt: initial(*xt[:-1], 0.0)) if problem.exterior == "frozen" else None
    )
    misfit = _misfit(problem, formula, literal)
    if misfit is None:
        return False
    if problem.exterior != "periodic":
        with suppress(ProblemError):  # if it is not defined outside the box, the first verdict stands
            misfit = _misfit(problem, formula, formula)
        if misfit is None:
            return True
    raise ProblemError("exact", f"does not solve this equation: {misfit}")


def _check_start(problem: Problem, formula: Field, initial: Field) -> None:
    grid = grid_of(problem)
    wanted = initial(*grid.coordinates, 0.0)
    at_zero, just_after = (formula.unchecked(*grid.coordinates, t) for t in (0.0, 1e-200))
    size = max(np.abs(wanted).max(), np.abs(formula(*grid.coordinates, problem.T)).max())
    start = np.broadcast_to(np.where(np.isfinite(at_zero), at_zero, just_after), grid.shape)
    differs = np.abs(start - wanted) > 1e-6 * size
    if differs.sum() > 2 * grid.points ** (grid.dim - 1):  # the value on a jump is a matter of convention
        index = np.unravel_index(np.argmax(np.where(differs, np.abs(start - wanted), 0)), grid.shape)
        place = ", ".join(f"{name} = {grid.x[i]:.4g}" for name, i in zip("xyz", index, strict=False))
        values = f"{start[index]:.4g} at {place}, t = 0, where they are {wanted[index]:.4g}"
        raise ProblemError("exact", f"does not start from the initial data: it is {values}")


def _misfit(problem: Problem, formula: Field, outside: Callable[..., Floats] | None) -> str | None:
    for t in problem.T * np.array(_TIMES[problem.dim]):
        coarse, _ = _residual(problem, formula, outside, t, 1)
        fine, size = _residual(problem, formula, outside, t, 2)
        # The middle is judged by itself too: a layer at the walls could hide a misfit there.
        for part in (..., (slice(len(fine) // 4, -(len(fine) // 4)),) * problem.dim):
            misfit = np.abs(fine[part]).mean()
            if misfit > 5 * np.abs(fine - coarse)[part].mean() + 3e-4 * size:
                return f"at t = {t:.3g} its two sides differ by {misfit / size:.1%}"
    return None


def _residual(
    problem: Problem, formula: Field, outside: Callable[..., Floats] | None, t: float, fineness: int
) -> tuple[Floats, float]:
    """∂ᵅu − D·Lu − f at the points of the coarse grid, and the mean size of those terms."""
    own = grid_of(problem)
    count = _COARSE_POINTS[problem.dim] * fineness
    # Both grids end where the problem's does: a wall stands one step past its last point.
    wall = problem.X if own.periodic else own.x[-1] + own.h
    grid = Grid(problem.dim, 2 * count - (not own.periodic), wall / count, own.periodic)
    shared = (slice(0 if own.periodic else fineness - 1, None, fineness),) * grid.dim

    operator = LatticeOperator(terms_of(problem), grid, None if outside is None else lambda *x: outside(*x, t))
    u = formula(*grid.coordinates, t)
    flow = field_of(problem, "diffusivity")(*grid.coordinates, t) * (
        operator.apply(u.flatten()) + operator.inflow
    ).reshape(grid.shape)
    source = field_of(problem, "source")(*grid.coordinates, t)

    # The L1 formula on a mesh that crowds towards both ends, where u and the kernel are singular.
    alpha, v = problem.alpha, np.linspace(-14, 14, 100 * fineness + 1)
    ago = t * np.r_[1, expit(-v), 0]
    history = formula(*grid.coordinates, (t * np.r_[expit(v), 1]).reshape(-1, *[1] * grid.dim))
    history = np.concatenate([[field_of(problem, "initial")(*grid.coordinates, 0.0)], history])
    weights = np.diff(np.where(ago > 0, ago ** (1 - alpha), 0)) / np.diff(ago) / math.gamma(2 - alpha)
    caputo = np.tensordot(weights, np.diff(history, axis=0), 1)

    size = (np.abs(caputo) + np.abs(flow) + np.abs(source))[shared].mean() + 1e-4 * np.abs(u).mean() / t**alpha
    return (caputo - flow - source)[shared], float(size)
