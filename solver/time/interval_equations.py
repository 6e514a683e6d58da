"""The collocation equations of one interval after another, with the history that they need.

A wave is collocated as the pair ∂ₜU = V, ∂ₜᵅ⁻¹V = F(U). On an interval of length h that starts with u and v, write
U = u + v·(t − start) + W. Then V − v = D₁·W/h, with the matrix D₁ of the first derivative, and so

    h⁻ᵅ·D_{α−1}·D₁·W + the history of V = F(U).

That is one set of shifted solves, as for an order up to 1. At α = 2 it is the method Radau IIA. The unknown is W, since
on a short interval the rounding of U itself would spoil V.
"""

from collections.abc import Callable, Iterable

import numpy as np

from fracheat.solver.memory.memory import Memory
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.arrays import Floats
from fracheat.solver.time.collocation_history import FoldedHistory
from fracheat.solver.time.radau import radau_basis, radau_rule, scaled_rule, wave_rule
from fracheat.solver.time.stage_iteration import StageEquations
from fracheat.solver.time.staged_system import StagedSystem, Stages
from fracheat.solver.time.step_control import Interval

Iteration = Callable[[StageEquations, Floats], Floats | None]  # from a guess to the solution, or None if it diverges
_SAME_LENGTH = 1e-6  # intervals whose lengths differ by a smaller share may use the same factorisations


class MemoryEquations:
    """For a memory of an order up to 1. `history` returns the history term at offsets from the interval's start."""

    def __init__(self, system: StagedSystem, memory: Memory, history: Callable[[Floats], Floats | float]) -> None:
        self._system, self._memory, self._history = system, memory, history

    def solve(
        self, interval: Interval, t: Floats, u: Floats, guesses: list[Floats], iterate: Iteration
    ) -> Floats | None:
        """Return U at the interval's nodes `t`, given `u` at its start, from the first guess that converges."""
        rule, scale = scaled_rule(self._memory, interval.degree, interval.length)
        history_term = self._history(interval.length * rule.nodes)
        if self._system.has_doses:
            rates = self._system.dose_rates(t)
            self._doses = interval.length * np.linalg.solve(radau_rule(1.0, interval.degree).derivative, rates)
            history_term = history_term - scale * rule.derivative @ self._doses
        storage = self._system.storage if self._memory.is_classical else None  # with memory there is no chain rule
        equations = StageEquations(self._system.at(t, bool(storage)), rule, scale, u, history_term, storage)
        return _first_found(iterate(equations, U) for U in guesses)

    def accept(self, interval: Interval, series: Floats) -> None:
        """Move past the interval that was solved last, on which U has these Legendre coefficients."""


class FoldedMemoryEquations(MemoryEquations):
    """The same with a history of its own, which is folded. It is that of U less what doses have added."""

    def __init__(self, system: StagedSystem, memory: Memory, end: float) -> None:
        self._folded = FoldedHistory(memory, end, len(system.initial))
        super().__init__(system, memory, self._folded.term)

    def accept(self, interval: Interval, series: Floats) -> None:
        if self._system.has_doses:
            series = series - radau_basis(interval.degree)[1] @ self._doses
        self._folded.append(interval.end, series)


class WaveEquations:
    """For a wave, with the methods of `MemoryEquations`. It keeps V = ∂ₜU at the start of the next interval."""

    def __init__(self, system: StagedSystem, wave: Wave, end: float) -> None:
        self._system, self._order_of_rate = system, wave.of_rate.order
        self._history = FoldedHistory(wave.of_rate, end, len(system.initial))
        self._v = np.zeros(len(system.initial)) if system.initial_rate is None else system.initial_rate
        self._W: Floats = np.zeros(0)
        self._last: tuple[Interval, Stages] | None = None

    def solve(
        self, interval: Interval, t: Floats, u: Floats, guesses: list[Floats], iterate: Iteration
    ) -> Floats | None:
        rule, length = wave_rule(self._order_of_rate, interval.degree), interval.length
        stages = self._system.at(t, False)
        if self._last and _have_the_same_shifts(self._last[0], interval):
            stages.take_solver_from(self._last[1])
        self._last, offsets = (interval, stages), length * rule.nodes
        origin, scale = u + offsets[:, None] * self._v, length ** -(1 + self._order_of_rate)
        equations = StageEquations(
            _Shifted(stages, origin, self._system), rule, scale, 0 * u, self._history.term(offsets), None
        )
        if (W := _first_found(iterate(equations, U - origin) for U in guesses)) is None:
            return None
        self._W = W
        return origin + W

    def accept(self, interval: Interval, series: Floats) -> None:
        changes = radau_rule(1.0, interval.degree).derivative @ self._W / interval.length
        changes[:, self._system.dirichlet] = 0  # where U is given, V is not needed
        self._history.append(interval.end, radau_basis(interval.degree)[1] @ changes)
        self._v = self._v + changes[-1]


class _Shifted:
    """The `Stages` of the unknown U − origin."""

    def __init__(self, stages: Stages, origin: Floats, system: StagedSystem) -> None:
        self._stages, self._origin = stages, origin
        self.dirichlet_values: Floats = stages.dirichlet_values - origin[:, system.dirichlet]

    def rate(self, U: Floats) -> Floats:
        return self._stages.rate(self._origin + U)

    def solver(self, shifts: np.ndarray, to_modes: np.ndarray, from_modes: np.ndarray) -> Callable[[Floats], Floats]:
        return self._stages.solver(shifts, to_modes, from_modes)

    def take_solver_from(self, earlier: Stages) -> None:
        self._stages.take_solver_from(earlier)


def _have_the_same_shifts(one: Interval, other: Interval) -> bool:
    return one.degree == other.degree and abs(one.length / other.length - 1) < _SAME_LENGTH


def _first_found(solutions: Iterable[Floats | None]) -> Floats | None:
    return next((U for U in solutions if U is not None), None)
