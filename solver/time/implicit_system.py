"""All that the L1 scheme knows of the equation ∂ₜᵅU = F(U, t). It has no word for a wall, an operator or a formula."""

from collections.abc import Callable, Iterator
from typing import Protocol

from fracheat.solver.support.arrays import Floats


class ImplicitSteps(Protocol):
    """Advances U by one time level after another, each time by the δ that solves δ = history_term + cₙ·F(U + δ, tₙ)."""

    growth: float  # the fastest rate at which F has lately amplified a change of U

    def take(self, history_term: Floats, tolerance: float) -> Floats:
        """Return the next level, with a residual within tolerance·max|U|. δ is left in the array `history_term`."""

    def without_memory(self) -> Iterator[Floats] | None:
        """Return all levels for a history term of 0, or None if that is no quicker than calling `take` for each."""


class ImplicitSystem(Protocol):
    size: int

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        """Return the steps from the initial data, with c[n] for the one to t[n]. Long solves call `checkpoint`.

        A level may be overwritten by the next. A step that fails raises ConvergenceError.
        """
