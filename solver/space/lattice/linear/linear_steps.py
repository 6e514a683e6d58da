"""Implicit steps of F = D·L_h U + f. With a = c·D, each is  δ − a·L_h δ = history_term + a·L_h U + c·f.

L_h U is carried from step to step, since each solve returns L_h δ with δ.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.space.lattice.failures import LARGEST, check_overflow, failed_step
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear.elimination import Elimination
from fracheat.solver.space.lattice.linear.subspace import SubspaceIteration
from fracheat.solver.space.lattice.linear.tridiagonal import Tridiagonal
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import threads_for
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.tiles import commit, largest, set_up


def linear_solver(
    operator: LatticeOperator, is_steady: bool, checkpoint: Callable[[], None]
) -> SubspaceIteration | Tridiagonal | Elimination:
    """Return the quickest solver of δ − a·L_h δ = b. `is_steady` says that a changes only where c does."""
    grid, stencil = operator.grid, operator.stencil
    if grid.dim > 1 or grid.periodic or stencil is None or np.any(abs(stencil.offsets) != 1):
        return SubspaceIteration(operator, is_steady, checkpoint)
    if grid.lines[0].span is not None:
        return Tridiagonal(grid.lines[0], float(stencil.weights.sum()) / 2, operator.loss_rates())
    return Elimination(operator, np.zeros(grid.size), 1)


class LinearSteps:
    """The ImplicitSteps of the plain form. A Dirichlet point has a = 0, and the increment that its wall gives it."""

    growth = 0.0

    def __init__(self, F: RightHandSide, u: Floats, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> None:
        D, f = F.diffusivity.without_u, F.sources.volume.of_t
        assert F.convolved and D and f
        self._boundary, self._operator, self._exterior = F.boundary, F.operator, F.convolved.exterior
        self._u, self._t, self._c, self._inflow = u, t, c, self._exterior.at(t[0])
        self._fluxes = [(flux.points, flux.factor, flux.of_t) for flux in F.sources.fluxes if flux.of_t]
        self._batch_size, self._batches = D.batch_size, [D.batches(), f.batches()]
        self._rows = enumerate(zip(*map(itertools.chain.from_iterable, self._batches), strict=False))
        self._solver = linear_solver(F.operator, D.is_steady, checkpoint)
        self._a, self._parts, self._peak = np.empty(len(u)), threads_for(len(u)), largest(u)
        self._operator_on_u: Floats | None = None

    def take(self, history_term: Floats, tolerance: float) -> Floats:
        if self._operator_on_u is None:
            with np.errstate(all="ignore"):
                exactly = self._solver if isinstance(self._solver, Tridiagonal) else self._operator
                self._operator_on_u = exactly.apply(self._u) + self._inflow
        n, (D, f) = self._last = next(self._rows)
        if self._c[n] != self._c[n - 1] and isinstance(self._solver, SubspaceIteration):
            self._solver.expire()
        if not self._exterior.is_steady:
            before, self._inflow = self._inflow, self._exterior.at(self._t[n])
            self._operator_on_u += self._inflow - before
        b = history_term  # one array holds the history term, then the right-hand side, and at last δ
        set_up(self._parts, self._c[n], D, f, self._operator_on_u, self._a, b)
        for points, factor, flux in self._fluxes:
            b[points] += self._c[n] * factor * flux.at(self._t[n])
        if len(dirichlet := self._boundary.dirichlet):
            self._a[dirichlet], b[dirichlet] = 0, self._boundary.dirichlet_values(self._t[n]) - self._u[dirichlet]
        try:
            delta, image = self._solver.solve(self._a, b, tolerance, self._peak)
        except ConvergenceError as error:
            raise failed_step(n, self._t, error) from None
        self._peak = max(commit(self._parts, delta, image, self._u, self._operator_on_u, b), self._peak)
        check_overflow(self._peak, self._t[n])
        if not len(dirichlet):
            return self._u
        u = self._u.copy()  # the iteration meets the walls' values only to its tolerance, and L_h U must match it
        u[dirichlet] = self._boundary.dirichlet_values(self._t[n])
        return u

    def right_hand_side(self) -> Floats:
        n, (D, f) = self._last
        F: Floats = D * self._operator_on_u
        F += f
        for points, factor, flux in self._fluxes:
            F[points] += factor * flux.at(self._t[n])
        return F

    def without_memory(self) -> Iterator[Floats] | None:
        return itertools.chain.from_iterable(self._by_batches()) if isinstance(self._solver, Elimination) else None

    def _by_batches(self) -> Iterator[Floats]:
        """Yield many time levels at once. With no history and no iteration, a step costs less than a Python call."""
        count, u = self._batch_size, self._u
        solver = Elimination(self._operator, self._inflow, count)
        for start, D, f in zip(range(0, len(self._c), count), *self._batches, strict=False):
            levels = solver.backward_euler(self._c[start : start + count], D, f, u)
            if not largest(levels.ravel()) < LARGEST:
                for level, now in zip(levels, self._t[start:], strict=False):
                    check_overflow(largest(level), now)
            u = levels[-1].copy()
            yield levels
