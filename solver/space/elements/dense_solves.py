"""Shifted solves on a line with long jumps, whose matrix is full.

A factorisation serves one shift, but eigenvectors serve all, and any multiple of the matrix too. So a symmetric
Jacobian that changes slowly is diagonalised, and the iteration makes up for what it has changed since.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.transport import Diffusion, Drift, Linearisation
from fracheat.solver.support.arrays import Floats, Integers

_ALIKE = 1.6  # the largest ratio of two diffusivities over the least, up to which a multiple of one serves the other
_SHIFT_RANGE = 1e9  # as a factor, about the shift of an `_Inverse`: farther off, its eigenvalues lack the digits
_WIDEST_SCALING = 1e11  # of the rows, to a symmetric matrix. It multiplies the rounding


class _Inverse(NamedTuple):
    """(shift − J)⁻¹ = synthesis·values·(the inverse of synthesis), on the free nodes.

    Elements may differ vastly in width, and an eigensolver keeps only the largest eigenvalues' digits. Those of the
    inverse are the ones that matter. `analysis` applies the inverse itself first, which damps the others exactly.
    """

    diffusivity: Floats
    shift: float
    values: Floats
    analysis: Floats
    synthesis: Floats


class DenseSolves:
    """A call returns the map of `Stages.solver` for the given Jacobian. Matrices are indexed [column, row]."""

    def __init__(
        self, axis: Axis, diffusion: Diffusion, drift: Drift | None, dirichlet: Integers, is_linear: bool
    ) -> None:
        self._diffusion, self._drift = diffusion, drift
        self._free = np.delete(np.arange(axis.size), dirichlet)
        self._probes, self._mass = np.eye(axis.size)[self._free], axis.mass[self._free]
        self._is_symmetric = is_linear and diffusion.is_even and not drift
        self._cache: dict[str, tuple[Floats | None, Floats]] = {}
        self._inverse: _Inverse | None = None
        self._last_diffusivity: Floats | None = None

    def __call__(
        self, jacobian: Linearisation, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray
    ) -> Callable[[Floats], Floats]:
        solve = self._by_modes(jacobian, shifts) or self._by_elimination(jacobian, shifts)

        def solved(residual: Floats) -> Floats:
            change = np.zeros(residual.shape)
            change[:, self._free] = solve(residual[:, self._free], to_modes, from_modes)
            return change

        return solved

    def _by_elimination(self, jacobian: Linearisation, shifts: np.ndarray) -> Callable[..., Floats]:
        entries, factors = self._entries(jacobian), []
        scale = 1 / (np.abs(entries.diagonal()) + abs(shifts[0]))  # rows of unlike size would mislead the pivoting
        entries *= -scale
        for shift in shifts:
            matrix = entries.astype(complex)
            matrix.flat[:: len(scale) + 1] += shift * scale
            factors.append(lapack.zgetrf(matrix.T, overwrite_a=True)[:2])

        def solve(residual: Floats, to_modes: np.ndarray, from_modes: np.ndarray) -> Floats:
            pairs = zip(factors, to_modes @ (residual * scale), strict=True)
            return np.asarray((from_modes @ np.array([lapack.zgetrs(*own, row)[0] for own, row in pairs])).real)

        return solve

    def _by_modes(self, jacobian: Linearisation, shifts: np.ndarray) -> Callable[..., Floats] | None:
        """Return a solver from eigenvectors. None if there are none, or if D changes too fast for them to pay."""
        if not self._is_symmetric or not (D := jacobian.diffusivity).min() > 0:
            return None
        last, self._last_diffusivity, inverse, shift = self._last_diffusivity, D, self._inverse, abs(shifts[0])
        factor = inverse and _multiple(D, inverse.diffusivity)
        if not (inverse and factor and 1 / _SHIFT_RANGE < shift / factor / inverse.shift < _SHIFT_RANGE):
            if not (last is None or _multiple(D, last)) or not (inverse := self._diagonalised(jacobian, shift)):
                return None
            self._inverse, factor = inverse, 1.0
        gains = 1 / (factor + (shifts[:, None] - factor * inverse.shift) * inverse.values)

        def solve(residual: Floats, to_modes: np.ndarray, from_modes: np.ndarray) -> Floats:
            amplitudes = from_modes @ (gains * (to_modes @ (residual @ inverse.analysis)))
            return np.asarray(np.ascontiguousarray(amplitudes.real) @ inverse.synthesis)

        return solve

    def _diagonalised(self, jacobian: Linearisation, shift: float) -> _Inverse | None:
        scale = np.sqrt(self._mass if jacobian.outer is None else self._mass / jacobian.outer[0][self._free])
        if not scale.max() < _WIDEST_SCALING * scale.min():
            return None
        matrix = self._entries(jacobian) * (scale / scale[:, None] / -shift)
        matrix.flat[:: len(scale) + 1] += 1
        root, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
        if failed:  # by rounding, beside a gap
            self._is_symmetric = False
            return None
        root = lapack.dtrtri(root, overwrite_c=True)[0]
        values, vectors = np.linalg.eigh(inverse := root @ root.T)
        analysis = scale[:, None] / shift * (inverse @ vectors)
        return _Inverse(jacobian.diffusivity, shift, values.clip(0) / shift, analysis, vectors.T / scale)

    def _entries(self, jacobian: Linearisation) -> Floats:
        free = self._free
        entries = self._cached("diffusion", jacobian.inner, lambda: self._diffusion(self._probes, jacobian.inner))
        entries = entries * (1.0 if jacobian.outer is None else jacobian.outer[0][free])
        if jacobian.slope is not None:
            entries *= jacobian.slope[0][free, None]
        if drift := self._drift:
            entries += self._cached("drift", jacobian.velocity[0], lambda: drift(self._probes, jacobian.velocity))
        entries.flat[:: len(free) + 1] += jacobian.diagonal[0][free]
        return entries

    def _cached(self, name: str, coefficient: Floats | None, images: Callable[[], Floats]) -> Floats:
        """Return the entries of an operator from its images of the probes, which are kept while its coefficient is."""
        if name not in self._cache or self._cache[name][0] is not coefficient:
            self._cache[name] = coefficient, images().take(self._free, axis=1)
        return self._cache[name][1]


def _multiple(D: Floats, other: Floats) -> float | None:
    """Return the factor that brings the other diffusivity nearest to D, or None if they are not alike."""
    least, most = float((ratios := D / other).min()), float(ratios.max())
    return (least + most) / 2 if most <= _ALIKE * least else None
