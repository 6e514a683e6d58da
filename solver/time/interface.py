"""All that an integrator knows of the equation ∂ₜᵅU = F(U, t). It has no word for a wall, an operator or a formula."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers


class ImplicitSteps(Protocol):
    """Carries U from one level to the next, by δ = pull + cₙ·F(U + δ, tₙ)."""

    growth: float  # the fastest rate at which F has lately amplified a change of U

    def take(self, pull: Floats, share: float) -> Floats:
        """The next level, with a residual within that share of max|U|. It leaves δ in `pull`."""

    def without_memory(self) -> Iterator[Floats] | None:
        """All levels for pull = 0, if there is a quicker way to them than one call for each."""


class System(Protocol):
    size: int

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        """Starting from the initial data, with c[n] for the step to t[n]. Long solves call `checkpoint`.

        A level may be overwritten by the next. A step that fails raises ConvergenceError.
        """


class Stages(Protocol):
    """The equation at several times at once. Arrays are indexed [time, unknown]."""

    held_values: Floats

    def rate(self, U: Floats) -> Floats: ...

    def solver(self, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray) -> Callable[[Floats], Floats]:
        """R ↦ Re(from_modes·X), where (shifts[k] − J)·X[k] = (to_modes·R)[k], and X is 0 where U is held.

        J is near ∂F/∂U, for the U of the last `rate`. If the last solver is still good, it comes back.
        """


class StagedSystem(Protocol):
    initial: Floats
    held: Integers  # the unknowns whose values are given
    weights: Floats  # how much an error in each unknown matters, up to 1
    shares: Floats  # of the domain, for each unknown
    is_linear: bool
    solves_exactly: bool  # for the Jacobian that it takes
    patience: int  # the iterations that an interval is worth, before a shorter one is tried

    @property
    def storage(self) -> Callable[[Floats], tuple[Floats, Floats]] | None:
        """U ↦ Ψ(U) and 1/Ψ′(U), if the steps are to keep ∂ₜΨ(U) = Ψ′(U)·F(U) exactly. None under memory."""

    def at(self, t: Floats) -> Stages: ...


class Course(Protocol):
    """U at all times from 0 to `end`."""

    doubt: float
    doubted_at: float
    failure: str  # why it ends early
    peak: float  # the largest |U| on the way, where that may pass the initial one

    @property
    def end(self) -> float: ...

    @property
    def levels(self) -> int:
        """The unknowns in time."""

    def rounding_left(self, t: float) -> float:
        """The share of an early rounding error that is left at that time."""

    def at(self, t: Floats) -> Floats: ...
