"""The integrators to a tolerance, and the choice among them.

An integrator is a module of this folder with a function `integrate(system, alpha, request)`. That returns a
`Trajectory`, or None if the method does not apply.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

from fracheat.solver.time.staged_system import StagedSystem
from fracheat.solver.time.trajectory import IntegrationRequest, Trajectory

INTEGRATORS = ["modal", "collocation"]  # asked in this order; the last applies to every system


def integrate(system: StagedSystem, alpha: float, request: IntegrationRequest) -> Trajectory:
    """Return the solution of ∂ₜᵅU = F(U, t) by the first integrator that applies."""
    return next(filter(None, (module.integrate(system, alpha, request) for module in _modules())))


def plain_trajectory(trajectory: Trajectory) -> dict[str, Any]:
    """Return its kind and its fields, as plain data."""
    return {"kind": trajectory.kind, **vars(trajectory)}


def restored_trajectory(plain: dict[str, Any]) -> Trajectory:
    """Return the trajectory of which `plain_trajectory` made these data."""
    _modules()  # importing them defines the subclasses
    kinds, fields = {subclass.kind: subclass for subclass in Trajectory.__subclasses__()}, dict(plain)
    return kinds[fields.pop("kind")](**fields)


def _modules() -> list[ModuleType]:
    return [import_module(f"{__package__}.{name}") for name in INTEGRATORS]
