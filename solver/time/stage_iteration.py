"""Solve one interval's collocation equations,  scale·derivative·(U − start) + history_term = F(U).

With one Jacobian for all nodes they fall apart into a complex shifted solve for each pair of nodes. Anderson's
acceleration makes up for that Jacobian's faults; on a linear problem it is GMRES.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.radau import RadauRule
from fracheat.solver.time.staged_system import StagedSystem, Stages, StorageForm

_MOST_VALUES = 2**24  # that the acceleration may keep
_NEW_JACOBIAN = 0.02  # of max|U|: after a longer move, a nonlinear problem needs a new Jacobian
_NOISE, _NEAR_ENOUGH = 1e-8, 20  # a stall is accepted below that share of max|U|, or so many times the accuracy
# By whether the solver is direct: the contraction that is assumed before one is seen, and the iterations without
# progress that make a stall. A mere preconditioner may make corrections look small, and may pause for long.
_FIRST_CONTRACTION, _STALL = {True: 0.25, False: 0.8}, {True: 3, False: 25}


class StageEquations(NamedTuple):
    stages: Stages
    rule: RadauRule
    scale: float  # length^(−α), for one order
    start: Floats
    history_term: Floats | float
    storage: StorageForm | None  # with it, the equations are those of Ψ(U)


class _Anderson:
    """Anderson's acceleration, which mixes the last moves so that their corrections cancel best."""

    def __init__(self, size: int) -> None:
        self._most, self._count = min(max(_MOST_VALUES // (2 * size), 6), 60), 0
        self._moves = self._changes = np.empty((0, size))
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, image: Floats, correction: Floats) -> Floats:
        """Return the next iterate, from the last one's image under the plain iteration and its weighted correction."""
        last, self._last = self._last, (image, correction)
        if last is None:
            return image
        if not len(self._moves):
            self._moves, self._changes = np.empty((2, self._most, len(image)))
        n = self._count % self._most
        move, change = image - last[0], correction - last[1]
        overlaps = self._changes[:n] @ change
        change -= overlaps @ self._changes[:n]
        if not (norm := np.sqrt(change @ change)) > 0:
            return image
        self._moves[n], self._changes[n], self._count = (move - overlaps @ self._moves[:n]) / norm, change / norm, n + 1
        return image - (self._changes[: n + 1] @ correction) @ self._moves[: n + 1]


def solve_stages(
    system: StagedSystem, equations: StageEquations, U: Floats, accuracy: float, size: float, check: Callable[[], None]
) -> Floats | None:
    """Return U at the nodes, from that guess, or None if the iteration does not converge.

    `accuracy` is a share of max|U|, which counts as at least `size`. `check` is called after each iteration.
    """
    stages, rule, scale, start, history_term, storage = equations
    U[:, system.dirichlet], is_direct, weights = stages.dirichlet_values, system.solves_exactly, system.weights
    derivative, steps, solve, moved = scale * rule.derivative, [np.inf], None, np.inf
    renewed_at, unit, accelerated, row_scaling = 0, 1.0, _Anderson(U.size), np.ones(())
    for count in range(system.most_iterations):
        if storage:
            amounts, factors = storage(np.vstack([start, U]))
            row_scaling = factors[1:].min(axis=0) if moved > _NEW_JACOBIAN else row_scaling  # as in the Jacobian
            residual = row_scaling * (
                (stages.rate(U) - history_term) / factors[1:] - derivative @ (amounts[1:] - amounts[0])
            )
        else:
            residual = stages.rate(U) - history_term - derivative @ (U - start)
        residual[:, system.dirichlet] = 0
        if moved > _NEW_JACOBIAN:
            last, solve, moved = solve, stages.solver(scale * rule.shifts, rule.to_modes, rule.from_modes), 0.0
            if solve is not last:
                renewed_at, accelerated = count, _Anderson(U.size)
        assert solve is not None
        correction, age = solve(residual), count - renewed_at
        weighted, image = correction * weights, U + correction
        peak = max(size, float(np.abs(image * weights).max()), 1e-300)
        if not (step := float(np.abs(weighted).max()) / peak) < np.inf:
            return None
        contraction, unit = (step / steps[-1], unit) if age else (_FIRST_CONTRACTION[is_direct], peak)
        left = step * min(2 * contraction / (1 - min(contraction, 0.9)), 8)  # twice the rest of a geometric series
        wait = _STALL[is_direct]
        has_stalled = count > wait and min(steps[: 1 - wait]) / 2 < step < max(_NOISE, _NEAR_ENOUGH * accuracy)
        if left <= accuracy or has_stalled:
            return image
        steps.append(step)
        better = accelerated(image.ravel(), weighted.ravel() / unit).reshape(U.shape)
        if not system.is_linear:
            # A front's first dry point takes all that flows in, and overshoots. So no move passes half of max|U|.
            limit = (max(size, float(np.abs(U * weights).max())) or peak) / 2 / weights
            better = np.minimum(np.maximum(better, U - limit), U + limit)
            is_slow = age > 4 and step > steps[-5] / 10  # under a digit in four iterations calls for a new Jacobian
            if is_direct or age > 1:
                moved += step + is_slow
        U = better
        check()
    return None
