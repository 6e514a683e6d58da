"""Solve δ − a·L_h δ = b for any operator: guess from the recent increments, and correct only where that fails."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear.conjugate_gradients import ConjugateGradients
from fracheat.solver.space.lattice.linear.subspace import Subspace
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tiles import largest

# A correction solved well past the tolerance serves the subspace for more steps.
_MARGIN = 0.2


class SubspaceIteration:
    """`steady` says that a is the same at every step. `checkpoint` is called during long solves."""

    def __init__(self, operator: LatticeOperator, steady: bool, checkpoint: Callable[[], None]) -> None:
        self._subspace, self._corrector = Subspace(operator, steady), ConjugateGradients(operator, steady, checkpoint)
        self._guess = np.empty((3, operator.grid.size))
        self._rows = tuple(self._guess)

    def solve(self, a: Floats, b: Floats, accuracy: float, peak: float) -> tuple[Floats, Floats]:
        """Return δ and L_h δ, with a residual within accuracy·max|u|, which has been `peak` so far."""
        delta, image, residual = self._rows
        if not self._subspace.guess(a, b, self._guess) <= accuracy * peak:
            tolerance = partial(_tolerance, accuracy * _MARGIN, max(peak, largest(delta) - peak))
            correction = self._corrector.solve(a, residual, tolerance)
            self._subspace.learn(correction, residual)
            delta += correction
            image += residual
        return delta, image


def _tolerance(accuracy: float, known_size: float, correction_size: float) -> float:
    """Return that share of a lower bound on max|u|. When u starts from zero, only the correction tells its size."""
    return accuracy * max(known_size, correction_size - 3 * known_size)
