"""Shifted solves on a line, by elimination: of a band for local terms, and else of the whole matrix."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.transport import Diffusion, Drift, Linearisation
from fracheat.solver.support.arrays import Floats, Integers


class LineSolves:
    """Shifted solves on a line. A call returns the map of `Stages.solver` for the given Jacobian.

    The matrix is read off F's own operators by probing: each probe is a sum of unit vectors that lie farther apart than
    the band is wide. Its entries are indexed [column, row], or [column, diagonal] for a band.
    """

    def __init__(self, axis: Axis, diffusion: Diffusion, drift: Drift | None, dirichlet: Integers) -> None:
        self._diffusion, self._drift, size = diffusion, drift, axis.size
        bandwidth, nodes = max(axis.degrees) * (1 + axis.is_periodic), np.arange(size)
        self._bandwidth = None if diffusion.long_jumps or 3 * bandwidth > size else bandwidth
        self._order, self._rows, colours = nodes, np.broadcast_to(nodes, (size, size)), size
        self._valid: np.ndarray | bool = True
        self._diagonal: tuple[Integers, Integers | int] = nodes, nodes
        if self._bandwidth:
            if axis.is_periodic:  # taken from both ends in turn, a ring is a band
                self._order = np.c_[nodes, nodes[::-1]].ravel()[:size]
            rows, colours = nodes[:, None] + np.arange(-bandwidth, bandwidth + 1), 2 * bandwidth + 1
            self._valid, self._rows = (rows >= 0) & (rows < size), self._order[rows.clip(0, size - 1)]
            self._diagonal = nodes, bandwidth
        self._colours, self._probes = nodes[:, None] % colours, np.zeros((colours, size))
        self._probes[nodes % colours, self._order] = 1
        free = ~np.isin(nodes, dirichlet)
        self._is_free = free[self._rows] & free[self._order, None]
        self._cache: dict[str, tuple[Floats | None, Floats]] = {}

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        entries, order = self._entries(jacobian) * self._is_free, self._order
        # Rows differ vastly in size, which would mislead the pivoting.
        scale = np.empty(len(order))
        scale[order] = 1 / (np.abs(entries[self._diagonal]) + abs(shifts[0]))
        entries *= -scale[self._rows]
        solve = (self._banded if self._bandwidth else self._dense)(entries, shifts[:, None] * scale[order])

        def solved(residual: Floats) -> Floats:
            change = np.empty(residual.shape)
            change[:, order] = (from_modes @ solve(to_modes @ (residual * scale)[:, order])).real
            return change

        return solved

    def band(self, jacobian: Linearisation) -> tuple[Integers, Floats]:
        """Return the order of the unknowns; and in that order the Jacobian but for its diagonal, as [row, diagonal]."""
        entries, size = self._entries(jacobian), len(self._order)
        columns, others = np.nonzero(entries)
        offsets = self._bandwidth - others if self._bandwidth else columns - others  # of a column from its row
        width = self._bandwidth or size - 1
        band = np.zeros((size, 2 * width + 1))
        band[columns - offsets, width + offsets] = entries[columns, others] * (offsets != 0)
        return self._order, band

    def _entries(self, jacobian: Linearisation) -> Floats:
        entries = self._cached("diffusion", jacobian.inner, lambda: self._diffusion(self._probes, jacobian.inner))
        entries = entries * (1.0 if jacobian.outer is None else jacobian.outer[0][self._rows])
        if jacobian.slope is not None:
            entries *= jacobian.slope[0][self._order, None]
        if drift := self._drift:
            entries += self._cached("drift", jacobian.velocity[0], lambda: drift(self._probes, jacobian.velocity))
        entries[self._diagonal] += jacobian.diagonal[0][self._order]
        return entries

    def _cached(self, name: str, coefficient: Floats | None, images: Callable[[], Floats]) -> Floats:
        """Return the entries of an operator from its images of the probes, which are kept while its coefficient is."""
        if name not in self._cache or self._cache[name][0] is not coefficient:
            self._cache[name] = coefficient, images()[self._colours, self._rows] * self._valid
        return self._cache[name][1]

    def _dense(self, entries: Floats, diagonals: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        factors = []
        for diagonal in diagonals:
            matrix = entries.astype(complex)
            matrix[self._diagonal] += diagonal
            factors.append(lapack.zgetrf(matrix.T, overwrite_a=True)[:2])
        return lambda b: np.array([lapack.zgetrs(*own, row)[0] for own, row in zip(factors, b, strict=True)])

    def _banded(self, entries: Floats, diagonals: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Return the solver for all shifts, whose matrices are factorised as one long band."""
        bandwidth = entries.shape[1] // 2
        band = np.zeros((*diagonals.shape, 3 * bandwidth + 1), dtype=complex)
        band[:, :, bandwidth:] = entries
        band[:, :, 2 * bandwidth] += diagonals
        lu, pivots, _ = lapack.zgbtrf(band.reshape(diagonals.size, -1).T, bandwidth, bandwidth, overwrite_ab=True)
        return lambda b: lapack.zgbtrs(lu, bandwidth, bandwidth, b.ravel(), pivots)[0].reshape(b.shape)
