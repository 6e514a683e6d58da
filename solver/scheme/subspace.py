"""The first guess for a step: the least-residual combination of a few vectors whose images under L_h are known.

Increments change smoothly in time, so they stay close to a space of small dimension. Most steps are solved within
it to full accuracy, with no FFT at all.
"""

import math
from collections import deque

import numpy as np

from fracheat.solver.arrays import Floats
from fracheat.solver.compilation import kernel, threads_for
from fracheat.solver.scheme.conjugate_gradients import largest
from fracheat.solver.scheme.lattice_operator import LatticeOperator
from fracheat.solver.scheme.tiles import expand, gram_rows, multiply_add

CAPACITY = 16
_KEPT = 11
_REMEMBERED = 96


class Subspace:
    """An orthonormal basis that grows with each correction, and shrinks to what recent increments needed."""

    def __init__(self, operator: LatticeOperator) -> None:
        size = operator.grid.size
        self._operator = operator
        self._parts = threads_for(size)
        self._basis, self._images = np.empty((2, CAPACITY, size))
        self._count = 0
        self._grams = np.zeros((self._parts, CAPACITY + 4, CAPACITY + 4))
        self._valid_rows = 0
        self._recent: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._y = np.zeros(0)

    def guess(self, a: Floats, same_a: bool, b: Floats, out: Floats) -> None:
        """For δ − a·L_h δ = b, fill the rows of `out` with δ, L_h δ and the residual."""
        basis, images = self._basis[: self._count], self._images[: self._count]
        gram_rows(self._parts, self._grams, basis, images, a, b, self._valid_rows if same_a else 0)
        self._valid_rows = self._count
        self._y = _solve_normal_equations(self._grams, self._count)
        expand(self._parts, self._y, basis, images, a, b, out)
        self._recent.append(self._y)

    def learn(self, correction: Floats, image: Floats) -> None:
        """Take in what had to be added to the last guess. Fills `image` with L_h of it."""
        self._operator.apply(correction, image)
        if self._count == CAPACITY:
            self._shrink()
        basis, fresh = self._basis[: self._count], self._basis[self._count]
        size = largest(correction) or 1.0
        np.divide(correction, size, fresh)
        coordinates = size * _orthonormalise(basis, fresh)
        if coordinates[-1] > 0:
            self._operator.apply(fresh, self._images[self._count])
            coordinates[:-1] += self._recent.pop()
            self._recent.append(coordinates)
            self._count += 1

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


@kernel
def _orthonormalise(basis: Floats, vector: Floats) -> Floats:
    """Gram–Schmidt, twice. Returns the vector's coordinates; the last is 0 if it adds nothing new."""
    coordinates = np.zeros(len(basis) + 1)
    for _ in range(2):
        for k in range(len(basis)):
            row, overlap = basis[k], 0.0
            for i in range(len(vector)):
                overlap += row[i] * vector[i]
            for i in range(len(vector)):
                vector[i] -= overlap * row[i]
            coordinates[k] += overlap
    rest = known = 0.0
    for i in range(len(vector)):
        rest += vector[i] ** 2
    for k in range(len(basis)):
        known += coordinates[k] ** 2
    if rest > 1e-24 * known:
        coordinates[-1] = math.sqrt(rest)
        for i in range(len(vector)):
            vector[i] /= coordinates[-1]
    return coordinates
