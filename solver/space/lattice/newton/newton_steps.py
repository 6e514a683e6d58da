"""Solve U = base + c·F(U, t) in each step: from an extrapolated guess, or else by letting c grow from zero.

Where that equation has several roots, the step's is the one that continues the last level.
"""

from collections.abc import Callable

import numpy as np

from fracheat.solver.space.lattice.failures import check_size, failed_step
from fracheat.solver.space.lattice.newton.dry_points import revived, wetted
from fracheat.solver.space.lattice.newton.predictor import Predictor
from fracheat.solver.space.lattice.newton.rate import Rate
from fracheat.solver.space.lattice.newton.step_matrix import StepMatrix
from fracheat.solver.space.lattice.newton.step_solver import StepSolver
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, StepTooLong
from fracheat.solver.support.tiles import largest

_MARGIN = 0.3  # solving farther past the tolerance hardly improves the next guesses
_MOST_ITERATIONS = 60
_MOST_STAGES = 150
_LONG_MOVE = 0.05  # as a share of max|U|: a root that lies nearer to the last one continues it
_PIECES = 8  # of a long move, between which its stability is checked
_SAFE_GAIN = 0.5  # of c·∂f/∂u. A step is stable below 1, and a secant may lie under the steepest slope
_UNCONVERGED = "Newton's method did not converge"
_OVERFLOW = "the numbers grew too large for floating point"
_POLE = "u reaches a value at which the source or a flux is infinite"
_OTHER_BRANCH = "the solution jumps to another branch"
_OUTRUN = "u grows faster than a step can follow. It blows up at about this time, or else τ is too long"


class _Stuck(Exception):
    """Newton's method failed from where it started. The message says how."""


class NewtonSteps:
    def __init__(self, rate: Rate, u: Floats, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> None:
        self._rate, self._u, self._t, self._c, self._checkpoint = rate, u, t, c, checkpoint
        self._held, self._solver, self._predictor = rate.walls.held, StepSolver(rate, checkpoint), Predictor(u)
        self._step, self._peak = 0, largest(u)
        self.growth = 0.0

    def without_memory(self) -> None:
        return None

    def take(self, pull: Floats, share: float) -> Floats:
        n, t = self._step, float(self._t[self._step])
        with np.errstate(all="ignore"):  # an overflow ends as NaN in the residual, and is reported from there
            self._rate.set_time(t)
            base, guess = self._u + pull, self._predictor.guess(t)
            if len(self._held):
                base[self._held] = guess[self._held] = self._rate.walls.held_values(t)
                self._peak = max(self._peak, largest(base[self._held]))
            u = self._root(base, self._c[n], revived(self._rate, guess, base), share)
            self._peak = max(largest(u), self._peak)
            check_size(self._peak, t)
            self._rate.confirm(1e-7 * self._peak)
        if u is not guess:
            self._predictor.learn(u, int(np.abs(u - guess).argmax()))
        np.subtract(u, self._u, pull)
        self._u, self._step = u, n + 1
        return u

    def _root(self, base: Floats, c: float, guess: Floats, share: float) -> Floats:
        """The one that continues the last level."""
        try:
            u = self._on_this_side(base, c, guess, self._u, share)
        except _Stuck:
            u = self._by_stages(base, c, share)
        if not self._may_be_another_branch(base, c, u, self._u):
            return u
        try:
            return self._by_stages(base, c, share, is_wary=True)
        except ConvergenceError:  # the near branch ends within the step, as at an ignition, and the far one takes over
            self._residual(base, c, u)
            return u

    def _on_this_side(self, base: Floats, c: float, guess: Floats, before: Floats, share: float) -> Floats:
        """A root with no pole between it and `before`. A pole that one try has passed is a bound for the next."""
        for _ in range(3):
            self._rate.stop_before_poles(guess, before)
            u = self._newton(base, c, guess, share)
            if not self._rate.passes_a_pole(u, before):
                return u
            guess = before.copy()
            guess[self._held] = base[self._held]
        raise _Stuck(_POLE)

    def _may_be_another_branch(self, base: Floats, c: float, u: Floats, before: Floats) -> bool:
        """Whether the root lies far off, beyond states in which a source or a flux makes the step unstable."""
        if not self._rate.has_gain_in_u or largest(move := u - before) <= _LONG_MOVE * max(self._peak, largest(u)):
            return False
        if c * self._rate.steepest_gain(before, u, _PIECES) < _SAFE_GAIN:
            return False

        def is_stable(share: float) -> bool:
            self._rate(before + share * move)
            return self._is_stable(StepMatrix(self._rate.derivative(self._peak or largest(u)), c, self._held), c)

        growth, is_continued = self.growth, all(map(is_stable, np.arange(1, _PIECES) / _PIECES))
        self._rate(u)
        self.growth = growth
        return not is_continued

    def _by_stages(self, base: Floats, c: float, share: float, is_wary: bool = False) -> Floats:
        """At c = 0 the solution is the base. Followed from there, it is the right one of several, or it folds back.

        With `is_wary`, a stage that may have left the branch is shortened too.
        """
        self._residual(base, c, base)
        if not is_wary and not self._is_stable(StepMatrix(self._rate.derivative(self._peak or 1.0), c, self._held), c):
            raise failed_step(self._step, self._t, _OUTRUN, StepTooLong)
        u, reached, ratio, trouble = base, 0.0, 1.0, _UNCONVERGED
        for _ in range(_MOST_STAGES):
            stage = min(reached * ratio, 1.0) if reached else ratio
            try:
                root = self._on_this_side(base, stage * c, u, u, share if stage == 1 else 1e-6)
                if is_wary and self._may_be_another_branch(base, stage * c, root, u):
                    raise _Stuck(_OTHER_BRANCH)
                u = root
            except _Stuck as stuck:
                ratio, trouble = (stage / reached) ** 0.4 if reached else ratio / 16, str(stuck)
                if ratio < (1.003 if reached else 1e-40):
                    break
            else:
                if stage == 1:
                    return u
                reached, ratio = stage, min(ratio**1.5, 100) if reached else 4.0
        raise failed_step(self._step, self._t, trouble, StepTooLong if trouble == _OUTRUN else ConvergenceError)

    def _newton(self, base: Floats, c: float, u: Floats, share: float) -> Floats:
        """Unless F is linear, the rate's last call is within 1e-8 of the result."""
        residual, merits, is_stable, is_final = self._residual(base, c, u), [], True, False
        for count in range(_MOST_ITERATIONS):
            size, error = max(self._peak, largest(u)), largest(residual)
            # Elimination keeps the digits of tiny values, which a source may multiply. That is worth a solve.
            if not error or is_final or (error <= share * size and (count or not self._solver.is_direct)):
                if not is_stable:
                    break
                if (better := wetted(self._rate, base, c, u, residual, size)) is None:
                    return u
                u, residual, is_final = better, self._residual(base, c, better), False
                if (error := largest(residual)) <= share * size and not self._solver.is_direct:
                    continue  # an iterative solver would find nothing to do
            if not np.isfinite(error):
                raise _Stuck(_OVERFLOW)
            matrix = StepMatrix(self._rate.derivative(size or error), c, self._held)
            if (relative_slope := self._rate.relative_slope()) is not None:
                # Newton's method on the equation divided by D, which heads for the root where D nearly vanishes.
                matrix.excess += np.maximum(relative_slope * residual, 0)
            if not (is_stable := self._is_stable(matrix, c)) and not count:
                break
            looseness = 1e-11 if self._rate.is_linear else min(max(error / (size or error), 1e-11), 1e-3)
            change, is_solved = self._solver.solve(matrix, residual, max(_MARGIN * share * size, looseness * error))
            length = largest(change)
            # In a stiff step, the rounding of U alone leaves a residual. Then the correction tells the error.
            is_final = is_solved and length <= share * size and error <= (1e-4 + 1e-14 * matrix.diagonal.max()) * size
            if not np.isfinite(length):
                raise _Stuck(_OVERFLOW)
            is_short = is_solved and is_stable and length <= 1e-8 * size and error <= 100 * share * size
            # What is not linear in so short a move is far below the tolerance.
            if is_short and wetted(self._rate, base, c, u, residual, size) is None:
                return revived(self._rate, u + change, u)
            if not self._rate.is_linear:
                before = u
                merits.append(float(np.abs(residual).sum()))
                u, residual = self._moved(base, c, u, change, length, np.inf if is_final else 2 * max(merits[-4:]))
                if count < _MOST_ITERATIONS / 2 and not is_final and self._rate.hold_back(u, before):
                    residual = self._residual(base, c, u)
            elif not is_solved:
                raise failed_step(self._step, self._t, "the linear solve did not converge")
            elif looseness * error <= share * max(size, largest(u := u + change)):
                return u
            else:
                residual = self._residual(base, c, u)
            self._checkpoint()
        raise _Stuck(_OUTRUN if self.growth * c > 0.5 else _UNCONVERGED)

    def _moved(
        self, base: Floats, c: float, u: Floats, change: Floats, length: float, allowed: float
    ) -> tuple[Floats, Floats]:
        """A front's first dry point takes all that flows in, and overshoots. So each move is bounded."""
        if length > 1e-3 * self._peak:
            reach = float(max(np.ptp(u), np.ptp(base), 0.1 * largest(u))) or length
            change = np.clip(change, -reach / 2, reach / 2)
        for _ in range(12):
            self._rate.stop_before_poles(moved := u + change, u)
            residual = self._residual(base, c, moved)
            if np.abs(residual).sum() <= allowed:
                break
            change = change / 3
        return moved, residual

    def _residual(self, base: Floats, c: float, u: Floats) -> Floats:
        residual = self._rate(u)
        residual *= c
        residual += base - u
        residual[self._held] = 0
        return residual

    def _is_stable(self, matrix: StepMatrix, c: float) -> bool:
        """Whether the step still keeps order and sign: a positive push then moves every point up."""
        fastest = float(matrix.growth.max()) + c * matrix.derivative.spreading
        self.growth = max(fastest / c, 0.0)
        if not fastest >= 1:
            return True
        response, is_solved = self._solver.solve(matrix, np.ones(len(matrix.growth)), 0.3)
        return is_solved and bool(response.min() > 0)
