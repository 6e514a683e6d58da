"""Where a problem lives, and what lies beyond. Whoever needs to know asks this, and not the problem's keys."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.problem.grid import Grid

EXTERIORS = {"frozen": "Frozen: u stays u₀", "zero": "Zero: absorbing", "periodic": "Periodic"}


@dataclass(frozen=True)
class Domain:
    """The box [−half_width, half_width] on each axis."""

    dim: int
    half_width: float
    _exterior: str

    @property
    def is_periodic(self) -> bool:
        return self._exterior == "periodic"

    @property
    def is_frozen(self) -> bool:
        """Beyond it, u stays the initial data."""
        return self._exterior == "frozen"

    @property
    def is_absorbing(self) -> bool:
        """Beyond it, u is zero."""
        return self._exterior == "zero"

    def grid(self, h: float) -> Grid:
        return Grid.on_box(self.dim, self.half_width, h, self.is_periodic)

    def across(self, count: int) -> Floats:
        """Even points along an axis, from wall to wall."""
        return np.linspace(-self.half_width, self.half_width, count)

    def beyond(self, factors: ArrayLike) -> Floats:
        """Points on both sides, that many half-widths from the centre."""
        return self.half_width * np.r_[-np.flip(factors), factors]

    def wrapped(self, x: Floats) -> Floats:
        """The same places, brought into the box if it is periodic."""
        return (x + self.half_width) % (2 * self.half_width) - self.half_width if self.is_periodic else x

    def widening(self, factor: float) -> dict[str, float]:
        """The keys of a problem on a box that many times as wide."""
        return {"X": factor * self.half_width}
