"""The terms without a stencil, by FFT.

With the mean of D over both ends of each jump, Σ w·D̄·(φ′ − φ) = ½·(D·Lφ + L(Dφ) − φ·LD). A jump that leaves the box
has the D of its start.
"""

from collections.abc import Sequence

import numpy as np

from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.term import Term
from fracheat.solver.space.lattice.inflow import Inflow
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.newton.medium import Medium
from fracheat.solver.space.lattice.walls import Walls
from fracheat.solver.support.arrays import Floats


class LongJumps:
    def __init__(self, terms: Sequence[Term], walls: Walls, medium: Medium, t: Floats) -> None:
        self.operator, self._medium = LatticeOperator(terms, walls.grid, reads_outside=walls.reads_outside), medium
        self._inflows = Inflow(terms, self.operator, walls, t, medium.phi, medium.phi_is_steady)
        self._exit_rate = -self.operator.apply(np.ones(walls.grid.size)) if medium.inner_field else None
        self._D: Floats | None = None

    def set_time(self, t: float) -> None:
        self.inflow = self._inflows.at(t)
        if self._exit_rate is not None:
            if self._D is not self._medium.inner:
                self._D = self._medium.inner
                self._loss = self.operator.apply(self._D) + self._D * self._exit_rate
            self.inflow = self._D * self.inflow

    def apply(self, phi: Floats) -> Floats:
        """With φ = 0 outside."""
        image = self.operator.apply(phi)
        if self._D is None:
            return image
        return (self._D * image + self.operator.apply(self._D * phi) - self._loss * phi) / 2

    @property
    def diagonal(self) -> Floats | float:
        """The rate of all jumps from each point."""
        total = self.operator.diagonal
        return total if self._D is None else self._D * total + self._loss / 2


def neighbour_weights(terms: Sequence[Term], grid: Grid) -> Floats:
    """Along each axis."""
    total = np.zeros(grid.dim)
    for term in terms:
        weights = term.weights(grid.spacing, grid.dim, 2)
        for axis in term.axes(grid.dim):
            total[axis] += term.weight * weights.values[tuple(weights.reach + np.eye(grid.dim, dtype=int)[axis])]
    return total
