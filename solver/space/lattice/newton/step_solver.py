"""Solve a Newton step's linear system, which need not be symmetric.

Nearest neighbours on a line are eliminated. All else goes by generalised conjugate residuals, which minimise the
residual over whatever directions they are given. So preconditioners can take turns.
"""

import math
from collections.abc import Callable

import numpy as np
from numba import prange
from scipy.sparse.linalg import splu

from fracheat.solver.space.lattice.linear.multilevel import Multilevel
from fracheat.solver.space.lattice.linear.preconditioners import Circulant, Preconditioner
from fracheat.solver.space.lattice.linear.tridiagonal import solve_line
from fracheat.solver.space.lattice.newton.step_matrix import StepMatrix
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel, threaded_kernel, threads_for_sweeps
from fracheat.solver.support.tiles import largest

SIGN_ACCURACY = 0.3  # for b = 1, in the test of monotonicity, which needs only that the image of x is positive
DIRECTIONS = 24  # between restarts, at first
_MOST_DIRECTIONS, _MOST_VALUES = 400, 2**24  # they bound the memory that longer cycles take
_MOST_ITERATIONS = 4000
_SLOW = 7  # iterations for each digit, beyond which another preconditioner gets a try
_LARGEST_FACTORED = {1: math.inf, 2: 3e5, 3: 2e4}  # points, by dimension; beyond them the fill-in is too dear
_STIFF = 1.1  # where the operator enlarges a row's diagonal by less than this factor, Jacobi's method does
_REFIT = 0.2  # a preconditioner is kept until the diagonal has changed by this share


class StepSolver:
    """It keeps several cycles of preconditioners, and uses the one that has needed fewest iterations for a digit."""

    def __init__(self, F: RightHandSide, checkpoint: Callable[[], None]) -> None:
        self._F, self._checkpoint, grid = F, checkpoint, F.grid
        self.is_direct = F.is_tridiagonal
        self._work: Floats | None = None
        near, multilevel, circulant = _Factored(), _Rescaled(Multilevel, F), _Rescaled(Circulant, F)
        self._cycles: list[tuple[_Factored | _Rescaled, ...]] = [(multilevel,), (circulant,)]
        if grid.size <= _LARGEST_FACTORED[grid.dim]:
            self._cycles += [(near, multilevel), (near, circulant)] if F.convolved else [(near,)]
        if grid.dim == 1 and not F.convolved:
            self._cycles = [(near,)]
        self._cost_per_digit: dict[int, float] = {}

    def solve(self, matrix: StepMatrix, b: Floats, target: float) -> tuple[Floats, bool]:
        """Return x, and whether its residual is within the target at every point."""
        if self.is_direct:
            return solve_line(matrix.excess, *matrix.along_line(), b), True
        if self._work is None:
            self._work = np.empty((2, DIRECTIONS, len(b)))
        unit = 2.0 ** math.frexp(largest(b))[1]  # keeps squares from leaving the range of a float
        x, residual, target, spent, stalls = np.zeros(len(b)), b / unit, target / unit, 0, 0
        while (size := largest(residual)) > target and spent < _MOST_ITERATIONS and stalls <= len(self._cycles):
            cycle = min(range(len(self._cycles)), key=lambda cycle: self._cost_per_digit.get(cycle, _SLOW))
            before = float(np.einsum("i,i", residual, residual))
            count = self._iterate(matrix, self._cycles[cycle], x, residual, target)
            digits = math.log10(size / max(largest(residual), 1e-16 * size))
            if count > _SLOW:
                self._cost_per_digit[cycle] = count / max(digits, 0.01)
                for part in self._cycles[cycle]:
                    part.expire()
            spent, stalls = spent + count, 0 if np.einsum("i,i", residual, residual) < 0.9 * before else stalls + 1
            if stalls > 1 and (room := 2 * self._work.shape[1]) <= min(_MOST_DIRECTIONS, _MOST_VALUES / len(b)):
                self._work, stalls = np.empty((2, room, len(b))), 0  # restarting too soon can stall the method
                self._cost_per_digit.clear()
        return unit * x, size <= target

    def _iterate(
        self, matrix: StepMatrix, cycle: "tuple[_Factored | _Rescaled, ...]", x: Floats, residual: Floats, target: float
    ) -> int:
        """Improve x and the residual in place, up to the next restart. Return the number of iterations."""
        assert self._work is not None
        directions, images = self._work
        for part in cycle:
            part.fit(matrix)
        for count in range(len(directions)):
            cycle[count % len(cycle)](residual, directions[count])
            matrix(directions[count], images[count])
            _descend(count, directions, images, x, residual)
            if not largest(residual) > target:
                return count + 1
            self._checkpoint()
        return len(directions)


class _Rescaled:
    """A preconditioner of L_h, scaled from both sides. For a smooth D, each form of the operator is such a scaling.

    Drift beside long jumps is taken as a factor of its own, by a sweep up and down the grid.
    """

    def __init__(self, kind: type[Preconditioner], F: RightHandSide) -> None:
        self._kind, self._F = kind, F
        self._inverse: Preconditioner | None = None
        self._fitted: Floats | None = None
        self._sweeps: tuple[Integers, Floats, Floats, Floats] | None = None

    def expire(self) -> None:
        self._fitted = None

    def fit(self, matrix: StepMatrix) -> None:
        operator = self._F.operator
        jacobian, own = matrix.jacobian, np.maximum(1 - matrix.growth, 0.1)
        a = matrix.outer * jacobian.inner * jacobian.slope / own
        stiffness = 1 + a * operator.diagonal
        if self._fitted is not None and largest(stiffness / self._fitted - 1) < _REFIT:
            return
        self._fitted, stiff = stiffness, stiffness > _STIFF
        diagonal = np.maximum(matrix.diagonal, 0.1)
        if self._F.links_only_drift:
            self._sweeps, diagonal = (matrix.targets, matrix.weights, 1 / diagonal, own * stiffness), own * stiffness
        self._jacobi, self._is_diagonal = np.where(stiff, 0, 1 / diagonal), not stiff.any()
        if not self._is_diagonal:
            root = np.sqrt(jacobian.inner)
            self._before = np.where(stiff, 1 / (matrix.outer * root), 0)
            self._after = np.where(stiff, 1 / (jacobian.slope * root), 0)
            self._inverse = self._inverse or self._kind(operator)
            self._inverse.update(np.where(stiff, 1 / a, 0))

    def __call__(self, residual: Floats, out: Floats) -> None:
        if self._sweeps is not None:
            _sweep(threads_for_sweeps(len(out)), *self._sweeps, residual, swept := np.zeros(len(out)))
            residual = swept
        if self._is_diagonal or self._inverse is None:
            np.multiply(self._jacobi, residual, out)
        else:
            self._inverse(self._before * residual, out)
            _blend(self._after, self._jacobi, residual, out)


class _Factored:
    """A sparse factorisation of the near part. It copes with strong drift and rough media."""

    def __init__(self) -> None:
        self._solve: Callable[[Floats], Floats] | None = None

    def expire(self) -> None:
        self._solve = None

    def fit(self, matrix: StepMatrix) -> None:
        if self._solve is None:
            try:
                self._solve = splu(
                    matrix.near_part(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
                ).solve
            except RuntimeError:  # singular, as at the moment of a blow-up
                self._solve = np.copy

    def __call__(self, residual: Floats, out: Floats) -> None:
        assert self._solve is not None
        out[:] = self._solve(residual)


@kernel
def _blend(after: Floats, jacobi: Floats, residual: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = after[i] * out[i] + jacobi[i] * residual[i]


@threaded_kernel
def _sweep(
    parts: int, targets: Integers, weights: Floats, inverse_diagonal: Floats, scale: Floats, b: Floats, x: Floats
) -> None:
    """Symmetric Gauss–Seidel from x = 0, times the scale. Each thread keeps to its own span."""
    for part in prange(parts):
        start, end = len(b) * np.int64(part) // parts, len(b) * (np.int64(part) + 1) // parts
        for turn in range(2):
            for n in range(start, end):
                i = np.uint64(start + end - 1 - n if turn else n)
                total = b[i]
                for k in range(len(targets)):
                    if start <= targets[k, i] < end:
                        total += weights[k, i] * x[np.uint64(targets[k, i])]
                x[i] = total * inverse_diagonal[i]
        for n in range(start, end):
            x[n] *= scale[n]


@kernel
def _descend(count: int, directions: Floats, images: Floats, x: Floats, residual: Floats) -> None:
    """Make the newest image orthonormal to the others, and go as far along its direction as helps."""
    direction, image = directions[count], images[count]
    for k in range(count):
        overlap = 0.0
        for i in range(len(x)):
            overlap += images[k, i] * image[i]
        for i in range(len(x)):
            image[i] -= overlap * images[k, i]
            direction[i] -= overlap * directions[k, i]
    square = along = 0.0
    for i in range(len(x)):
        square += image[i] * image[i]
        along += image[i] * residual[i]
    scale = 1 / math.sqrt(square) if square > 1e-280 else 0.0
    for i in range(len(x)):
        image[i] *= scale
        direction[i] *= scale
        x[i] += along * scale * direction[i]
        residual[i] -= along * scale * image[i]
