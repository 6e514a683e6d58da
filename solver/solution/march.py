"""The implicit L1 scheme. With c = Γ(2−α)·τₙ^α and a = c·D(·,tₙ), the increment δ = uⁿ − uⁿ⁻¹ solves

    δ − a·L_h δ = (the history's pull) + a·L_h uⁿ⁻¹ + c·f(·,tₙ).

That matrix obeys a maximum principle, so the error of δ is at most the largest residual. Every step is held to a
residual small enough that all of them together stay within about TOLERANCE·max|u|.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.compilation import threads_for
from fracheat.solver.ground.errors import ConvergenceError
from fracheat.solver.ground.tiles import commit, largest, set_up
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem import Problem, field_of, grid_of, level_of, terms_of, times_of
from fracheat.solver.system.lattice.lattice_operator import LatticeOperator
from fracheat.solver.system.linear.elimination import Elimination
from fracheat.solver.system.linear.iteration import Iteration
from fracheat.solver.time.history import History

TOLERANCE = 4e-9
_LOOSEST_STEP = 1e-10
_LARGEST = 1e280
_VALUES_AT_ONCE = 2**15

Progress = Callable[[int, int], object]


def march(problem: Problem, progress: Progress | None = None, t: Floats | None = None) -> Iterator[Floats]:
    """u at every time level, from the initial one on. Each may be overwritten by the next.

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
    # The tolerance is a share of the unknown's size, so a constant that the data ride on is kept out of it.
    start, base = initial(*grid.coordinates, 0.0), level_of(problem)
    u = (start - base).flatten()
    outside = (lambda *x: initial(*x, 0.0) - base) if problem.exterior == "frozen" else None
    with np.errstate(all="ignore"):  # the first step reports an overflow
        operator = LatticeOperator(terms_of(problem), grid, outside)

    lengths = np.full(steps, problem.T / steps) if uniform else np.diff(t)
    c = math.gamma(2 - alpha) * lengths**alpha
    diffusivity, source = field_of(problem, "diffusivity"), field_of(problem, "source")
    count = min(_VALUES_AT_ONCE // grid.size | 1, steps)  # odd: rows a power of two apart would collide in the cache
    D, f = (_blocks(field, grid, t[1:], count) for field in (diffusivity, source))
    if not Elimination.suits(operator):
        solver = Iteration(operator, "t" not in diffusivity.depends_on and uniform, report)
        levels = _by_increments(solver, operator, alpha, t, c, D, f, u)
    elif alpha < 1:
        levels = _by_increments(Elimination(operator, 1), operator, alpha, t, c, D, f, u)
    else:
        levels = itertools.chain.from_iterable(_by_blocks(Elimination(operator, count), count, t, c, D, f, u))

    def reported(level: Floats) -> Floats:
        nonlocal done
        done += 1
        report()
        return level

    levels = (level + base for level in levels) if base else levels
    return itertools.chain([start.copy()], levels if progress is None else map(reported, levels))


def _by_increments(
    solver: Iteration | Elimination,
    operator: LatticeOperator,
    alpha: float,
    t: Floats,
    c: Floats,
    diffusivities: Iterator[Floats],
    sources: Iterator[Floats],
    u: Floats,
) -> Iterator[Floats]:
    steps, grid = len(c), operator.grid
    # A residual acts like a source of size residual/c for a time T; nor can it grow, so a share 1/N is safe too.
    shares = np.minimum(TOLERANCE * np.maximum(c / t[-1] ** alpha, 1 / steps), _LOOSEST_STEP)
    with np.errstate(all="ignore"):
        operator_on_u = operator.apply(u) + operator.inflow
    history, a, parts = History(alpha, t, grid.size), np.empty(grid.size), threads_for(grid.size)
    shaped, peak = u.reshape(grid.shape), largest(u)
    rows = map(itertools.chain.from_iterable, (diffusivities, sources))
    for n, D, f in zip(range(steps), *rows, strict=False):
        b = history.pull()
        set_up(parts, c[n], D, f, operator_on_u, a, b)
        try:
            delta, image = solver.solve(a, b, shares[n], peak)
        except ConvergenceError as error:
            raise ConvergenceError(f"step {n + 1} of {steps} (t = {t[n + 1]:.4g}) failed: {error}") from None
        peak = max(commit(parts, delta, image, u, operator_on_u, b), peak)
        _check_size(peak, t[n + 1])
        yield shaped


def _by_blocks(
    solver: Elimination,
    count: int,
    t: Floats,
    c: Floats,
    diffusivities: Iterator[Floats],
    sources: Iterator[Floats],
    u: Floats,
) -> Iterator[Floats]:
    """With no history and no iteration, a step is cheaper than a call from Python. So one call takes `count`."""
    for start, D, f in zip(range(0, len(c), count), diffusivities, sources, strict=False):
        levels = solver.backward_euler(c[start : start + count], D, f, u)
        if not largest(levels.ravel()) < _LARGEST:
            for level, now in zip(levels, t[start + 1 :], strict=False):
                _check_size(largest(level), now)
        u = levels[-1].copy()
        yield levels


def _check_size(peak: float, now: float) -> None:
    if not peak < _LARGEST:
        raise ConvergenceError(f"u grew too large for floating point at t = {now:.4g}")


def _blocks(field: Field, grid: Grid, t: Floats, count: int) -> Iterator[Floats]:
    """The field with a flat row for each time, `count` at once to spread NumPy's overhead. If steady, one row a go."""
    if "t" not in field.depends_on:
        yield from itertools.repeat(field(*grid.coordinates, 0.0).flatten()[None])
    at = field.in_time(*grid.coordinates)
    for start in range(0, len(t), count):
        times = t[start : start + count]
        yield at(times.reshape(-1, *[1] * grid.dim)).reshape(len(times), -1)
