"""All that the stationary solvers know of F(U), on the lattice or on elements; and the test of stability."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError

_SIGN_ACCURACY = 1e-6  # of the solve in the test of stability
_RIPPLES = 1e-3  # of its peak: on elements, a positive function may dip so far below 0


class NotSolved(ConvergenceError):
    """An iteration failed. A shorter step in time may still succeed."""


class Linearised(ABC):
    """The Jacobian J = ∂F/∂U at one U. Vectors are flat, and are 0 where U is given."""

    diffusivity: Floats
    outer: Floats  # the factor of D that stands outside the operator
    reaction: Floats  # the slope in u of the source and the fluxes
    diagonal: Floats  # `reaction`, and what else multiplies a constant: D′(u)·Lu, and drift at the walls

    @abstractmethod
    def solve(self, shift: float, b: Floats, accuracy: float) -> Floats:
        """Return (shift − J)⁻¹·b for a positive shift, to about that relative accuracy. Raise NotSolved if it fails."""

    def grows_slower_than(self, rate: float) -> bool:
        """Return whether every small disturbance does.

        Write J = J₀ + g, with g the positive part of the diagonal. By Perron and Frobenius, (rate − J)⁻¹·g is nowhere
        negative if the answer is yes, and otherwise it is below −1 somewhere.
        """
        if self.diagonal.max() < rate:
            return True
        try:
            x = self.solve(rate, np.maximum(self.diagonal, 0), _SIGN_ACCURACY)
        except NotSolved:
            return False
        return bool(x.min() > -max(0.5, _RIPPLES * x.max()))


class StationarySystem(ABC):
    """An equation that is discretised in space, with its data read at one time. U is the flat array of u − `level`."""

    equation: Equation
    checkpoint: Callable[[], None]  # to be called often; it raises if the work is to stop
    axes: Sequence[Floats]  # the nodes along each axis
    initial: Floats  # u₀, with the walls' values in place
    is_free: np.ndarray  # whether each entry of U is an unknown
    masses: Floats  # the quadrature weights, in which L is symmetric
    importance: Floats | float = 1.0  # of an error at each node, which is less than 1 beyond an open side
    level = 0.0

    @abstractmethod
    def rate(self, U: Floats) -> Floats:
        """Return F(U), with 0 where U is given."""

    @abstractmethod
    def linearised(self) -> Linearised:
        """Return the Jacobian at the U of the last `rate`."""

    @abstractmethod
    def linear_part(self, less: float = 0.0) -> Linearised:
        """Return the exact Jacobian of an affine F, minus `less` times the identity."""

    @abstractmethod
    def confirm(self, U: Floats, slack: float) -> None:
        """Raise ProblemError if U lies farther than `slack` from where a field has a value."""

    def norm(self, values: Floats) -> float:
        return float(np.abs(values * self.importance).max())

    def mean(self, values: Floats) -> float:
        """Return the mean over the unknowns, by volume."""
        return float(np.average(values[self.is_free], weights=self.masses[self.is_free]))
