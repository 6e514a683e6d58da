"""All that an integrator knows of the equation ∂ₜᵅU = F(U, t). It has no word for a wall, an operator or a formula."""

from collections.abc import Callable, Iterator
from typing import Protocol

from fracheat.solver.support.arrays import Floats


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
