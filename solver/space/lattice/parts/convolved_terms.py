"""The terms of L_h that are applied by FFT, with their inflow from outside the box.

In the conservative form a jump has the mean D̄ of its two ends, and Σ w·D̄·(φ′ − φ) = ½·(D·Lφ + L(Dφ) − φ·LD). A jump
that leaves the box has the D of its start.
"""

from collections.abc import Sequence

from fracheat.solver.operators.term import Term
from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.parts.boundary import LatticeBoundary
from fracheat.solver.space.lattice.parts.diffusivity import LatticeDiffusivity
from fracheat.solver.space.lattice.parts.inflow import Inflow
from fracheat.solver.support.arrays import Floats


class ConvolvedTerms:
    """At the time last set, their image of φ is `apply(φ) + inflow`. The outer factor of D is left to the caller."""

    def __init__(
        self, terms: Sequence[Term], boundary: LatticeBoundary, diffusivity: LatticeDiffusivity, t: Floats
    ) -> None:
        self.operator = LatticeOperator(terms, boundary.grid, reads_outside=boundary.reads_outside)
        self._diffusivity = diffusivity
        self.exterior = Inflow(self.operator, boundary, t, diffusivity.phi, diffusivity.phi_is_steady)
        self._D: Floats | None = None

    def set_time(self, t: float) -> None:
        self.inflow = self.exterior.at(t)
        if self._diffusivity.inner_field:
            if self._D is not self._diffusivity.inner:
                self._D = self._diffusivity.inner
                self._loss = self.operator.apply(self._D) + self._D * self.operator.exit_rate
            self.inflow = self._D * self.inflow

    def apply(self, phi: Floats) -> Floats:
        """Return the image of φ, taken as 0 outside the box."""
        image = self.operator.apply(phi)
        if self._D is None:
            return image
        return (self._D * image + self.operator.apply(self._D * phi) - self._loss * phi) / 2

    @property
    def diagonal(self) -> Floats | float:
        """The rate of all jumps from each point."""
        total = self.operator.diagonal
        return total if self._D is None else self._D * total + self._loss / 2
