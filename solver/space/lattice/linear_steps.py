"""Implicit steps of F = D·L_h U + f. With a = c·D, each is  δ − a·L_h δ = pull + a·L_h U + c·f."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.space.lattice.failures import LARGEST, check_size, failed_step
from fracheat.solver.space.lattice.inflow import Inflow
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear.elimination import Elimination
from fracheat.solver.space.lattice.linear.iteration import Iteration
from fracheat.solver.space.lattice.linear.tridiagonal import Tridiagonal
from fracheat.solver.space.lattice.timed_field import TimedField
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import threads_for
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.tiles import commit, largest, set_up


class LinearSteps:
    """A point on a value wall has a = 0, and the increment that the wall gives it."""

    growth = 0.0

    def __init__(
        self, equation: Equation, walls: Walls, u: Floats, t: Floats, c: Floats, checkpoint: Callable[[], None]
    ) -> None:
        grid, terms, diffusivity = walls.grid, equation.terms, equation.diffusivity
        self._walls, self._u, self._t, self._c = walls, u, t, c
        self._operator = operator = LatticeOperator(terms, grid, reads_outside=walls.reads_outside)
        self._inflows = Inflow(terms, operator, walls, t)
        self._inflow = self._inflows.at(t[0])
        self._fluxes = [
            (side.indices(grid), walls.face_share(side), TimedField(flux, side.points(grid), t))
            for side, flux in walls.fluxes.items()
        ]
        fields = [TimedField(field, grid.coordinates, t) for field in (diffusivity, equation.source)]
        self._count, self._blocks = fields[0].count, [field.blocks() for field in fields]
        self._rows = enumerate(zip(*map(itertools.chain.from_iterable, self._blocks), strict=False))
        stencil = operator.stencil
        self._solver: Iteration | Tridiagonal | Elimination
        if grid.dim > 1 or grid.periodic or stencil is None or np.any(abs(stencil.offsets) != 1):
            self._solver = Iteration(operator, "t" not in diffusivity.depends_on and c.min() == c.max(), checkpoint)
        elif grid.lines[0].span is not None:
            self._solver = Tridiagonal(grid.lines[0], float(stencil.weights.sum()) / 2)
        else:
            self._solver = Elimination(operator, self._inflow, 1)
        self._a, self._parts, self._peak = np.empty(grid.size), threads_for(grid.size), largest(u)
        self._operator_on_u: Floats | None = None

    def take(self, pull: Floats, share: float) -> Floats:
        if self._operator_on_u is None:
            with np.errstate(all="ignore"):
                exactly = self._solver if isinstance(self._solver, Tridiagonal) else self._operator
                self._operator_on_u = exactly.apply(self._u) + self._inflow
        n, (D, f) = next(self._rows)
        if not self._inflows.is_steady:
            before, self._inflow = self._inflow, self._inflows.at(self._t[n])
            self._operator_on_u += self._inflow - before
        set_up(self._parts, self._c[n], D, f, self._operator_on_u, self._a, pull)
        for points, face_share, flux in self._fluxes:
            pull[points] += self._c[n] * face_share * flux.at(self._t[n])
        if len(held := self._walls.held):
            self._a[held], pull[held] = 0, self._walls.held_values(self._t[n]) - self._u[held]
        try:
            delta, image = self._solver.solve(self._a, pull, share, self._peak)
        except ConvergenceError as error:
            raise failed_step(n, self._t, error) from None
        self._peak = max(commit(self._parts, delta, image, self._u, self._operator_on_u, pull), self._peak)
        check_size(self._peak, self._t[n])
        if not len(held):
            return self._u
        level = self._u.copy()  # the iteration meets the walls' values only to its tolerance, and L_h U must match it
        level[held] = self._walls.held_values(self._t[n])
        return level

    def without_memory(self) -> Iterator[Floats] | None:
        return itertools.chain.from_iterable(self._by_blocks()) if isinstance(self._solver, Elimination) else None

    def _by_blocks(self) -> Iterator[Floats]:
        """With no history and no iteration, a step is cheaper than a call from Python. So one call takes many."""
        solver, count, u = Elimination(self._operator, self._inflow, self._count), self._count, self._u
        for start, D, f in zip(range(0, len(self._c), count), *self._blocks, strict=False):
            levels = solver.backward_euler(self._c[start : start + count], D, f, u)
            if not largest(levels.ravel()) < LARGEST:
                for level, now in zip(levels, self._t[start:], strict=False):
                    check_size(largest(level), now)
            u = levels[-1].copy()
            yield levels
