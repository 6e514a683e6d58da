"""Shifted solves on a line with local terms, whose matrix is a band."""

from collections.abc import Callable

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.transport import Diffusion, Drift, Linearisation
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.lanes import LANES, packed
from fracheat.solver.time.resolvent import Resolvent


class BandSolves:
    """A call returns the map of `Stages.solver` for the given Jacobian.

    The matrix is read off F's own operators by probing: each probe is a sum of unit vectors that lie farther apart than
    the band is wide. Its entries are indexed [row, diagonal].
    """

    def __init__(self, axis: Axis, diffusion: Diffusion, drift: Drift | None, dirichlet: Integers) -> None:
        self._diffusion, self._drift, size = diffusion, drift, axis.size
        width, nodes = min(max(axis.degrees) * (1 + axis.is_periodic), size - 1), np.arange(size)
        # Taken from both ends in turn, a ring is a band.
        self._order = np.c_[nodes, nodes[::-1]].ravel()[:size] if axis.is_periodic else nodes
        columns, colours = nodes[:, None] + np.arange(-width, width + 1), min(2 * width + 1, size)
        self._is_entry = (columns >= 0) & (columns < size)
        self._is_entry[:, width] = False
        self._columns = self._order.take(columns, mode="clip")
        self._in_images = (nodes % colours * size).take(columns, mode="clip") + self._order[:, None]
        self._probes = np.zeros((colours, size))
        self._probes[nodes % colours, self._order] = 1
        self.is_free = np.ones(size, dtype=bool)
        self.is_free[dirichlet] = False
        self._cache: dict[str, tuple[Floats | None, Floats]] = {}

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        rows = np.zeros((1 + 2 * len(from_modes), len(shifts) + -len(shifts) % LANES), complex)
        rows[0] = shifts[0]  # spare lanes have no right side, but must not be singular
        rows[:, : len(shifts)] = np.concatenate([shifts[None], to_modes.T, from_modes.conj()])
        packs = packed(rows)
        g, forward, back = packs[0], packs[1 : 1 + len(from_modes)], packs[1 + len(from_modes) :]
        resolvent = Resolvent(*self.matrix(jacobian))
        factors = resolvent.factorise(g)

        def solved(residual: Floats) -> Floats:
            resolvent.solve_by(factors, g, (X := residual.T @ forward)[None])
            return back @ X.T

        return solved

    def matrix(self, jacobian: Linearisation) -> tuple[Integers, Floats, Floats, np.ndarray]:
        """Return the Jacobian as a `Resolvent` takes it. The rows' sums come from differences, which keep digits."""
        order, row_sums = self._order, jacobian.diagonal[0][self._order]
        band = self._cached("diffusion", jacobian.inner, lambda: self._diffusion(self._probes, jacobian.inner))
        if jacobian.outer is not None:
            band = band * jacobian.outer[0][order, None]
        if jacobian.slope is not None:
            slopes = jacobian.slope[0].take(self._columns)
            row_sums += np.einsum("ij,ij->i", band, slopes - jacobian.slope[0][order, None])
            band = band * slopes
        if drift := self._drift:
            band = band + self._cached("drift", jacobian.velocity[0], lambda: drift(self._probes, jacobian.velocity))
            if drift.is_conservative:
                row_sums += drift(np.ones((1, len(order))), jacobian.velocity)[0][order]
        return order, band, row_sums, ~self.is_free[order]

    def _cached(self, name: str, coefficient: Floats | None, images: Callable[[], Floats]) -> Floats:
        """Return the entries of an operator from its images of the probes, which are kept while its coefficient is."""
        if name not in self._cache or self._cache[name][0] is not coefficient:
            self._cache[name] = coefficient, images().take(self._in_images) * self._is_entry
        return self._cache[name][1]
