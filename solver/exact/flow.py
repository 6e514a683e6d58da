"""A problem with constant D and no source, as its Fourier solution sees it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fracheat.solver.exact.bands import Group
from fracheat.solver.fields.field import Field
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.special import relaxation
from fracheat.solver.problem.grid import Grid

Evolution = Callable[[Floats], Floats]  # from times to values on the grid


@dataclass(frozen=True)
class FreeFlow:
    """Data, and the rate D·ψ(ξ) at which each wave relaxes. The operator acts along `axes`."""

    grid: Grid
    initial: Field
    rate: Callable[..., Floats]
    alpha: float
    first_time: float
    T: float
    axes: Group
    kinked_along_axes: bool
    bounded_rate: bool  # then the data's jumps fade, but are never smoothed
    discrete_jumps: bool  # they carry the data's finest detail to other places
    checkpoint: Callable[[], object]  # called often; it may raise to cancel

    @property
    def telling_times(self) -> Floats:
        """Short waves matter most at the first, and long ones at the last."""
        return np.array([self.first_time, max(self.first_time, 0.05 * self.T), self.T])

    def rates(self, wavenumbers: Floats) -> Floats:
        """A row for each axis that the operator acts on, and one for their diagonal."""
        directions = np.eye(self.grid.dim)[list(self.axes)]
        if len(directions) > 1:
            directions = np.vstack([directions, directions.sum(axis=0)])
        return self.rate(*np.multiply.outer(directions.T, wavenumbers))

    def relaxed(self, wavenumbers: Floats) -> Floats:
        """The share of each wave that is gone by T, at most."""
        exponent = self.rates(wavenumbers).max(axis=0) * self.T**self.alpha
        return np.where(exponent < 1e-6, exponent, 1 - relaxation(self.alpha, exponent))

    def surviving(self, wavenumber: float, t: Floats) -> Floats:
        """The share of waves of this length that is left at each time."""
        return relaxation(self.alpha, np.outer(t**self.alpha, self.rates(np.array([wavenumber])))).mean(axis=1)
