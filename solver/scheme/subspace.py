"""The first guess for a step: the least-residual combination of a few vectors whose images under L_h are known.

Increments change smoothly in time, so they stay close to a space of small dimension. Most steps are solved within
it to full accuracy, with no FFT at all.
"""

import math
from collections import deque

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.compilation import kernel, threads_for
from fracheat.solver.scheme.lattice_operator import LatticeOperator
from fracheat.solver.scheme.tiles import expand, gram_rows, largest, multiply_add, overlaps

CAPACITY = 16
_KEPT = 11
_REMEMBERED = 96


class Subspace:
    """An orthonormal basis that grows with each correction, and shrinks to what recent increments needed."""

    def __init__(self, operator: LatticeOperator, steady: bool) -> None:
        size = operator.grid.size
        self._operator, self._steady = operator, steady
        self._parts = threads_for(size)
        self._basis, self._images = np.empty((2, CAPACITY, size))
        self._count = 0
        self._grams = np.zeros((self._parts, CAPACITY + 4, CAPACITY + 4))
        self._valid_rows = 0
        self._recent: deque[Floats] = deque(maxlen=_REMEMBERED)

    def guess(self, a: Floats, b: Floats, out: Floats) -> float:
        """For δ − a·L_h δ = b, fill the rows of `out` with δ, L_h δ and the residual. Returns the residual's size."""
        basis, images = self._basis[: self._count], self._images[: self._count]
        gram_rows(self._parts, self._grams, basis, images, a, b, self._valid_rows if self._steady else 0)
        self._valid_rows = self._count
        y = _solve_normal_equations(self._grams, self._count)
        self._recent.append(y)
        return expand(self._parts, y, basis, images, a, b, out)

    def learn(self, correction: Floats, image: Floats) -> None:
        """Take in what had to be added to the last guess. Fills `image` with L_h of it."""
        if self._count == CAPACITY:
            self._shrink()
        fresh = self._basis[self._count]
        size = largest(correction) or 1.0
        np.divide(correction, size, fresh)
        coordinates = size * self._orthonormalise_next()
        if coordinates[-1] == 0:
            self._operator.apply(correction, image)
            return
        self._operator.apply(fresh, self._images[self._count])
        self._count += 1
        multiply_add(self._parts, image[None], np.zeros(1), coordinates[None], self._images)
        coordinates[:-1] += self._recent.pop()
        self._recent.append(coordinates)

    def _orthonormalise_next(self) -> Floats:
        """Gram–Schmidt, twice, on the row after the basis. Returns its coordinates; the last is 0 if it is not new."""
        basis, fresh = self._basis[: self._count], self._basis[self._count : self._count + 1]
        known = np.zeros(self._count)
        for _ in range(2):
            overlap = overlaps(self._parts, basis, fresh[0])
            multiply_add(self._parts, fresh, np.ones(1), -overlap[None], basis)
            known += overlap
        rest = math.sqrt(overlaps(self._parts, fresh, fresh[0])[0])
        if not rest > 1e-12 * math.hypot(*known):
            return np.append(known, 0.0)
        fresh *= 1 / rest
        return np.append(known, rest)

    def _shrink(self) -> None:
        recent = np.zeros((len(self._recent), CAPACITY))
        for row, y in zip(recent, self._recent, strict=True):
            row[: len(y)] = y
        rotation = np.ascontiguousarray(np.linalg.svd(recent, full_matrices=len(recent) < CAPACITY)[2][:_KEPT])
        rotated = np.empty((_KEPT, self._basis.shape[1]))
        for rows in (self._basis, self._images):
            multiply_add(self._parts, rotated, np.zeros(_KEPT), rotation, rows)
            rows[:_KEPT] = rotated
        self._recent = deque(recent @ rotation.T, maxlen=_REMEMBERED)
        self._count, self._valid_rows = _KEPT, 0


@kernel
def _solve_normal_equations(grams: Floats, count: int) -> Floats:
    """Cholesky, leaving out each vector that rounding has made dependent on the earlier ones."""
    factor = np.zeros((count + 1, count))
    for j in range(count + 1):
        for k in range(min(j + 1, count)):
            entry = 0.0
            for part in range(len(grams)):
                entry += grams[part, j, k]
            rest = entry
            for m in range(k):
                rest -= factor[j, m] * factor[k, m]
            if k < j:
                factor[j, k] = rest / factor[k, k] if factor[k, k] > 0 else 0.0
            elif rest > 1e-14 * entry:
                factor[j, j] = math.sqrt(rest)
    y = np.zeros(count)
    for k in range(count - 1, -1, -1):
        if factor[k, k] > 0:
            rest = factor[count, k]
            for j in range(k + 1, count):
                rest -= factor[j, k] * y[j]
            y[k] = rest / factor[k, k]
    return y
