"""Exact integration of a system that has eigenmodes. The amplitude of a mode with the rate λ is

a(t) = y(t)·a(0) + (1 − y(t))/λ·forcing,  where y is the memory's relaxation function, such as E_α(−λtᵅ).

A wave adds t·E_{α,2}(−λtᵅ) times the amplitude's initial rate.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fracheat.solver.memory import Memory, Wave, memory_from_plain
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory, keeps_latest
from fracheat.solver.time.staged_system import StagedSystem


@dataclass(eq=False, kw_only=True)
class ModalTrajectory(Trajectory):
    """U as a sum of modes, each exact in time. Apart from the memory, its fields are those of `Eigenmodes`."""

    kind = "modal"

    memory: float | list[dict[str, Any]]  # as `Memory.to_plain` gives it
    rates: Floats
    initial: Floats
    forcing: Floats
    lift: Floats
    synthesis: list[Floats]
    initial_rate: Floats | None = None

    @cached_property
    def _memory(self) -> Memory:
        return memory_from_plain(self.memory)

    @keeps_latest
    def at(self, t: Floats) -> Floats:
        memory, times = self._memory, t.reshape(-1, *[1] * self.rates.ndim)
        amplitudes = memory.relaxation(self.rates, times) * self.initial
        if self.forcing.any():
            amplitudes += memory.response(self.rates, times) * self.forcing
        if self.initial_rate is not None and isinstance(memory, Wave):
            amplitudes += memory.rate_response(self.rates, times) * self.initial_rate
        return (self.lift + along_axes(self.synthesis, amplitudes)).reshape(len(t), -1)

    def rounding_left(self, t: float) -> float:
        """Return the decay of the slowest mode, or 1 for a wave, and if a wall or a source keeps U from decaying."""
        memory = self._memory
        if self.lift.any() or self.forcing.any() or memory.is_wave:
            return 1.0
        return float(memory.relaxation(self.rates.min(), t))


def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> ModalTrajectory | None:
    """Return the exact solution, or None if the system offers no eigenmodes."""
    modes = system.eigenmodes(request.tolerance, saves_many_steps=memory.is_wave)
    return modes and ModalTrajectory(end=request.times[-1], memory=memory.to_plain(), **modes._asdict())
