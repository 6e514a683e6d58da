"""Elimination on a line with walls, where the weights differ from point to point."""

import numpy as np

from fracheat.solver.model.grid import MIRRORS, Line
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel


class Tridiagonal:
    """Solves δ − a·L_h δ = b, where L_h has that weight for each neighbour, and loses u at the rates `loss`."""

    def __init__(self, line: Line, weight: float, loss: Floats | float = 0.0) -> None:
        self._links = np.full((2, line.points), weight)  # to the left, and to the right
        self._exits = np.zeros(line.points) + loss
        for end, kind in enumerate(line.ends):
            self._links[end, -end] = 0
            (self._links[1 - end] if kind in MIRRORS else self._exits)[-end] += weight

    def solve(self, a: Floats, b: Floats, accuracy: float, peak: float) -> tuple[Floats, Floats]:
        """Return δ and L_h δ, to rounding."""
        delta = solve_line(1 + a * self._exits, a * self._links[0], a * self._links[1], b)
        return delta, self.apply(delta)

    def apply(self, values: Floats) -> Floats:
        return _apply(self._links, self._exits, values)


@kernel
def solve_line(excess: Floats, left: Floats, right: Floats, b: Floats) -> Floats:
    """Return the x with excess·x + left·(x − x₋) + right·(x − x₊) = b.

    Each pivot is built from its excess, so nothing cancels.
    """
    x, ratios = np.empty(len(b)), np.empty(len(b))
    kept = before = 0.0
    for i in range(len(b)):
        own = excess[i] + left[i] * kept
        inverse = 1 / (own + right[i])
        before = x[i] = (b[i] + left[i] * before) * inverse
        kept, ratios[i] = own * inverse, right[i] * inverse
    for i in range(len(b) - 2, -1, -1):
        x[i] += ratios[i] * x[i + 1]
    return x


@kernel
def _apply(links: Floats, exits: Floats, x: Floats) -> Floats:
    image = -exits * x
    for i in range(len(x) - 1):
        image[i] += links[1, i] * (x[i + 1] - x[i])
        image[i + 1] += links[0, i + 1] * (x[i] - x[i + 1])
    return image
