"""The implicit L1 scheme. With c = τₙ over the integral of the memory's kernel up to τₙ, δ = Uⁿ − Uⁿ⁻¹ solves

    δ = history_term + c·F(Uⁿ, tₙ).

For one order, c = Γ(2−α)·τₙ^α. That equation obeys a maximum principle, so the error of δ is at most the largest
residual. Every step is held to a residual small enough that all of them together stay within about TOLERANCE·max|U|.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.history import History
from fracheat.solver.time.implicit_system import Doses, ImplicitSteps, ImplicitSystem

TOLERANCE = 4e-9
LOOSEST_STEP = 1e-10  # caps the residual where the steps are few or long
MOST_FOLDINGS = 4  # of a residual's growth, that a tighter tolerance makes up for. Rounding allows no more


def l1_levels(system: ImplicitSystem, memory: Memory, t: Floats, checkpoint: Callable[[], None]) -> Iterator[Floats]:
    """Return an iterator over U at t[1:]. Each level may be overwritten by the next."""
    c = step_factors(memory, t)
    steps = system.implicit_steps(t[1:], c, checkpoint)
    doses = system.doses(t)
    direct = memory.is_classical and doses is None and steps.without_memory()
    return direct or _with_memory(steps, History(memory, t, c, system.size), doses, memory, t[-1], c)


def step_factors(memory: Memory, t: Floats) -> Floats:
    """Return c for each step of this mesh."""
    lengths = step_lengths(t)
    return np.broadcast_to(lengths / memory.integral(lengths), len(t) - 1).copy()


def step_lengths(t: Floats) -> Floats:
    """Return the length of each step, or just one if they differ only by rounding: equal steps share one matrix."""
    lengths = np.diff(t)
    return t[-1:] / len(lengths) if np.ptp(lengths) <= 4 * np.spacing(t[-1]) else lengths


def _with_memory(
    steps: ImplicitSteps, history: History, doses: Doses | None, memory: Memory, end: float, c: Floats
) -> Iterator[Floats]:
    # A residual acts like a source of size residual/c for a time T; nor can it grow, so a share 1/N is safe too.
    duration, margin = float(memory.effective_time(end)), 2 - float(memory.order_at(end))
    tolerances = np.minimum(TOLERANCE * np.maximum(c / duration, 1 / len(c)), LOOSEST_STEP)
    for n, tolerance in enumerate(map(float, tolerances)):
        # A source that feeds on u multiplies residuals too.
        amplification = math.exp(min(steps.growth * duration * margin, MOST_FOLDINGS)) if steps.growth else 1
        change = history.next_term()
        if doses is not None:  # the memory holds the changes of U − Q
            change += (added := doses(n))
        U = steps.take(change, tolerance / amplification)
        if doses is not None:
            change -= added
        yield U
