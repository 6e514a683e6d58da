"""Approximate shifted solves in 2D, by a sparse factorisation of finite differences between the nodes.

That is dearer than modes, but it copes with any contrast in D and with strong drift. Long jumps become the
conductances that damp the shortest waves as they do.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fracheat.solver.space.elements.space import ElementSpace
from fracheat.solver.space.elements.transport import Diffusion, Linearisation
from fracheat.solver.support.arrays import Floats, Integers


def _symbol_along(diffusion: Diffusion, axis: int, waves: Floats) -> Floats:
    return diffusion.even_symbol([waves * (n == axis) + 1e-30 * waves.min() for n in range(2)])


class PlaneSolves:
    """Shifted solves by a sparse factorisation. A call returns the map of `Stages.solver` for the given Jacobian."""

    def __init__(self, space: ElementSpace, diffusion: Diffusion, dirichlet: Integers) -> None:
        self._is_free = ~np.isin(np.arange(space.size), dirichlet)
        numbers, self._links = np.arange(space.size).reshape(space.shape), []
        self._waves = []  # along each axis: some wave numbers, and ψ for them
        for n, axis in enumerate(space.axes):
            count, shape = axis.size - (not axis.is_periodic), (-1, 1) if n == 0 else (1, -1)
            ends = [numbers.take(np.arange(count) + shift, n, mode="wrap") for shift in (0, 1)]
            lengths = np.maximum(np.diff(np.append(axis.x, axis.edges[-1]))[:count], 1e-100)
            shared = 1 / (1 / axis.mass + 1 / np.roll(axis.mass, -1))[:count]
            damping = _symbol_along(diffusion, n, (lengths * shared) ** -0.5)
            conductance = np.broadcast_to((damping * shared).reshape(shape), ends[0].shape).ravel()
            waves = np.geomspace(1 / axis.mass.max(), 1 / np.quantile(axis.mass, 0.1), 12)[:, None] * [1 / 8, 1]
            self._waves.append((waves.ravel(), _symbol_along(diffusion, n, waves.ravel())))
            masses = np.broadcast_to(axis.mass.reshape(shape), space.shape).ravel()
            self._links.append((ends[0].ravel(), ends[1].ravel(), conductance, masses))

    def peclet(self, jacobian: Linearisation, shift: float) -> float:
        """Return the factor by which drift outweighs both the shift and diffusion, for the worst wave."""
        D, pairs = float(np.median(jacobian.diffusivity)), zip(jacobian.velocity, self._waves, strict=False)
        return max((float(np.abs(v).max() * (k / (shift + D * psi)).max()) for v, (k, psi) in pairs), default=0.0)

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        matrix = self._matrix(jacobian)
        scale = 1 / (np.abs(matrix.diagonal()) + abs(shifts[0]))
        matrix, options = sparse.diags_array(-scale) @ matrix, {"SymmetricMode": True}
        try:
            shifted = ((matrix + sparse.diags_array(shift * scale)).tocsc() for shift in shifts)
            factors = [splu(own, "MMD_AT_PLUS_A", 0.01, options=options) for own in shifted]
        except RuntimeError:  # singular, as after an overflow. The iteration then gives up
            return lambda residual: np.full(residual.shape, np.nan)

        def solved(residual: Floats) -> Floats:
            modes = [factor.solve(row) for factor, row in zip(factors, to_modes @ (residual * scale), strict=True)]
            return (from_modes @ np.array(modes)).real

        return solved

    def _matrix(self, jacobian: Linearisation) -> sparse.csr_array:
        """Return the five-point Jacobian. As a mere preconditioner, it leaves out growth and mixed derivatives."""
        size = len(self._is_free)
        outer, inner, slope = (np.ones(size) if part is None else part.ravel() for part in jacobian[:3])
        nodes = np.arange(size)
        entries = [(nodes, nodes, np.minimum(jacobian.diagonal.ravel(), 0))]
        for n, (one, two, conductance, masses) in enumerate(self._links):
            mean = 2 * inner[one] * inner[two] / np.maximum(inner[one] + inner[two], 1e-300)
            v = (jacobian.velocity[n].flat[one] + jacobian.velocity[n].flat[two]) / 2 if jacobian.velocity else 0 * mean
            for own, other, inflow in ((one, two, -v), (two, one, v)):
                rate = outer[own] * conductance * mean
                # As much of the drift is taken from upstream as keeps the weights positive.
                upwind = np.maximum(np.abs(v) / 2 - rate * np.minimum(slope[own], slope[other]), 0)
                entries.append((own, other, (rate * slope[other] + upwind + inflow / 2) / masses[own]))
                entries.append((own, own, -(rate * slope[own] + upwind + inflow / 2) / masses[own]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values * self._is_free[rows] * self._is_free[columns], (rows, columns)), (size, size))
