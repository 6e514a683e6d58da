"""The implicit L1 scheme. With c = Γ(2−α)·τₙ^α and a = c·D(·,tₙ), the increment δ = uⁿ − uⁿ⁻¹ solves

    δ − a·L_h δ = (the history's pull) + a·L_h uⁿ⁻¹ + c·f(·,tₙ).

That matrix obeys a maximum principle, so the error of δ is at most the largest residual. Every step is held to a
residual small enough that all of them together stay within about TOLERANCE·max|u|.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.compilation import threads_for
from fracheat.solver.errors import ConvergenceError
from fracheat.solver.field import Field
from fracheat.solver.grid import Grid
from fracheat.solver.problem import Problem, field_of, grid_of, terms_of, times_of
from fracheat.solver.scheme.elimination import Elimination
from fracheat.solver.scheme.history import History
from fracheat.solver.scheme.iteration import Iteration
from fracheat.solver.scheme.lattice_operator import LatticeOperator
from fracheat.solver.scheme.tiles import commit, largest, set_up

TOLERANCE = 4e-9
_LOOSEST_STEP = 1e-10
_LARGEST = 1e280
_VALUES_AT_ONCE = 2**15

Progress = Callable[[int, int], object]


def march(problem: Problem, progress: Progress | None = None, t: Floats | None = None) -> Iterator[Floats]:
    """Yield u at every time level, from the initial one on. Each is overwritten by the next.

    `progress(done, total)` is called after each step and during long ones. It cancels the run by raising.
    `t` replaces the problem's time mesh.
    """
    uniform = t is None and problem.grading == 1
    grid, t, alpha = grid_of(problem), times_of(problem) if t is None else t, problem.alpha
    steps, done = len(t) - 1, 0

    def report() -> None:
        if progress is not None:
            progress(done, steps)

    initial = field_of(problem, "initial")
    u = initial(*grid.coordinates, 0.0).flatten()
    outside = (lambda *x: initial(*x, 0.0)) if problem.exterior == "frozen" else None
    with np.errstate(all="ignore"):  # the first step reports an overflow
        operator = LatticeOperator(terms_of(problem), grid, outside)
        operator_on_u = operator.apply(u) + operator.inflow

    lengths = np.full(steps, problem.T / steps) if uniform else np.diff(t)
    c = math.gamma(2 - alpha) * lengths**alpha
    # A residual acts like a source of size residual/c for a time T; nor can it grow, so a share 1/N is safe too.
    shares = np.minimum(TOLERANCE * np.maximum(c / problem.T**alpha, 1 / steps), _LOOSEST_STEP)
    diffusivity, source = field_of(problem, "diffusivity"), field_of(problem, "source")
    steady = "t" not in diffusivity.depends_on and uniform
    coefficients = zip(_levels(diffusivity, grid, t[1:]), _levels(source, grid, t[1:]), strict=False)

    history, a, parts = History(alpha, t, grid.size), np.empty(grid.size), threads_for(grid.size)
    solver = Elimination(operator) if Elimination.suits(operator) else Iteration(operator, steady, report)
    shaped, peak = u.reshape(grid.shape), largest(u)
    yield shaped
    for n, (D, f) in zip(range(steps), coefficients, strict=False):
        b = history.pull()
        set_up(parts, c[n], D, f, operator_on_u, a, b)
        try:
            delta, image = solver.solve(a, b, shares[n], peak)
        except ConvergenceError as error:
            raise ConvergenceError(f"step {n + 1} of {steps} (t = {t[n + 1]:.4g}) failed: {error}") from None
        peak = max(commit(parts, delta, image, u, operator_on_u, b), peak)
        if not peak < _LARGEST:
            raise ConvergenceError(f"u grew too large for floating point at t = {t[n + 1]:.4g}")
        done = n + 1
        report()
        yield shaped


def _levels(field: Field, grid: Grid, t: Floats) -> Iterator[Floats]:
    """The field on the grid at each time, flat. Several times are evaluated at once, to spread NumPy's overhead."""
    if "t" not in field.depends_on:
        yield from itertools.repeat(field(*grid.coordinates, 0.0).flatten())
    count = max(_VALUES_AT_ONCE // grid.size, 1)
    for start in range(0, len(t), count):
        times = t[start : start + count].reshape(-1, *[1] * grid.dim)
        yield from np.array(field(*grid.coordinates, times), order="C").reshape(len(times), -1)
