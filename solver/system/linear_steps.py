"""Implicit steps of F = D·L_h U + f. With a = c·D, each is  δ − a·L_h δ = pull + a·L_h U + c·f."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.compilation import threads_for
from fracheat.solver.ground.errors import ConvergenceError
from fracheat.solver.ground.tiles import commit, largest, set_up
from fracheat.solver.problem.grid import Grid
from fracheat.solver.system.lattice.lattice_operator import LatticeOperator
from fracheat.solver.system.linear.elimination import Elimination
from fracheat.solver.system.linear.iteration import Iteration

_LARGEST = 1e280
_VALUES_AT_ONCE = 2**15


class LinearSteps:
    def __init__(
        self,
        operator: LatticeOperator,
        diffusivity: Field,
        source: Field,
        u: Floats,
        t: Floats,
        c: Floats,
        checkpoint: Callable[[], None],
    ) -> None:
        grid = operator.grid
        self._operator, self._u, self._t, self._c = operator, u, t, c
        # Odd: rows a power of two apart would collide in the cache.
        self._count = min(_VALUES_AT_ONCE // grid.size | 1, len(t))
        self._blocks = [_blocks(field, grid, t, self._count) for field in (diffusivity, source)]
        self._rows = enumerate(zip(*map(itertools.chain.from_iterable, self._blocks), strict=False))
        self._is_direct = Elimination.suits(operator)
        steady = "t" not in diffusivity.depends_on and c.min() == c.max()
        self._solver = Elimination(operator, 1) if self._is_direct else Iteration(operator, steady, checkpoint)
        self._a, self._parts, self._peak = np.empty(grid.size), threads_for(grid.size), largest(u)
        self._operator_on_u: Floats | None = None

    def take(self, pull: Floats, share: float) -> Floats:
        if self._operator_on_u is None:
            with np.errstate(all="ignore"):
                self._operator_on_u = self._operator.apply(self._u) + self._operator.inflow
        n, (D, f) = next(self._rows)
        set_up(self._parts, self._c[n], D, f, self._operator_on_u, self._a, pull)
        try:
            delta, image = self._solver.solve(self._a, pull, share, self._peak)
        except ConvergenceError as error:
            raise ConvergenceError(f"step {n + 1} of {len(self._t)} (t = {self._t[n]:.4g}) failed: {error}") from None
        self._peak = max(commit(self._parts, delta, image, self._u, self._operator_on_u, pull), self._peak)
        _check_size(self._peak, self._t[n])
        return self._u

    def without_memory(self) -> Iterator[Floats] | None:
        return itertools.chain.from_iterable(self._by_blocks()) if self._is_direct else None

    def _by_blocks(self) -> Iterator[Floats]:
        """With no history and no iteration, a step is cheaper than a call from Python. So one call takes many."""
        solver, count, u = Elimination(self._operator, self._count), self._count, self._u
        for start, D, f in zip(range(0, len(self._c), count), *self._blocks, strict=False):
            levels = solver.backward_euler(self._c[start : start + count], D, f, u)
            if not largest(levels.ravel()) < _LARGEST:
                for level, now in zip(levels, self._t[start:], strict=False):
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
