"""The implicit L1 scheme. With c = Γ(2−α)·τₙ^α, the increment δ = Uⁿ − Uⁿ⁻¹ solves

    δ = history_term + c·F(Uⁿ, tₙ).

That equation obeys a maximum principle, so the error of δ is at most the largest residual. Every step is held to a
residual small enough that all of them together stay within about TOLERANCE·max|U|.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.history import History
from fracheat.solver.time.implicit_system import ImplicitSteps, ImplicitSystem

TOLERANCE = 4e-9
_LOOSEST_STEP = 1e-10  # caps the residual where the steps are few or long


def l1_levels(system: ImplicitSystem, alpha: float, t: Floats, checkpoint: Callable[[], None]) -> Iterator[Floats]:
    """Return an iterator over U at t[1:]. Each level may be overwritten by the next."""
    lengths = np.diff(t)
    if np.ptp(lengths) <= 4 * np.spacing(t[-1]):  # equal steps share one matrix, if rounding does not part them
        lengths = np.full(len(lengths), t[-1] / len(lengths))
    c = math.gamma(2 - alpha) * lengths**alpha
    steps = system.implicit_steps(t[1:], c, checkpoint)
    return (alpha == 1 and steps.without_memory()) or _with_memory(steps, History(alpha, t, system.size), alpha, t, c)


def _with_memory(steps: ImplicitSteps, history: History, alpha: float, t: Floats, c: Floats) -> Iterator[Floats]:
    # A residual acts like a source of size residual/c for a time T; nor can it grow, so a share 1/N is safe too.
    tolerances = np.minimum(TOLERANCE * np.maximum(c / t[-1] ** alpha, 1 / len(c)), _LOOSEST_STEP)
    for tolerance in map(float, tolerances):
        # A source that feeds on u multiplies residuals too. Rounding limits how far that can be made up for.
        amplification = math.exp(min(steps.growth * t[-1] ** alpha * (2 - alpha), 4)) if steps.growth else 1
        yield steps.take(history.next_term(), tolerance / amplification)
