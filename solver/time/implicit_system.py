"""All that the schemes on a mesh know of the equation ∂ₜᵅU = F(U, t). It has no word for an operator or a formula."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from fracheat.solver.support.arrays import Floats


class ImplicitSteps(Protocol):
    """Advances U by one time level after another, each time by the δ that solves δ = history_term + cₙ·F(U + δ, tₙ)."""

    growth: float  # the fastest rate at which F has lately amplified a change of U

    def take(self, history_term: Floats, tolerance: float) -> Floats:
        """Return the next level, with a residual within tolerance·max|U|. δ is left in the array `history_term`."""

    def right_hand_side(self) -> Floats:
        """Return F at the last level, in an array of its own. Where a wall sets U, it has no meaning."""

    def without_memory(self) -> Iterator[Floats] | None:
        """Return all levels for a history term of 0, or None if that is no quicker than calling `take` for each."""


Doses = Callable[[int], Floats]  # from the index of a step to the change of Q in it, where ∂ₜᵅ(U − Q) = F


class ImplicitSystem(Protocol):
    size: int

    def doses(self, t: Floats) -> Doses | None:
        """Return those of the steps between these times, or None if Q is 0."""

    def implicit_steps(self, t: Floats, c: Floats, checkpoint: Callable[[], None]) -> ImplicitSteps:
        """Return the steps from the initial data, with c[n] for the one to t[n]. Long solves call `checkpoint`.

        A level may be overwritten by the next. A step that fails raises ConvergenceError.
        """


class WaveSystem(Protocol):
    size: int
    start: tuple[Floats, Floats]  # U and ∂ₜU at t = 0

    def starts_smoothly(self) -> bool:
        """Return whether the start excites no modes on the scale of the grid."""

    def jumps_within(self, t: Floats) -> np.ndarray:
        """Return, for each step between these times, whether a wall's value or flux jumps in it."""

    def averaged_steps(
        self, t: Floats, is_damped: np.ndarray, c: Floats, checkpoint: Callable[[], None]
    ) -> ImplicitSteps:
        """Return the implicit steps of W, for the steps between the times t. F has the mean of the data over each.

        W is the mean of U at a step's two ends, or U at the end of a damped one. A wall's value is taken likewise.
        """

    def impose_walls(self, U: Floats, t: float) -> None:
        """Set U, in place, to the walls' values at this time."""
