"""95% confidence intervals, from the model's derivatives at the best fit.

With replicates, each specimen counts as one observation, by the jackknife. Otherwise each row does, with the larger of
the usual variance and one that allows errors to differ in size (HC3), and more if the residuals run in stretches.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, stdtrit

from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fitting.coverage import mean_profile
from fracheat.solver.fitting.free import Unknown
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.residuals import autocorrelation
from fracheat.solver.fitting.summary import Uncertainty
from fracheat.solver.fitting.weighted_data import WeightedData
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError

_LEVEL, _NORMAL_QUANTILE = 0.975, 1.96  # for the upper end of a 95% interval
_UNSEEN = 2e-3  # a combination that changes the model less than this, next to its parts, is lost in the differences
_DETERMINED = 0.995  # of an unknown's direction must lie in the combinations that are seen, in squares
_MOST_LEVERAGE = 0.9  # keeps HC3 finite for a row that alone decides an unknown
_SPECIMENS_DIFFER = 0.999  # the level of the F test for specimens that no column names
_SINGULAR = 1e-6  # a direction of a normal matrix that is this much weaker than its strongest is not inverted
_SHARED_MISFIT = 4  # times the variance between specimens; a larger misfit of their mean is not their scatter
_PROBES = 12  # solves, each with noise added to another part of a measured u₀


class ProfileErrors(NamedTuple):
    """The changes in the residuals that the errors of a measured u₀ cause."""

    noise: Floats  # [probe, point]; the probes' squares add up to the variance
    bends: Floats  # from the straight lines between the profile's points


def _profile_errors(objective: Objective, best: Trial) -> ProfileErrors | None:
    """Return what the errors of a measured u₀ do to the residuals, if it is as noisy as the other data.

    The result is None if u₀ was not measured, or if the problem cannot be solved with a perturbed one.
    """
    target, table = objective.target, objective.problem.initial
    if (start := target.data.start) is None or not isinstance(table, LineTable):
        return None
    variance = (best.cost + target.scatter) / max(len(target.data.t) - len(best.theta), 1)
    x, profile, weights = mean_profile(start)
    errors = np.sqrt((variance * target.size**2 if target.data.sigma is None else max(variance, 1)) / weights)
    # Each probe moves every twelfth point. Random signs keep those points' effects apart, on average.
    index = np.arange(len(x))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(x))
    changes = [errors * signs * (index % _PROBES == n) for n in range(min(_PROBES, len(x)))]
    least = 0 if profile.min() >= 0 else -math.inf  # D may be undefined below 0
    tables = [
        {"x": table.x, "value": np.interp(table.x, x, np.maximum(profile + change, least))}
        for change in (*changes, _bends(x, profile))
    ]
    problem = objective.resolution.applied(objective.problem_at(best.theta))
    found = objective.budget.solve([replace(problem, initial=one) for one in tables], target.points)
    if len(solved := [one for one in found if not isinstance(one, ProblemError)]) < len(found):
        return None
    *noise, bends = (target.residuals(one) - target.residuals(best.predicted) for one in solved)
    return ProfileErrors(np.array(noise), bends)


def _bends(x: Floats, profile: Floats) -> Floats:
    """Return how far the straight lines between the points miss the profile: h²u″/12, on average."""
    steps = np.diff(x)
    turns = np.diff(np.diff(profile) / steps)
    return np.r_[0, -turns * (steps[1:] ** 3 + steps[:-1] ** 3) / (steps[1:] + steps[:-1]) ** 2 / 6, 0]


class LinearisedFit:
    """The half-widths in θ of the unknowns that are the Jacobian's columns, if the model were linear in them.

    `solver_error` is the solves' own, as a weighted share of the data's size, and `start` has those of a measured u₀.
    """

    def __init__(
        self, target: WeightedData, best: Trial, jacobian: Floats, solver_error: float, start: ProfileErrors | None
    ) -> None:
        self._target, self._residuals = target, target.residuals(best.predicted)
        self.pattern = autocorrelation(target.points, self._residuals)
        norms = np.linalg.norm(jacobian, axis=0)
        self.has_effect, norms = norms > 0, np.where(norms > 0, norms, 1)
        basis, sizes, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        is_seen = sizes > _UNSEEN
        self.is_undetermined = np.sum(directions[is_seen] ** 2, axis=0) < _DETERMINED
        # From an orthonormal basis of what the data see, to θ.
        self._to_theta = (directions[is_seen] / sizes[is_seen, None] / norms).T
        self.covariance = self._to_theta @ self._to_theta.T  # for residuals of unit variance
        self._unit_variance = np.maximum(self.covariance.diagonal(), 1e-300)

        rows, roots = target.points.rows, np.sqrt(target.row_weights)
        self._row_basis = basis[:, is_seen][rows] * (roots / target.roots[rows])[:, None]
        self._row_residuals = roots * (best.predicted[rows] / target.row_sizes - target.shares)
        self._freedom = max(len(rows) - int(is_seen.sum()), 1)
        self.reduced_cost = (best.cost + target.scatter) / self._freedom
        self.unlabelled = 0  # specimens that show in the data, though no column names them
        if target.specimens > 1:
            squares = self._by_specimens(np.asarray(target.data.replicate))
            if target.data.several:  # an experiment may have one specimen, and unknowns of its own
                squares = np.maximum(squares, self._by_rows())
        else:
            squares, repeats = self._by_rows(), _repeat_numbers(rows)
            if self._specimens_differ(repeats):
                squares, self.unlabelled = np.maximum(squares, self._by_specimens(repeats)), int(repeats.max()) + 1
        if target.data.stated_sigma is not None:
            squares = np.maximum(squares, _NORMAL_QUANTILE**2 * self._unit_variance)
        if start:
            moves = self._to_theta @ basis[:, is_seen].T
            variance = np.sum((moves @ start.noise.T) ** 2, axis=1) + (moves @ start.bends) ** 2
            squares = squares + _NORMAL_QUANTILE**2 * variance
        self.half_widths = np.sqrt(squares + self._unit_variance * target.solved_weight * solver_error**2)
        self.cost_rises = self.half_widths**2 / self._unit_variance  # from the minimum to each interval's end

    def _by_rows(self) -> Floats:
        """Return the squared half-widths if each row is one observation."""
        basis, inflation = self._row_basis, self.pattern.inflation
        leverage = np.minimum(np.sum(basis**2, axis=1), _MOST_LEVERAGE)
        robust = np.sum(((basis * (self._row_residuals / (1 - leverage))[:, None]) @ self._to_theta.T) ** 2, axis=0)
        variance = np.maximum(self.reduced_cost * self._unit_variance, robust) * inflation
        return variance * stdtrit(max(self._freedom / inflation, min(self._freedom, 3)), _LEVEL) ** 2

    def _specimens_differ(self, specimen: Integers) -> bool:
        """Return whether each specimen would be fitted by other values, beyond what the scatter at a point explains."""
        target, rank = self._target, self._row_basis.shape[1]
        between = int(specimen.max()) * rank
        within = len(specimen) - len(self._residuals) - between
        if min(between, within) < 1 or target.scatter < 1e-24 * target.weights.sum():
            return False
        deviations = np.sqrt(target.row_weights) * (target.shares - target.means[target.points.rows])
        gradients, normals = self._normal_equations(specimen, deviations)
        inverses = np.linalg.pinv(normals, _SINGULAR, hermitian=True)
        explained = float(np.einsum("ki,kij,kj", gradients, inverses, gradients))
        critical = fdtri(between, within, _SPECIMENS_DIFFER)
        return bool(explained / between > critical * (target.scatter - explained) / within)

    def _normal_equations(self, specimen: Integers, residuals: Floats) -> tuple[Floats, Floats]:
        """Return each specimen's part of the gradient, and of the normal matrix."""
        basis = self._row_basis
        count, rank = int(specimen.max()) + 1, basis.shape[1]
        gradients, normals = np.zeros((count, rank)), np.zeros((count, rank, rank))
        for i in range(rank):
            gradients[:, i] = np.bincount(specimen, basis[:, i] * residuals)
            for j in range(rank):
                normals[:, i, j] = np.bincount(specimen, basis[:, i] * basis[:, j])
        return gradients, normals

    def _by_specimens(self, specimen: Integers) -> Floats:
        """Return the squared half-widths if each specimen is one observation."""
        gradients, normals = self._normal_equations(specimen, self._row_residuals)
        count, rank = gradients.shape
        # Where the fit would move without each specimen.
        rest = np.linalg.pinv(np.eye(rank) - normals, _SINGULAR, hermitian=True)
        moves = (rest @ (gradients.sum(axis=0) - gradients)[..., None])[..., 0] @ self._to_theta.T
        squares = (count - 1) * moves.var(axis=0) * stdtrit(count - 1, _LEVEL) ** 2
        if not (repeats := len(specimen) - len(self._residuals)):  # each was measured elsewhere, or at other times
            return np.maximum(squares, self._by_rows())
        # Specimens that agree, or are copies, say nothing of a misfit that they share.
        freedom = max(len(self._residuals) - rank, 1)
        shared = float(np.sum(self._residuals**2)) / freedom
        if self.pattern.inflation > 1 or shared > _SHARED_MISFIT * self._target.scatter / repeats:
            return np.maximum(squares, shared * self._unit_variance * stdtrit(freedom, _LEVEL) ** 2)
        return squares


def _repeat_numbers(points: Integers) -> Integers:
    """Return, for each row, how many before it have the same point."""
    order = np.argsort(points, kind="stable")
    repeats = np.empty_like(points)
    repeats[order] = np.arange(len(points)) - np.searchsorted(points[order], points[order])
    return repeats


class ConfidenceIntervals:
    """The intervals of a fit's unknowns, and what they rest on."""

    def __init__(self, objective: Objective, best: Trial, solver_error: float) -> None:
        self._objective, self._best, target = objective, best, objective.target
        jacobian = self.jacobian = objective.jacobian(best, is_final=True)
        self.unsolved = objective.unsolved
        self.profile_errors = _profile_errors(objective, best)
        self.linear = LinearisedFit(target, best, jacobian, solver_error, self.profile_errors)
        self.at_fixed_orders = self.linear.half_widths.copy()  # D's unit changes with α and s, which widens its own
        if (others := ~objective.is_order).any() and not others.all():
            fixed = LinearisedFit(target, best, jacobian[:, others], solver_error, self.profile_errors)
            self.at_fixed_orders[others] = fixed.half_widths

    @property
    def basis(self) -> str:
        """A sentence or two on which errors the intervals reflect."""
        target = self._objective.target
        count = max(target.specimens, self.linear.unlabelled)
        basis = f"the spread between the {count} replicates" if count > 1 else "the scatter of the residuals"
        stated = "" if target.data.stated_sigma is None else ", or the stated errors if those are larger"
        start = " They allow for the errors of the first profile." * (self.profile_errors is not None)
        return f"The intervals reflect {basis}{stated}.{start}"

    def ends(self) -> dict[str, list[float]]:
        """Return the low and the high end of each unknown's interval, by name."""
        values = self._objective.values(self._best.theta)
        return {
            one.name: [_end(one, values[one.name], side, self._half_width(j, side)) for side in (-1, 1)]
            for j, one in enumerate(self._objective.unknowns)
        }

    def uncertainty(self) -> Uncertainty:
        """Return the covariance of the linearised fit, scaled by what its intervals allow for on average."""
        linear, unknowns, values = self.linear, self._objective.unknowns, self._objective.values(self._best.theta)
        slopes, is_open = np.array([one.slope(values[one.name]) for one in unknowns]), linear.is_undetermined
        rise = float(linear.cost_rises[~is_open].mean()) if not is_open.all() else 0.0
        covariance = linear.covariance * rise / _NORMAL_QUANTILE**2 * slopes * slopes[:, None]
        covariance[is_open, is_open] = np.inf
        return Uncertainty(values, covariance.tolist(), [[one.low, one.high] for one in unknowns])

    def _half_width(self, j: int, side: int) -> float:
        """Return the distance in θⱼ to the end on one side. It is shortened if α or s would pass 1 on the way."""
        linear, is_order, least = self.linear, self._objective.is_order, float(self.at_fixed_orders[j])
        width, variances = float(linear.half_widths[j]), linear.covariance.diagonal()
        if linear.is_undetermined[j] or is_order[j]:
            return math.inf if linear.is_undetermined[j] else width
        orders = np.flatnonzero(is_order & linear.has_effect)
        moves = side * width * linear.covariance[orders, j] / variances[j]
        room = self._objective.bounds[1, orders] - self._best.theta[orders]
        if np.any(moves > room):
            along = np.abs(linear.covariance[orders, j] / variances[orders]) @ np.abs(np.minimum(moves, room))
            width = min(width, least + float(along))
        return max(width, least)


def _end(unknown: Unknown, value: float, side: int, half_width: float) -> float:
    """Return one end of an interval, within the bounds.

    A scale is as likely to be off by a factor one way as the other, unless the data allow it to vanish.
    """
    step = half_width * unknown.slope(value)
    share, end = step / abs(value) if value else math.inf, value + side * step
    if not unknown.is_order and share < (3 if unknown.is_positive else 0.5):
        end = value * math.exp(math.copysign(share, side * value))
    return min(max(end, unknown.low if unknown.is_bounded or not unknown.is_order else 0.0), unknown.high)
