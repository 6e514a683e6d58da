"""Approximate shifted solves in 2D, by a sparse factorisation of finite differences between the nodes.

That is dearer than modes, but it copes with any contrast in D and with strong drift. It knows only local terms.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fracheat.solver.ground.arrays import Floats, Integers
from fracheat.solver.system.elements.linearisation import Linearisation
from fracheat.solver.system.elements.space import Space


class PlaneSolves:
    def __init__(self, space: Space, stretches: Floats, held: Integers) -> None:
        self._is_free = ~np.isin(np.arange(space.size), held)
        numbers, self._links = np.arange(space.size).reshape(space.shape), []
        for n, (axis, stretch) in enumerate(zip(space.axes, stretches, strict=True)):
            count, shape = axis.size - (not axis.is_periodic), (-1, 1) if n == 0 else (1, -1)
            ends = [numbers.take(np.arange(count) + shift, n, mode="wrap") for shift in (0, 1)]
            lengths = np.diff(np.append(axis.x, axis.edges[-1]))[:count].reshape(shape)
            conductance = np.broadcast_to(stretch / np.maximum(lengths, 1e-300), ends[0].shape).ravel()
            masses = np.broadcast_to(axis.mass.reshape(shape), space.shape).ravel()
            self._links.append((ends[0].ravel(), ends[1].ravel(), conductance, masses))

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        matrix = self._matrix(jacobian)
        scale = 1 / (np.abs(matrix.diagonal()) + abs(shifts[0]))
        matrix, options = sparse.diags_array(-scale) @ matrix, {"SymmetricMode": True}
        factors = [
            splu((matrix + sparse.diags_array(shift * scale)).tocsc(), "MMD_AT_PLUS_A", 0.01, options=options)
            for shift in shifts
        ]

        def solved(residual: Floats) -> Floats:
            modes = [factor.solve(row) for factor, row in zip(factors, to_modes @ (residual * scale), strict=True)]
            return (from_modes @ np.array(modes)).real

        return solved

    def _matrix(self, jacobian: Linearisation) -> sparse.csr_array:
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
