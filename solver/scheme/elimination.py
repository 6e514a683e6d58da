"""Solve δ − a·L_h δ = b directly, where L_h joins only nearest neighbours on a line."""

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.compilation import kernel
from fracheat.solver.scheme.lattice_operator import LatticeOperator


class Elimination:
    def __init__(self, operator: LatticeOperator) -> None:
        self._weight = operator.diagonal / 2
        self._delta, self._image = np.empty((2, operator.grid.size))

    @staticmethod
    def suits(operator: LatticeOperator) -> bool:
        grid, stencil = operator.grid, operator.stencil
        return grid.dim == 1 and not grid.periodic and stencil is not None and bool(np.all(abs(stencil.offsets) == 1))

    def solve(self, a: Floats, b: Floats, share: float, peak: float) -> tuple[Floats, Floats]:
        """δ and L_h δ, to rounding."""
        _eliminate(self._weight, a, b, self._delta, self._image)
        return self._delta, self._image


@kernel
def _eliminate(weight: float, a: Floats, b: Floats, delta: Floats, image: Floats) -> None:
    # Each pivot is built from its excess over the row's coupling, so nothing cancels, however large a is.
    kept, carried = 1.0, 0.0
    for i in range(len(a)):
        coupling = a[i] * weight
        excess = 1 + coupling * kept
        inverse = 1 / (excess + coupling)
        kept, image[i] = excess * inverse, coupling * inverse
        carried = delta[i] = b[i] * inverse + image[i] * carried
    here = right = 0.0
    for i in range(len(a) - 1, -1, -1):
        left = delta[i] = delta[i] + image[i] * here
        if i + 1 < len(a):
            image[i + 1] = weight * (left + right - 2 * here)
        here, right = left, here
    image[0] = weight * (right - 2 * here)
