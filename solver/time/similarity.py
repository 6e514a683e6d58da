"""Integration without steps, where steps in the data spread through a uniform medium and have met nothing yet.

Each is then a function of x/√t alone, whatever D(u) is. This is Boltzmann's transformation, and it needs α = 1. From
the time at which one meets a wall or another step, collocation goes on, if the system conserves U.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fracheat.solver.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.collocation import PiecewisePolynomial, onwards
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory, keeps_latest
from fracheat.solver.time.staged_system import StagedSystem
from fracheat.solver.time.step_profile import Profile, SpreadingStep

_ACCURACIES = (1e-8, 1e-11)  # of a profile's quadratures, which are tried in turn. It is kept from run to run
_REFLECTED = 2.0  # times what has reached a wall or another step: the error that this can cause
_BEFORE_STEPS = 0.1  # of the tolerance, for the error with which collocation starts
_STARTS = np.geomspace(1e-4, 1, 160)  # shares of the last time, at which it may start


@dataclass(eq=False, kw_only=True)
class SimilarTrajectory(Trajectory):
    """Each of the `steps` has the fields of a `SpreadingStep`, with those of its profile. `speed` multiplies t.

    `later` has the fields of the `PiecewisePolynomial` that takes over from them, if there is one.
    """

    kind = "similar"

    x: Floats
    initial: Floats
    speed: float
    steps: list[dict[str, Any]]
    later: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        self.spreading = [SpreadingStep(**own)._replace(profile=Profile(**own["profile"])) for own in self.steps]
        self._pieces = PiecewisePolynomial(**self.later) if self.later else None

    @property
    def step_edges(self) -> Floats:
        return np.array([0.0, *(self._pieces.edges if self._pieces else [self.end])])

    @keeps_latest
    def at(self, t: Floats) -> Floats:
        U, is_later = (
            np.repeat(self.initial[None], len(t), axis=0),
            t > (self._pieces.edges[0] if self._pieces else np.inf),
        )
        if (is_similar := (t > 0) & ~is_later).any():
            U[is_similar] = self.anywhere(*np.broadcast_arrays(self.x, t[is_similar, None]))
        if self._pieces:
            U[is_later] = self._pieces.at(t[is_later])
        return U

    def anywhere(self, x: Floats, t: Floats) -> Floats:
        """Return u at places and times above 0 and before any steps, which have one shape. It needs no mesh."""
        u = np.empty(x.shape)
        for step in self.spreading:
            own = (step.span[0] <= x) & (x <= step.span[1]) if self.steps[1:] else ...
            u[own] = step.far + step.height * step.shares(x[own], self.speed * t[own])
        return u


def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> SimilarTrajectory | None:
    """Return the solution. None if the system has no such steps, or if one meets something very early."""
    end = request.times[-1]
    if (early := until_they_meet(system, memory, request.times, request.tolerance)) is None or early.end == end:
        return early
    cuts = np.concatenate([step.cuts(early.speed * early.end) for step in early.spreading])
    if (u := system.projected(lambda x: early.anywhere(x, np.full(x.shape, early.end)), cuts)) is None:
        return None
    if (pieces := onwards(system, memory, request, early.end, u)).failure:
        return None
    later = {own.name: getattr(pieces, own.name) for own in fields(pieces)}
    shared = {name: later[name] for name in ("end", "levels", "error_estimate_at", "peak")}
    return replace(early, later=later, error_estimate=early.error_estimate + pieces.error_estimate, **shared)


def until_they_meet(
    system: StagedSystem, memory: Memory, times: Sequence[float], tolerance: float
) -> SimilarTrajectory | None:
    """Return the solution up to the last time, or to an earlier one that leaves most of the tolerance for later."""
    if not (memory.is_classical and memory.monomial):
        return None
    speed, t = 1 / memory.monomial.weight, times[-1] * _STARTS
    for accuracy in _ACCURACIES:
        if not (steps := system.spreading_steps(accuracy, speed * times[0], tolerance)):
            return None
        size = max(max(abs(step.far), abs(step.far + step.height)) for step in steps)
        shares = np.abs([step.height for step in steps]) / size
        reflected = _REFLECTED * shares @ [step.reached(speed * t) for step in steps]
        allowed = tolerance if reflected[-1] <= tolerance else _BEFORE_STEPS * tolerance
        if (last := int(np.sum(reflected <= allowed)) - 1) < 0:
            return None
        if (error := float(reflected[last] + shares @ [step.profile.error for step in steps])) <= tolerance:
            plain = [step._asdict() | {"profile": step.profile._asdict()} for step in steps]
            line: dict[str, Any] = {"x": system.places[0], "initial": system.initial, "speed": speed, "steps": plain}
            return SimilarTrajectory(end=float(t[last]), error_estimate=error, error_estimate_at=float(t[last]), **line)
    return None
