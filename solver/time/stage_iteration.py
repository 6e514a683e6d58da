"""Solve one interval's collocation equations,  length^(−α)·derivative·(U − start) + history_term = F(U).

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
_NEAR = 0.02  # of the peak: after a longer move, a nonlinear problem needs a new Jacobian
_NOISE = 1e-8  # of the peak: a stall below it is rounding


class StageEquations(NamedTuple):
    stages: Stages
    rule: RadauRule
    rate: float  # length^(−α)
    start: Floats
    history_term: Floats | float
    storage: StorageForm | None  # with it, the equations are those of Ψ(U)


class _Acceleration:
    """The mixture of the last moves whose corrections cancel best. Those are kept orthonormal."""

    def __init__(self, size: int) -> None:
        self._most, self._count = min(max(_MOST_VALUES // (2 * size), 6), 60), 0
        self._moves = self._changes = np.empty((0, size))
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, image: Floats, correction: Floats) -> Floats:
        """From an iterate's image under the plain iteration, and its weighted correction."""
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
    system: StagedSystem,
    equations: StageEquations,
    U: Floats,
    share: float,
    peak: float,
    checkpoint: Callable[[], None],
) -> Floats | None:
    """U at the nodes, from a guess and to that share of the peak; None if it does not converge."""
    stages, rule, rate, start, history_term, storage = equations
    U[:, system.dirichlet] = stages.dirichlet_values
    derivative, sizes, solve, moved = rate * rule.derivative, [np.inf], None, np.inf
    fresh, unit, accelerated, scaling = 0, 1.0, _Acceleration(U.size), np.ones(())
    for count in range(system.most_iterations):
        if storage:
            amounts, factors = storage(np.vstack([start, U]))
            scaling = factors[1:].min(axis=0) if moved > _NEAR else scaling  # as in the Jacobian
            residual = scaling * (stages.rate(U) / factors[1:] - derivative @ (amounts[1:] - amounts[0]))
        else:
            residual = stages.rate(U) - history_term - derivative @ (U - start)
        residual[:, system.dirichlet] = 0
        if moved > _NEAR:
            last, solve, moved = solve, stages.solver(rate * rule.shifts, rule.to_modes, rule.from_modes), 0.0
            if solve is not last:
                fresh, accelerated = count, _Acceleration(U.size)
        assert solve is not None
        correction = solve(residual)
        weighted, image = correction * system.weights, U + correction
        scale = max(peak, float(np.abs(image * system.weights).max()), 1e-300)
        if not (size := float(np.abs(weighted).max()) / scale) < np.inf:
            return None
        # What is left after this correction, as a multiple of it. A poor solver may make corrections look small.
        ratio, unit = (0.25 if system.solves_exactly else 0.8, scale) if count == fresh else (size / sizes[-1], unit)
        gain = min(2 * ratio / (1 - min(ratio, 0.9)), 8)
        wait = 3 if system.solves_exactly else 25  # iterations without progress
        has_stalled = count > wait and size < max(_NOISE, 20 * share) and size > min(sizes[: -wait + 1]) / 2
        if size * gain <= share or has_stalled:
            return image
        sizes.append(size)
        better = accelerated(image.ravel(), weighted.ravel() / unit).reshape(U.shape)
        if not system.is_linear:
            # A front's first dry point takes all that flows in, and overshoots.
            reach = max(peak, float(np.abs(U * system.weights).max())) or scale
            better = U + np.clip(better - U, -reach / 2 / system.weights, reach / 2 / system.weights)
            is_slow = count - fresh > 4 and size > sizes[-5] / 10
            if system.solves_exactly or count - fresh > 1:
                moved += size + is_slow
        U = better
        checkpoint()
    return None
