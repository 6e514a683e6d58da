"""Solve δ − a·L_h δ = ρ for a ≥ 0. Divided by a it is symmetric positive definite; points with a = 0 drop out."""

import math
from collections.abc import Callable

import numpy as np

from fracheat.solver.space.lattice.lattice_operator import LatticeOperator
from fracheat.solver.space.lattice.linear.multilevel import Multilevel
from fracheat.solver.space.lattice.linear.preconditioners import Circulant, Direct, Preconditioner
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel, threads_for_sweeps
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.tiles import advance, largest, turn

MAX_ITERATIONS = 20_000
_NEGLIGIBLE = 1e-17  # a·diagonal below this moves nothing
_SLOW = 12  # iterations for each digit, beyond which another preconditioner gets a try
_NEARLY_UNIFORM = {True: 10, False: 1.5}  # max q/min q up to which the circulant goes first, on a torus or not
_LARGEST_FACTORED = 3e5  # points in 2D; beyond them the fill-in is too dear
# One fitted to a nearby q serves almost as well. The circulant may be the exact inverse, and a factorisation is dear.
_SLACK: dict[type[Preconditioner], float] = {Circulant: 0.0, Multilevel: 0.1, Direct: 0.5}


class ConjugateGradients:
    """Starts with the preconditioner that suits D, and changes over if it turns out slow."""

    def __init__(self, operator: LatticeOperator, steady: bool, checkpoint: Callable[[], None]) -> None:
        self._operator, self._steady = operator, steady
        self._kinds: list[type[Preconditioner]] = []
        self._checkpoint = checkpoint
        self._built: dict[type[Preconditioner], Preconditioner] = {}
        self._cost_per_digit: dict[type[Preconditioner], float] = {}  # iterations for each digit, when last used
        self._fitted: tuple[type[Preconditioner], Floats] | None = None
        self._parts = threads_for_sweeps(operator.grid.size)
        self._work = tuple(np.empty((4, operator.grid.size)))

    def expire(self) -> None:
        """Drop what was worked out for the last a, even if that is steady."""
        self._kinds = []

    def solve(self, a: Floats, residual: Floats, tolerance: Callable[[float], float]) -> Floats:
        """Return δ with a residual within tolerance(max|δ|) at every point."""
        unit = 2.0 ** (math.frexp(largest(residual))[1] - 1)  # keeps squares from leaving the range of a float
        with np.errstate(all="ignore"):  # an overflow ends as NaN in the residual, and is reported from there
            return unit * self._solve(a, residual / unit, lambda size: tolerance(unit * size) / unit)

    def _solve(self, a: Floats, residual: Floats, tolerance: Callable[[float], float]) -> Floats:
        if not (self._steady and self._kinds):
            self._q = _reciprocal(a, self._operator.diagonal)
            least, most = self._q.min(), self._q.max()
            self._has_zeros = least == 0
            if self._operator.grid.has_spectral_walls:  # the circulant leaves their points out by itself
                inner = (slice(line.spectral[0], line.points - line.spectral[1]) for line in self._operator.grid.lines)
                least = self._q.reshape(self._operator.grid.shape)[tuple(inner)].min()
            self._kinds = self._candidates(least, most)
        q, kinds, delta, spent = self._q, self._kinds, np.zeros(len(a)), 0
        if self._has_zeros:
            np.copyto(delta, residual, where=q == 0)
            if delta.any():
                residual += a * self._operator.apply(delta)
            residual *= q > 0
        while not (size := largest(residual)) <= tolerance(largest(delta)):
            if not math.isfinite(size):
                raise ConvergenceError("the numbers grew too large for floating point")
            if spent >= MAX_ITERATIONS:
                raise ConvergenceError(f"the linear solve did not converge in {spent} iterations")
            kind = min(kinds, key=lambda kind: self._cost_per_digit.get(kind, _SLOW))
            all_tried = all(kind in self._cost_per_digit for kind in kinds)
            allowed = min(MAX_ITERATIONS - spent, MAX_ITERATIONS if all_tried else 5 * _SLOW)
            count = self._iterate(self._fit(kind, q), a, q, delta, residual, tolerance, allowed)
            digits = math.log10(size / max(largest(residual), 1e-16 * size))
            if count > _SLOW:
                self._cost_per_digit[kind] = count / max(digits, 0.01)
            spent += count
        return delta

    def _candidates(self, least_q: float, most_q: float) -> list[type[Preconditioner]]:
        """Return the preconditioners to try, the most promising first."""
        operator, grid, stencil = self._operator, self._operator.grid, self._operator.stencil
        is_closed = operator.unfolded.periodic
        uniform = most_q <= _NEARLY_UNIFORM[is_closed] * least_q
        if is_closed and most_q == least_q:
            return [Circulant]
        if stencil is not None and grid.dim == 1:
            return [Direct]
        kinds: list[type[Preconditioner]] = [Circulant, Multilevel] if uniform else [Multilevel, Circulant]
        return (
            [*kinds, Direct]
            if operator.stencil is not None and grid.dim == 2 and grid.size < _LARGEST_FACTORED
            else kinds
        )

    def _fit(self, kind: type[Preconditioner], q: Floats) -> Preconditioner:
        if kind not in self._built:
            self._built[kind] = kind(self._operator)
        if self._fitted is None or self._fitted[0] is not kind or _differ(q, self._fitted[1], _SLACK[kind]):
            self._built[kind].update(q)
            self._fitted = kind, q
        return self._built[kind]

    def _iterate(
        self,
        precondition: Preconditioner,
        a: Floats,
        q: Floats,
        delta: Floats,
        residual: Floats,
        tolerance: Callable[[float], float],
        allowed: int,
    ) -> int:
        """Improve δ and the residual in place, by at most `allowed` iterations. Return their number."""
        scaled, smoothed, direction, image = self._work
        # Between mirrors, each row has to be weighed by its cell to make the matrix symmetric.
        shares = self._operator.grid.cell_shares
        a, q = (a, q) if shares is None else (a / shares, q * shares)
        np.multiply(q, residual, scaled)
        direction[:] = 0
        product = 1.0
        for count in range(1, allowed + 1):
            precondition(scaled if shares is None else scaled / shares, smoothed)
            product = turn(self._parts, scaled, smoothed, direction, product)
            self._operator.apply(direction, image)
            if shares is not None:
                image *= shares
            size, left = advance(self._parts, product, a, q, direction, image, delta, residual, scaled)
            if not left > tolerance(size):
                return count
            self._checkpoint()
        return allowed


@kernel
def _reciprocal(a: Floats, diagonal: float) -> Floats:
    q = np.empty(len(a))
    for i in range(len(a)):
        q[i] = 1 / a[i] if a[i] * diagonal > _NEGLIGIBLE else 0.0
    return q


@kernel
def _differ(these: Floats, those: Floats, slack: float) -> bool:
    for i in range(len(these)):  # noqa: SIM110 (Numba has no generator expressions)
        if abs(these[i] - those[i]) > slack * min(these[i], those[i]):
            return True
    return False
