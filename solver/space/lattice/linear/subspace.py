"""Solve δ − a·L_h δ = b for any operator: guess from the recent increments, and correct only where that fails.

δ is the increment of a time step, a is D times the step's factor, and b holds the history and the source.
Increments change smoothly in time, so they stay close to a space of small dimension. The guess is the least-residual
combination of a basis whose images under L_h are known. Most steps are solved by it alone, with no FFT at all.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear.conjugate_gradients import ConjugateGradients
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import threads_for
from fracheat.solver.support.tiles import largest, least_squares, multiply_add, orthonormalise

CAPACITY = 16  # vectors; a guess costs their number squared at each point
_KEPT = 11  # when the basis is full, which leaves room for a few more corrections
_REMEMBERED = 96  # increments, whose principal components are the vectors kept
_MARGIN = 0.2  # a correction that is solved well past the tolerance serves the basis for more steps


class SubspaceIteration:
    """Its orthonormal basis grows with each correction, and shrinks to what recent increments needed.

    `steady` says that a stays the same until `expire` is called. `checkpoint` is called during long solves.
    """

    def __init__(self, operator: LatticeOperator, steady: bool, checkpoint: Callable[[], None]) -> None:
        size = operator.grid.size
        self._operator, self._steady = operator, steady
        self._parts, self._corrector = threads_for(size), ConjugateGradients(operator, steady, checkpoint)
        self._guess = np.empty((3, size))
        self._rows = tuple(self._guess)
        self._basis, self._images = np.empty((2, CAPACITY, size))
        self._count = 0
        self._grams = np.zeros((self._parts, CAPACITY + 4, CAPACITY + 4))
        self._valid_rows = 0
        self._recent: deque[Floats] = deque(maxlen=_REMEMBERED)

    def expire(self) -> None:
        """Drop all that was worked out for the last a. The basis stays."""
        self._valid_rows = 0
        self._corrector.expire()

    def solve(self, a: Floats, b: Floats, accuracy: float, peak: float) -> tuple[Floats, Floats]:
        """Return δ and L_h δ, with a residual within accuracy·max|u|, which has been `peak` so far."""
        y, first = np.empty(self._count), self._valid_rows if self._steady else 0
        self._valid_rows = self._count
        self._recent.append(y)
        error = least_squares(self._parts, self._grams, first, self._basis, self._images, a, b, y, self._guess)
        delta, image, residual = self._rows
        if not error <= accuracy * peak:
            # The tolerance follows a lower bound on max|u|. When u starts from 0, only the correction tells its size.
            share, known = accuracy * _MARGIN, max(peak, largest(delta) - peak)
            correction = self._corrector.solve(a, residual, lambda size: share * max(known, size - 3 * known))
            self._learn(correction, residual)
            delta += correction
            image += residual
        return delta, image

    def _learn(self, correction: Floats, image: Floats) -> None:
        """Take in what had to be added to the last guess. Fills `image` with L_h of it."""
        if self._count == CAPACITY:
            self._shrink()
        coordinates = np.zeros(self._count + 1)
        orthonormalise(self._parts, correction, self._basis, coordinates)
        if coordinates[-1] == 0:
            self._operator.apply(correction, image)
            return
        self._operator.apply(self._basis[self._count], self._images[self._count])
        self._count += 1
        multiply_add(self._parts, image[None], np.zeros(1), coordinates[None], self._images)
        coordinates[:-1] += self._recent.pop()
        self._recent.append(coordinates)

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
