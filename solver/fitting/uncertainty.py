"""95% intervals, from the model's derivatives at the best fit.

With replicates, each specimen counts as one observation, by the jackknife. Otherwise each row does, with the larger of
the usual variance and one that allows errors to differ in size (HC3), and more if the residuals run in stretches.
"""

import math

import numpy as np
from scipy.special import fdtri, stdtrit

from fracheat.solver.fitting.free import Unknown, is_order
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.pattern import Pattern, pattern_of
from fracheat.solver.fitting.start_errors import StartErrors, start_errors
from fracheat.solver.fitting.target import Target
from fracheat.solver.support.arrays import Floats, Integers

_UNSEEN = 2e-3  # a combination that changes the model less than this, next to its parts, is lost in the differences


class Spread:
    """Of the unknowns that are the Jacobian's columns, in θ. `numerical` is the solves' error, as a weighted share."""

    def __init__(
        self,
        target: Target,
        best: Trial,
        jacobian: Floats,
        pattern: Pattern,
        numerical: float,
        start: StartErrors | None,
    ) -> None:
        self._target, self._pattern, self._residuals = target, pattern, target.residuals(best.predicted)
        norms = np.linalg.norm(jacobian, axis=0)
        self.has_effect, norms = norms > 0, np.where(norms > 0, norms, 1)
        basis, sizes, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        is_seen = sizes > _UNSEEN
        self.is_lost = np.sum(directions[is_seen] ** 2, axis=0) < 0.995
        # From an orthonormal basis of what the data see, to θ.
        self._to_theta = (directions[is_seen] / sizes[is_seen, None] / norms).T
        self.covariance = self._to_theta @ self._to_theta.T
        self._unit_variance = np.maximum(self.covariance.diagonal(), 1e-300)

        rows, roots = target.points.rows, np.sqrt(target.row_weights)
        self._row_basis = basis[:, is_seen][rows] * (roots / target.roots[rows])[:, None]
        self._row_residuals = roots * (best.predicted[rows] - target.data.values) / target.size
        self._free = max(len(rows) - int(is_seen.sum()), 1)
        self.reduced_cost = (best.cost + target.scatter) / self._free
        self.unlabelled = 0  # specimens that show in the data, though no column names them
        if target.specimens > 1:
            squares = self._by_specimens(np.unique(np.asarray(target.data.replicate), return_inverse=True)[1])
        else:
            squares, turns = self._by_rows(), _turns(rows)
            if self._differ(turns):
                squares, self.unlabelled = np.maximum(squares, self._by_specimens(turns)), int(turns.max()) + 1
        if target.data.sigma is not None:
            squares = np.maximum(squares, 1.96**2 * self._unit_variance)
        if start:
            moves = self._to_theta @ basis[:, is_seen].T
            squares = squares + 1.96**2 * (np.sum((moves @ start.noise.T) ** 2, axis=1) + (moves @ start.bends) ** 2)
        self.half_widths = np.sqrt(squares + self._unit_variance * target.solved_weight * numerical**2)
        self.allowances = self.half_widths**2 / self._unit_variance  # the rise in the cost at each interval's end

    def _by_rows(self) -> Floats:
        basis, inflation = self._row_basis, self._pattern.inflation
        leverage = np.minimum(np.sum(basis**2, axis=1), 0.9)
        robust = np.sum(((basis * (self._row_residuals / (1 - leverage))[:, None]) @ self._to_theta.T) ** 2, axis=0)
        variance = np.maximum(self.reduced_cost * self._unit_variance, robust) * inflation
        return variance * stdtrit(max(self._free / inflation, min(self._free, 3)), 0.975) ** 2

    def _differ(self, specimen: Integers) -> bool:
        """Whether each would be fitted by other values, beyond what the scatter at a point explains: an F test."""
        target, rank = self._target, self._row_basis.shape[1]
        between = int(specimen.max()) * rank
        within = len(specimen) - len(self._residuals) - between
        if min(between, within) < 1 or target.scatter < 1e-24 * target.weights.sum():
            return False
        deviations = np.sqrt(target.row_weights) * (target.data.values / target.size - target.means[target.points.rows])
        pulls, shares = self._pulls(specimen, deviations)
        explained = float(np.einsum("ki,kij,kj", pulls, np.linalg.pinv(shares, 1e-6, hermitian=True), pulls))
        return bool(explained / between > fdtri(between, within, 0.999) * (target.scatter - explained) / within)

    def _pulls(self, specimen: Integers, residuals: Floats) -> tuple[Floats, Floats]:
        """Each specimen's part of the gradient, and of the normal matrix."""
        basis = self._row_basis
        count, rank = int(specimen.max()) + 1, basis.shape[1]
        pulls, shares = np.zeros((count, rank)), np.zeros((count, rank, rank))
        for i in range(rank):
            pulls[:, i] = np.bincount(specimen, basis[:, i] * residuals)
            for j in range(rank):
                shares[:, i, j] = np.bincount(specimen, basis[:, i] * basis[:, j])
        return pulls, shares

    def _by_specimens(self, specimen: Integers) -> Floats:
        target, basis = self._target, self._row_basis
        pulls, shares = self._pulls(specimen, self._row_residuals)
        count, rank = pulls.shape
        # Where the fit would move without each specimen.
        rest = np.linalg.pinv(np.eye(rank) - shares, 1e-6, hermitian=True)
        moves = (rest @ (pulls.sum(axis=0) - pulls)[..., None])[..., 0] @ self._to_theta.T
        squares = (count - 1) * moves.var(axis=0) * stdtrit(count - 1, 0.975) ** 2
        if not (repeats := len(basis) - len(self._residuals)):  # each was measured elsewhere, or at other times
            return np.maximum(squares, self._by_rows())
        # Specimens that agree, or are copies, say nothing of a misfit that they share.
        free = max(len(self._residuals) - rank, 1)
        shared = float(np.sum(self._residuals**2)) / free
        if self._pattern.inflation > 1 or shared > 4 * target.scatter / repeats:
            return np.maximum(squares, shared * self._unit_variance * stdtrit(free, 0.975) ** 2)
        return squares


def _turns(points: Integers) -> Integers:
    """For each row, how many before it have the same point."""
    order = np.argsort(points, kind="stable")
    turns = np.empty_like(points)
    turns[order] = np.arange(len(points)) - np.searchsorted(points[order], points[order])
    return turns


class Uncertainty:
    def __init__(self, objective: Objective, best: Trial, numerical: float) -> None:
        self._objective, self._best, target = objective, best, objective.target
        jacobian = objective.jacobian(best, is_final=True)
        self.unsolved = objective.unsolved
        self.pattern = pattern_of(target.points, target.residuals(best.predicted))
        self._orders = np.array([is_order(one.name) for one in objective.unknowns])
        self.start = start_errors(objective, best)
        self.spread = Spread(target, best, jacobian, self.pattern, numerical, self.start)
        self.at_fixed_orders = self.spread.half_widths.copy()  # D's unit changes with α and s, which widens its own
        if self._orders.any() and not self._orders.all():
            held = Spread(target, best, jacobian[:, ~self._orders], self.pattern, numerical, self.start)
            self.at_fixed_orders[~self._orders] = held.half_widths

    @property
    def source(self) -> str:
        target = self._objective.target
        count = max(target.specimens, self.spread.unlabelled)
        basis = f"the spread between the {count} replicates" if count > 1 else "the scatter of the residuals"
        stated = "" if target.data.sigma is None else ", or the stated errors if those are larger"
        start = " They allow for the errors of the first profile." * (self.start is not None)
        return f"The intervals reflect {basis}{stated}.{start}"

    def intervals(self) -> dict[str, list[float]]:
        values = self._objective.values(self._best.theta)
        return {
            one.name: [_end(one, values[one.name], side, self._reach(j, side)) for side in (-1, 1)]
            for j, one in enumerate(self._objective.unknowns)
        }

    def _reach(self, j: int, side: int) -> float:
        """In θ. An end that could be reached only with α or s past 1 is drawn in."""
        spread, held = self.spread, float(self.at_fixed_orders[j])
        if spread.is_lost[j] or self._orders[j]:
            return math.inf if spread.is_lost[j] else float(spread.half_widths[j])
        reach, variances = float(spread.half_widths[j]), spread.covariance.diagonal()
        orders = np.flatnonzero(self._orders & spread.has_effect)
        moves = side * reach * spread.covariance[orders, j] / variances[j]
        room = self._objective.bounds[1, orders] - self._best.theta[orders]
        if np.any(moves > room):
            along = np.abs(spread.covariance[orders, j] / variances[orders]) @ np.abs(np.minimum(moves, room))
            reach = min(reach, held + float(along))
        return max(reach, held)


def _end(unknown: Unknown, value: float, side: int, reach: float) -> float:
    """A scale is as likely to be off by a factor one way as the other, unless the data allow it to vanish."""
    step = reach * unknown.slope(value)
    share, end = step / abs(value) if value else math.inf, value + side * step
    if not is_order(unknown.name) and share < (3 if unknown.is_positive else 0.5):
        end = value * math.exp(math.copysign(share, side * value))
    return min(max(end, unknown.low if unknown.is_bounded or not is_order(unknown.name) else 0.0), unknown.high)
