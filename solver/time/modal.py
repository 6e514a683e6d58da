"""Exact integration of a system that has eigenmodes. The amplitude of a mode with the rate λ is

a(t) = E_α(−λtᵅ)·a(0) + (1 − E_α(−λtᵅ))/λ·forcing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gamma

from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.special import relaxation
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory
from fracheat.solver.time.staged_system import StagedSystem

_SERIES_BELOW = 0.05  # λtᵅ: below it, 1 − E_α would cancel, and ten terms of its series reach rounding


@dataclass(eq=False, kw_only=True)
class ModalTrajectory(Trajectory):
    """U as a sum of modes, each exact in time. Apart from α, its fields are those of `Eigenmodes`."""

    kind = "modal"

    alpha: float
    rates: Floats
    initial: Floats
    forcing: Floats
    lift: Floats
    synthesis: list[Floats]

    def at(self, t: Floats) -> Floats:
        powers = t.reshape(-1, *[1] * self.rates.ndim) ** self.alpha
        x = powers * self.rates
        left = relaxation(self.alpha, x)
        amplitudes = left * self.initial
        if self.forcing.any():
            gained, slow = (1 - left) / np.maximum(x, _SERIES_BELOW), x < _SERIES_BELOW
            gained[slow] = np.polynomial.polynomial.polyval(-x[slow], 1 / gamma(1 + self.alpha * np.arange(1, 11)))
            amplitudes += gained * powers * self.forcing
        return (self.lift + along_axes(self.synthesis, amplitudes)).reshape(len(t), -1)

    def rounding_left(self, t: float) -> float:
        """Return the decay of the slowest mode, or 1 if a wall or a source keeps U from decaying."""
        if self.lift.any() or self.forcing.any():
            return 1.0
        return float(relaxation(self.alpha, t**self.alpha * self.rates.min(keepdims=True)).max())


def integrate(system: StagedSystem, alpha: float, request: IntegrationRequest) -> ModalTrajectory | None:
    """Return the exact solution, or None if the system offers no eigenmodes."""
    modes = system.eigenmodes(request.tolerance)
    return None if modes is None else ModalTrajectory(end=request.times[-1], alpha=alpha, **modes._asdict())
