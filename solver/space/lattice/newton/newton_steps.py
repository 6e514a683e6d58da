"""Solve U = base + c·F(U, t) in each step: by Newton's method from an extrapolated guess, or else by continuation in c.

Where that equation has several roots, the step's is the one that continues the last time level. Sizes of residuals
and of corrections are shares of max|U|.

At a dry point, a D(u) outside the operator nearly vanishes, as it does ahead of a sorption front. The residual there
has the factor D. So it is small at the dry state, though the root is far from it; and rounding that takes u to where
D = 0 would stop the front for good.
"""

from collections.abc import Callable

import numpy as np

from fracheat.solver.space.lattice.failures import check_overflow, failed_step
from fracheat.solver.space.lattice.newton.predictor import Predictor
from fracheat.solver.space.lattice.newton.step_matrix import StepMatrix
from fracheat.solver.space.lattice.newton.step_solver import SIGN_ACCURACY, StepSolver
from fracheat.solver.space.lattice.right_hand_side import RightHandSide
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, StepTooLong
from fracheat.solver.support.tiles import largest

_MOST_ITERATIONS, _MOST_STAGES, _MOST_BACKTRACKS = 60, 150, 12
_MARGIN = 0.3  # solving farther past the tolerance hardly improves the next guesses
_TIGHTEST_SOLVE, _LOOSEST_SOLVE = 1e-11, 1e-3  # between these, a linear solve is as accurate as the iterate
_STAGE_TOLERANCE = 1e-6  # a stage of the continuation is only the guess for the next
_LEAST_STAGE_RATIO = 1.003  # if c cannot grow by even this factor, the branch has ended
_LINEAR_MOVE = 1e-8  # what is not linear in so short a correction is far below the tolerance
_CLIPPED_MOVE = 1e-3  # a longer correction may overshoot, and is bounded by the range of U
_LONG_MOVE = 0.05  # a root that lies nearer to the last one continues it
_PIECES = 8  # of a long move, between which its stability is checked
_SAFE_GAIN = 0.5  # of c·∂f/∂u. A step is stable below 1, and a secant may lie under the steepest slope
_RANGE_SLACK = 1e-7  # the solver's own error may take u so far past the range of a field
_DRY = 1e-3  # a point is dry where D is at most this share of the largest
_RISE = 1.1  # a residual that would raise D by this factor is not small, whatever its size
_WET_NEIGHBOUR = 1e-6  # as a share of max|U|. Smaller differences between neighbours may be a linear solver's noise


class _NoRoot(Exception):
    """Newton's method failed from where it started. The arguments are the `cause` and any `kind` for `failed_step`."""


_UNCONVERGED = "Newton's method did not converge"
_OVERFLOW = "the numbers grew too large for floating point"
_TOO_FAST = "u grows faster than a step can follow. It blows up at about this time, or else τ is too long"


class NewtonSteps:
    """The ImplicitSteps of any F."""

    def __init__(self, F: RightHandSide, u: Floats, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> None:
        self._F, self._u, self._t, self._c, self._checkpoint = F, u, t, c, checkpoint
        self._dirichlet, self._solver, self._predictor = F.boundary.dirichlet, StepSolver(F, checkpoint), Predictor(u)
        self._step, self._peak = 0, largest(u)
        self.growth = 0.0

    def without_memory(self) -> None:
        return None

    @np.errstate(all="ignore")
    def right_hand_side(self) -> Floats:
        return self._F(self._u)

    def take(self, history_term: Floats, tolerance: float) -> Floats:
        n, t = self._step, float(self._t[self._step])
        with np.errstate(all="ignore"):  # an overflow ends as NaN in the residual, and is reported from there
            self._F.set_time(t)
            base, guess = self._u + history_term, self._predictor.guess(t)
            if len(self._dirichlet):
                base[self._dirichlet] = guess[self._dirichlet] = self._F.boundary.dirichlet_values(t)
                self._peak = max(self._peak, largest(base[self._dirichlet]))
            u = self._root(base, self._c[n], _kept_off_zero_diffusivity(self._F, guess, base), tolerance)
            self._peak = max(largest(u), self._peak)
            check_overflow(self._peak, t)
            self._F.confirm(_RANGE_SLACK * self._peak)
        if u is not guess:
            self._predictor.learn(u, int(np.abs(u - guess).argmax()))
        np.subtract(u, self._u, history_term)
        self._u, self._step = u, n + 1
        return u

    def _root(self, base: Floats, c: float, guess: Floats, tolerance: float) -> Floats:
        """Return the root that continues the last time level."""
        try:
            u = self._root_before_poles(base, c, guess, self._u, tolerance)
        except _NoRoot:
            u = self._by_continuation(base, c, tolerance)
        if not self._may_be_another_branch(base, c, u, self._u):
            return u
        try:
            return self._by_continuation(base, c, tolerance, checks_branch=True)
        except ConvergenceError:  # the near branch ends within the step, as at an ignition, and the far one takes over
            self._residual(base, c, u)
            return u

    def _root_before_poles(self, base: Floats, c: float, guess: Floats, before: Floats, tolerance: float) -> Floats:
        """Return a root with no pole between it and `before`. A pole that one try has passed bounds the next."""
        for _ in range(3):
            self._F.sources.stop_before_poles(guess, before)
            u = self._newton(base, c, guess, tolerance)
            if not self._F.sources.have_pole_between(u, before):
                return u
            guess = before.copy()
            guess[self._dirichlet] = base[self._dirichlet]
        raise _NoRoot("u reaches a value at which the source or a flux is infinite")

    def _may_be_another_branch(self, base: Floats, c: float, u: Floats, before: Floats) -> bool:
        """Return whether the root lies far off, beyond states in which a source or a flux makes the step unstable."""
        sources = self._F.sources
        if not sources.depend_on_u or largest(move := u - before) <= _LONG_MOVE * max(self._peak, largest(u)):
            return False
        if c * sources.steepest_slope(before, u, _PIECES) < _SAFE_GAIN:
            return False

        def is_stable(share: float) -> bool:
            self._F(before + share * move)
            return self._is_stable(self._matrix(c, self._peak or largest(u)), c)

        growth, is_continued = self.growth, all(map(is_stable, np.arange(1, _PIECES) / _PIECES))
        self._F(u)
        self.growth = growth
        return not is_continued

    def _by_continuation(self, base: Floats, c: float, tolerance: float, checks_branch: bool = False) -> Floats:
        """Return the root that is reached in stages from c = 0, where it is `base`. Raise if that branch folds back.

        A stage that fails is shortened. With `checks_branch`, so is one that may have left the branch.
        """
        self._residual(base, c, base)
        if not checks_branch and not self._is_stable(self._matrix(c, self._peak or 1.0), c):
            raise failed_step(self._step, self._t, _TOO_FAST, StepTooLong)
        u, reached, ratio, failure = base, 0.0, 1.0, _NoRoot(_UNCONVERGED)
        for _ in range(_MOST_STAGES):
            stage = min(reached * ratio, 1.0) if reached else ratio
            try:
                root = self._root_before_poles(base, stage * c, u, u, tolerance if stage == 1 else _STAGE_TOLERANCE)
                if checks_branch and self._may_be_another_branch(base, stage * c, root, u):
                    raise _NoRoot("the solution jumps to another branch")
                u = root
            except _NoRoot as error:
                ratio, failure = (stage / reached) ** 0.4 if reached else ratio / 16, error.with_traceback(None)
                if ratio < (_LEAST_STAGE_RATIO if reached else 1e-40):
                    break
            else:
                if stage == 1:
                    return u
                reached, ratio = stage, min(ratio**1.5, 100) if reached else 4.0
        raise failed_step(self._step, self._t, *failure.args)

    def _newton(self, base: Floats, c: float, u: Floats, tolerance: float) -> Floats:
        """Return the root that is found from u. A nonlinear F was last called within _LINEAR_MOVE of it."""
        F, is_direct = self._F, self._solver.is_direct
        residual, merits, is_stable, is_final = self._residual(base, c, u), [], True, False
        for count in range(_MOST_ITERATIONS):
            size, error = max(self._peak, largest(u)), largest(residual)
            allowed = tolerance * size
            # Elimination keeps the digits of tiny values, which a source may multiply. That is worth a solve.
            if not error or is_final or (error <= allowed and (count or not is_direct)):
                if not is_stable:
                    break
                if (better := _corrected_at_dry_points(F, base, c, u, residual, size)) is None:
                    return u
                u, residual, is_final = better, self._residual(base, c, better), False
                if (error := largest(residual)) <= allowed and not is_direct:
                    continue  # an iterative solver would find nothing to do
            if not np.isfinite(error):
                raise _NoRoot(_OVERFLOW)
            matrix = self._matrix(c, size or error)
            if (relative_slope := F.relative_slope()) is not None:
                # Newton's method on the equation divided by D, which heads for the root where D nearly vanishes.
                matrix.excess += np.maximum(relative_slope * residual, 0)
            if not (is_stable := self._is_stable(matrix, c)) and not count:
                break
            forcing = min(max(0 if F.is_linear else error / (size or error), _TIGHTEST_SOLVE), _LOOSEST_SOLVE)
            change, is_solved = self._solver.solve(matrix, residual, max(_MARGIN * tolerance * size, forcing * error))
            length = largest(change)
            # In a stiff step, the rounding of U alone leaves a residual. Then the correction tells the error.
            is_final = is_solved and length <= allowed and error <= (1e-4 + 1e-14 * matrix.diagonal.max()) * size
            if not np.isfinite(length):
                raise _NoRoot(_OVERFLOW)
            is_short = is_solved and is_stable and length <= _LINEAR_MOVE * size and error <= 100 * allowed
            if is_short and _corrected_at_dry_points(F, base, c, u, residual, size) is None:
                return _kept_off_zero_diffusivity(F, u + change, u)
            if not F.is_linear:
                before = u
                merits.append(float(np.abs(residual).sum()))
                u, residual = self._line_search(base, c, u, change, np.inf if is_final else 2 * max(merits[-4:]))
                if count < _MOST_ITERATIONS / 2 and not is_final and F.sources.keep_in_range(u, before):
                    residual = self._residual(base, c, u)
            elif not is_solved:
                raise failed_step(self._step, self._t, "the linear solve did not converge")
            elif forcing * error <= tolerance * max(size, largest(u := u + change)):
                return u
            else:
                residual = self._residual(base, c, u)
            self._checkpoint()
        raise _NoRoot(_TOO_FAST, StepTooLong) if self.growth * c > _SAFE_GAIN else _NoRoot(_UNCONVERGED)

    def _line_search(self, base: Floats, c: float, u: Floats, change: Floats, allowed: float) -> tuple[Floats, Floats]:
        """Return the next iterate and its residual, with the change cut back until Σ|residual| ≤ `allowed`."""
        # A front's first dry point takes all that flows in, and overshoots.
        if (length := largest(change)) > _CLIPPED_MOVE * self._peak:
            reach = float(max(np.ptp(u), np.ptp(base), 0.1 * largest(u))) or length
            change = np.clip(change, -reach / 2, reach / 2)
        for _ in range(_MOST_BACKTRACKS):
            self._F.sources.stop_before_poles(moved := u + change, u)
            residual = self._residual(base, c, moved)
            if np.abs(residual).sum() <= allowed:
                break
            change = change / 3
        return moved, residual

    def _residual(self, base: Floats, c: float, u: Floats) -> Floats:
        residual = self._F(u)
        residual *= c
        residual += base - u
        residual[self._dirichlet] = 0
        return residual

    def _matrix(self, c: float, size: float) -> StepMatrix:
        return StepMatrix(self._F.jacobian(size), c, self._dirichlet)

    def _is_stable(self, matrix: StepMatrix, c: float) -> bool:
        """Return whether the step is monotone, so that a positive forcing raises every point. It updates `growth`."""
        fastest = float(matrix.growth.max()) + c * matrix.jacobian.drift_growth
        self.growth = max(fastest / c, 0.0)
        if not fastest >= 1:
            return True
        response, is_solved = self._solver.solve(matrix, np.ones(len(matrix.growth)), SIGN_ACCURACY)
        return is_solved and bool(response.min() > 0)


def _kept_off_zero_diffusivity(F: RightHandSide, guess: Floats, fallback: Floats) -> Floats:
    """Return the guess, with the fallback in its place where D vanishes at it."""
    D = F.diffusivity.outer_at(guess)
    return guess if D is None or D.all() else np.where(D == 0, fallback, guess)


def _corrected_at_dry_points(
    F: RightHandSide, base: Floats, c: float, u: Floats, residual: Floats, size: float
) -> Floats | None:
    """Return a better iterate than u, whose residual is within the tolerance. None if dry points need none."""
    D = F.diffusivity.outer_at(u)
    if D is None or not (is_dry := _DRY * D.max() >= D).any():
        return None
    explicit = u + residual  # that is base + c·F(u)
    inflow, D_after = np.abs(explicit - base), F.diffusivity.outer_at(explicit)
    assert D_after is not None
    is_stuck_at_zero = (D == 0) & (inflow < np.abs(u - base) / 2)
    has_inflow = inflow > c * D * _WET_NEIGHBOUR * size * F.operator.diagonal
    moves = is_dry & (D_after > _RISE * D) & (is_stuck_at_zero | has_inflow)
    return np.where(moves, explicit, u) if moves.any() else None
