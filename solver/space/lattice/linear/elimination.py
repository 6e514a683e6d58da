"""Solve v − a·L_h v = b directly, where L_h joins only nearest neighbours on a line.

Elimination is a chain of dependent operations, which leaves most of a core idle. So two chains run at once, from the
ends of the line to its centre. And the pivots do not depend on b, so those of many steps are found side by side.
"""

import numpy as np

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel


class Elimination:
    """The solver for the centred line. `most` is the number of steps that one call may take."""

    def __init__(self, operator: LatticeOperator, inflow: Floats, most: int) -> None:
        size = operator.grid.size
        self._weight = operator.diagonal / 2
        self._outside = inflow[[0, -1]] / (self._weight or 1.0)
        self._work = np.empty((2, (size + 1) * most))
        self._levels, self._image = np.empty((most, size)), np.empty(size)

    def solve(self, a: Floats, b: Floats, accuracy: float, peak: float) -> tuple[Floats, Floats]:
        """Return δ and L_h δ, to rounding."""
        _one_increment(self._weight, a, b, self._work, self._levels, self._image)
        return self._levels[0], self._image

    def backward_euler(self, tau: Floats, D: Floats, f: Floats, u: Floats) -> Floats:
        """Return the levels that follow u at α = 1. D and f have a row for each step, or one for all."""
        levels = self._levels[: len(tau)]
        _steps(self._weight, tau, D, f, self._outside, u, self._work, levels)
        return levels


@kernel
def _one_increment(weight: float, a: Floats, b: Floats, work: Floats, out: Floats, image: Floats) -> None:
    image[:] = 0
    _steps(weight, np.ones(1), a.reshape(1, -1), b.reshape(1, -1), np.zeros(2), image, work, out)
    delta = out[0]
    for i in range(len(delta) - 2):
        image[i + 1] = weight * (delta[i] + delta[i + 2] - 2 * delta[i + 1])
    image[0], image[-1] = weight * (delta[1] - 2 * delta[0]), weight * (delta[-2] - 2 * delta[-1])


@kernel
def _steps(
    weight: float, tau: Floats, D: Floats, f: Floats, outside: Floats, u: Floats, work: Floats, levels: Floats
) -> None:
    """Fill `levels` with steps of backward Euler from u.

    Row i of the factors serves point i from either end. Columns 2n and 2n + 1 are step n's left and right.
    """
    steps, last, centre = len(tau), np.uint64(len(u) - 1), np.uint64(len(u) // 2)  # unsigned indices are quicker
    used = (len(u) + 1) * steps
    inverses, ratios = work[0, :used].reshape(-1, 2 * steps), work[1, :used].reshape(-1, 2 * steps)
    for n in range(steps):
        scale, row = weight * tau[n], D[min(n, len(D) - 1)]
        for i in range(np.uint64(len(ratios))):
            ratios[i, 2 * n], ratios[i, 2 * n + 1] = scale * row[i], scale * row[last - i]
    kept = _factor(ratios[:-1], inverses)
    for n in range(steps):
        new, source, step, left, right = levels[n], f[min(n, len(f) - 1)], tau[n], outside[0], outside[1]
        for i in range(centre):
            j = last - i
            left = new[i] = (u[i] + step * source[i]) * inverses[i, 2 * n] + ratios[i, 2 * n] * left
            right = new[j] = (u[j] + step * source[j]) * inverses[i, 2 * n + 1] + ratios[i, 2 * n + 1] * right
        coupling = ratios[centre, 2 * n]
        pivot = 1 + coupling * (kept[2 * n] + kept[2 * n + 1])
        left = right = new[centre] = (u[centre] + step * source[centre]) / pivot + coupling / pivot * (left + right)
        for k in range(centre):
            m = centre - np.uint64(k + 1)
            left = new[m] = new[m] + ratios[m, 2 * n] * left
            right = new[last - m] = new[last - m] + ratios[m, 2 * n + 1] * right
        u = new


@kernel
def _factor(couplings: Floats, inverses: Floats) -> Floats:
    """Down each column, divide the couplings by their pivots, and store 1/pivot. Returns 1 − the last quotients."""
    kept = np.ones(couplings.shape[1])
    for i in range(len(couplings)):
        for j in range(len(kept)):
            # Each pivot is built from its excess over the coupling, so nothing cancels, however large that is.
            coupling = couplings[i, j]
            excess = 1 + coupling * kept[j]
            inverse = 1 / (excess + coupling)
            kept[j], couplings[i, j], inverses[i, j] = excess * inverse, coupling * inverse, inverse
    return kept
