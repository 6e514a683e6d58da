"""95% intervals, from the model's derivatives at the best fit.

With replicates, each specimen counts as one observation, by the jackknife. Otherwise each row does, with the larger of
the usual variance and one that allows errors to differ in size (HC3), and more if the residuals run in stretches.
"""

import math

import numpy as np
from scipy.special import stdtrit

from fracheat.solver.fitting.free import Unknown, is_order
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.pattern import pattern_of
from fracheat.solver.ground.arrays import Floats

_UNSEEN = 2e-3  # a combination that changes the model less than this, next to its parts, is lost in the differences


class Uncertainty:
    """`numerical` is the solves' own error, as a weighted share of the size. Arrays are for each unknown, in θ."""

    def __init__(self, objective: Objective, best: Trial, numerical: float) -> None:
        self._target = target = objective.target
        self._unknowns, self._values = objective.unknowns, list(objective.values(best.theta).values())
        self.jacobian = objective.jacobian(best, is_final=True)
        self._residuals = target.residuals(best.predicted)
        self.pattern = pattern_of(target.points, self._residuals)

        norms = np.linalg.norm(self.jacobian, axis=0)
        self.has_effect, norms = norms > 0, np.where(norms > 0, norms, 1)
        basis, sizes, directions = np.linalg.svd(self.jacobian / norms, full_matrices=False)
        is_seen = sizes > _UNSEEN
        self.is_lost = np.sum(directions[is_seen] ** 2, axis=0) < 0.995
        # In the orthonormal basis of what the data see, and from there to θ.
        self._basis, self._to_theta = basis[:, is_seen], (directions[is_seen] / sizes[is_seen, None] / norms).T
        self.covariance = self._to_theta @ self._to_theta.T
        self._unit_variance = np.maximum(self.covariance.diagonal(), 1e-300)

        replicate = target.data.replicate
        self.specimens = 0 if replicate is None else len(np.unique(replicate))
        self.reduced_cost = (best.cost + target.scatter) / max(len(target.data.t) - int(is_seen.sum()), 1)
        squares = self._by_specimens() if self.specimens > 1 else self._by_rows()
        self.half_widths = np.sqrt(squares + self._unit_variance * target.weights.sum() * numerical**2)

    @property
    def allowances(self) -> Floats:
        """The rise in the cost that stands for the end of each interval."""
        return self.half_widths**2 / self._unit_variance

    @property
    def source(self) -> str:
        if self.specimens > 1:
            return f"The intervals reflect the spread between the {self.specimens} replicates."
        stated = "" if self._target.data.sigma is None else ", or the stated errors if those are larger"
        return f"The intervals reflect the scatter of the residuals{stated}."

    def intervals(self) -> dict[str, list[float]]:
        rows = zip(self._unknowns, self._values, self.half_widths.tolist(), self.is_lost, strict=True)
        return {one.name: _interval(one, value, math.inf if is_lost else half) for one, value, half, is_lost in rows}

    def _rows(self) -> tuple[Floats, Floats]:
        """The basis and the residuals, for each row of the data."""
        target, rows = self._target, self._target.points.rows
        roots = np.sqrt(target.row_weights)
        predicted = (self._residuals / target.roots + target.means)[rows]
        return self._basis[rows] * (roots / target.roots[rows])[:, None], roots * (
            predicted - target.data.values / target.size
        )

    def _by_rows(self) -> Floats:
        basis, residuals = self._rows()
        free = max(len(residuals) - basis.shape[1], 1)
        leverage = np.minimum(np.sum(basis**2, axis=1), 0.9)
        robust = np.sum(((basis * (residuals / (1 - leverage))[:, None]) @ self._to_theta.T) ** 2, axis=0)
        variance = np.maximum(self.reduced_cost * self._unit_variance, robust) * self.pattern.inflation
        squares = variance * stdtrit(max(free / self.pattern.inflation, min(free, 3)), 0.975) ** 2
        return squares if self._target.data.sigma is None else np.maximum(squares, 1.96**2 * self._unit_variance)

    def _by_specimens(self) -> Floats:
        basis, residuals = self._rows()
        _, specimen = np.unique(np.asarray(self._target.data.replicate), return_inverse=True)
        count, rank = self.specimens, basis.shape[1]
        pulls, shares = np.zeros((count, rank)), np.zeros((count, rank, rank))
        for i in range(rank):
            pulls[:, i] = np.bincount(specimen, basis[:, i] * residuals)
            for j in range(rank):
                shares[:, i, j] = np.bincount(specimen, basis[:, i] * basis[:, j])
        # Where the fit would move without each specimen.
        rest = np.linalg.pinv(np.eye(rank) - shares, 1e-6, hermitian=True)
        moves = (rest @ (pulls.sum(axis=0) - pulls)[..., None])[..., 0] @ self._to_theta.T
        squares = (count - 1) * moves.var(axis=0) * stdtrit(count - 1, 0.975) ** 2
        # Specimens that agree, or are copies, say nothing of a misfit that they share.
        free = max(len(self._residuals) - rank, 1)
        shared = float(np.sum(self._residuals**2)) / free * self._unit_variance
        is_shared = self.pattern.inflation > 1 or np.sum(self._residuals**2) / free > 4 * self._scatter_variance
        return np.maximum(squares, shared * stdtrit(free, 0.975) ** 2) if is_shared else squares

    @property
    def _scatter_variance(self) -> float:
        repeats = len(self._target.data.t) - len(self._residuals)
        return self._target.scatter / repeats if repeats else math.inf


def _interval(unknown: Unknown, value: float, half: float) -> list[float]:
    """A scale is as likely to be off by a factor one way as the other, unless the data allow it to vanish."""
    reach = half * unknown.slope(value)
    share = reach / abs(value) if value else math.inf
    ends = [value - reach, value + reach]
    if not is_order(unknown.name) and share < (3 if unknown.is_positive else 0.5):
        ends = sorted([value * math.exp(-share), value * math.exp(share)])
    return [
        max(ends[0], unknown.low if unknown.is_bounded or not is_order(unknown.name) else 0.0),
        min(ends[1], unknown.high),
    ]
