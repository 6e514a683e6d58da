"""Integration without steps, where steps in the data spread through a uniform medium and have met nothing yet.

Each is then a function of x/√t alone, whatever D(u) is. This is Boltzmann's transformation, and it needs α = 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory, keeps_latest
from fracheat.solver.time.staged_system import StagedSystem
from fracheat.solver.time.step_profile import Profile, SpreadingStep

_ACCURACIES = (1e-8, 1e-11)  # of a profile's quadratures, which are tried in turn. It is kept from run to run
_REFLECTED = 2.0  # times what has reached a wall or another step: the error that this can cause


@dataclass(eq=False, kw_only=True)
class SimilarTrajectory(Trajectory):
    """Each of the `steps` has the fields of a `SpreadingStep`, with those of its profile. `speed` multiplies t."""

    kind = "similar"

    x: Floats
    initial: Floats
    speed: float
    steps: list[dict[str, Any]]

    @keeps_latest
    def at(self, t: Floats) -> Floats:
        U = np.repeat(self.initial[None], len(t), axis=0)
        U[t > 0] = self.anywhere(*np.broadcast_arrays(self.x, t[t > 0, None]))
        return U

    def anywhere(self, x: Floats, t: Floats) -> Floats:
        """Return u at places and times above 0, which have one shape. It needs no mesh."""
        u = np.empty(x.shape)
        for plain in self.steps:
            step = SpreadingStep(**plain)._replace(profile=Profile(**plain["profile"]))
            own = (step.span[0] <= x) & (x <= step.span[1]) if self.steps[1:] else ...
            u[own] = step.far + step.height * step.shares(x[own], self.speed * t[own])
        return u


def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> SimilarTrajectory | None:
    """Return the solution. None if the system has no such steps, or if one meets something by the last time."""
    if not (memory.is_classical and memory.monomial):
        return None
    end, speed = request.times[-1], 1 / memory.monomial.weight
    for accuracy in _ACCURACIES:
        if not (steps := system.spreading_steps(accuracy)):
            return None
        size = max(max(abs(step.far), abs(step.far + step.height)) for step in steps)
        shares = np.abs([step.height for step in steps]) / size
        reflected = _REFLECTED * float(shares @ [step.reached(speed * end) for step in steps])
        if reflected > request.tolerance:
            return None
        if (error := reflected + float(shares @ [step.profile.error for step in steps])) <= request.tolerance:
            break
    else:
        return None
    plain = [step._asdict() | {"profile": step.profile._asdict()} for step in steps]
    return SimilarTrajectory(
        end=end,
        x=system.places[0],
        initial=system.initial,
        speed=speed,
        steps=plain,
        error_estimate=error,
        error_estimate_at=end,
    )
