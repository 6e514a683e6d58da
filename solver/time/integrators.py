"""The integrators to a tolerance: what they are asked, what they return, and the choice among them.

An integrator is a module of this folder with a function `integrate(system, memory, request)`. That returns a
`Trajectory`, or None if the method does not apply. One that needs no breakpoints at the rows of a table in time
says so, with `READS_TABLES = True`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.memo import remembered
from fracheat.solver.time.staged_system import StagedSystem

INTEGRATORS = ["modal", "laplace", "similarity", "collocation"]  # asked in this order; the last applies to every system
_MOST_KEPT = 2**18  # values of U
Transfer = Callable[[np.ndarray], np.ndarray]  # a filter in time, as a function of Laplace's p
_Own = TypeVar("_Own", bound="Trajectory")


class IntegrationRequest(NamedTuple):
    """U is wanted at the `times`, which rise from above 0, with an error of about tolerance·max|U|.

    `checkpoint` should be called often with the time reached. It raises if the work is to stop.

    `breakpoints` has the times at which the data are not smooth, each with the order of the break: 0 for a jump, 1 for
    a kink, negative at a pole, and infinite where a step must merely end. The rest is advice for methods that step.
    """

    times: Sequence[float]
    tolerance: float
    checkpoint: Callable[[float], None] = lambda t: None
    breakpoints: Mapping[float, float] = {}
    skips_tables: bool = False  # the breakpoints leave out the rows of tables
    least_size: float = 0.0  # max|U| counts as at least this
    wanted_size: float = math.inf  # max|U| at the wanted times, if that is known
    most_intervals: int = 2000
    least_degree: int = 2
    guess: Callable[[Floats], Floats] | None = None  # U at any times, for an iteration to start from
    skips_feature: Callable[[Floats], np.ndarray] | None = None  # whether F has one between a row of U and the next
    mixed_share: float = 1.0  # of the domain, over which a local error has spread by the wanted times
    near: "Trajectory | None" = None  # of a nearly equal system on like nodes; only the difference from it counts
    coarser: "Trajectory | None" = None  # of the same equation and times, on a mesh that nearly resolved it
    error_factor: float = 1.0  # a step's error, as a multiple of what its last Legendre terms show


@dataclass(eq=False, kw_only=True)
class Trajectory(ABC):
    """U at all times from 0 to `end`.

    A subclass is a dataclass with a `kind` of its own. Saved solutions hold that and its fields, so these must be plain
    data: numbers, text, lists and arrays.
    """

    kind: ClassVar[str]
    can_be_filtered: ClassVar[bool] = False  # it has the transform of U, so the system is linear and steady

    end: float
    levels: int = 0  # the unknowns in time; with none, a second run is not needed to show the error in time
    error_estimate: float = 0.0  # the largest at the wanted times, as a share of max|U|
    error_estimate_at: float = 0.0  # its time
    failure: str = ""  # why it ends before the last wanted time
    peak: float = 0.0  # the largest |U| on the way, where that may pass the initial one

    @abstractmethod
    def at(self, t: Floats) -> Floats:
        """Return U, indexed [time, unknown]."""

    @property
    def step_edges(self) -> Floats:
        """The times from 0 to `end` between which U is smooth."""
        return np.array([0.0, self.end])

    def filtered(self, transfer: Transfer, t: Floats) -> Floats:
        """Return what that filter makes of U at times above 0, if it `can_be_filtered`."""
        raise NotImplementedError

    def as_sampled(self, data: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Return data(t) as the integrator saw it. One that only samples the data must return its interpolant here."""
        return data(t)

    def rounding_left(self, t: float) -> float:
        """Return the share of an early rounding error that is left at that time."""
        return 1.0

    @staticmethod
    def restored(kind: str, **fields: Any) -> "Trajectory":
        """Return the trajectory of that kind with these fields."""
        for name in INTEGRATORS:  # importing them defines the subclasses
            import_module(f"{__package__}.{name}")
        return {subclass.kind: subclass for subclass in Trajectory.__subclasses__()}[kind](**fields)


def keeps_latest(at: Callable[[_Own, Floats], Floats]) -> Callable[[_Own, Floats], Floats]:
    """Let a costly `Trajectory.at` keep its latest small result, since a run asks for the same times repeatedly."""

    @wraps(at)
    def kept(self: _Own, t: Floats) -> Floats:
        latest: dict[bytes, Floats] = remembered(self, "latest", dict)
        if (U := latest.get(t.tobytes())) is not None:
            return U.copy()
        if (U := at(self, t)).size <= _MOST_KEPT:
            latest.clear()
            latest[t.tobytes()] = U.copy()
        return U

    return kept


def integrate(system: StagedSystem, memory: Memory, request: IntegrationRequest) -> Trajectory | None:
    """Return the solution of ∂ₜᵅU = F(U, t) by the first integrator that applies. With `skips_tables`, none may."""
    modules = (import_module(f"{__package__}.{name}") for name in INTEGRATORS)
    asked = (module for module in modules if not request.skips_tables or getattr(module, "READS_TABLES", False))
    return next(filter(None, (module.integrate(system, memory, request) for module in asked)), None)
