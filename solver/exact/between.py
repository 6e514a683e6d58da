"""Read an exact solution between the points and times at which it was returned."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.solver.exact.finding import ExactSolution, find_exact
from fracheat.solver.problem.problem import Problem, equation_of, field_of, grid_of, refined
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.solution.frames import Frames
from fracheat.solver.solution.origin import FromProblem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_FINE_STEPS = 8192  # on a line, where interpolation then costs less than the solution's own error
_VALUES_AT_ONCE = 2**22


class Known(FromProblem, stored_as="exact"):
    def __init__(self, problem: Problem, found: ExactSolution) -> None:
        super().__init__(problem)
        self._is_formula = found.is_formula

    def _to_plain(self) -> dict[str, Any]:
        return super()._to_plain() | {"is_formula": self._is_formula}

    def _from_plain(self, data: dict[str, Any]) -> None:
        super()._from_plain(data)
        self._is_formula = data["is_formula"]

    def values(self, kept: Frames, places: Sequence[Floats], t: Floats) -> Floats:
        is_kept = kept.has(t)
        if is_kept.all() and kept.has_points(places):
            return kept.at(places, t)
        problem = self.problem(t[np.argmin(is_kept)])
        values, later = np.empty(len(t)), np.flatnonzero(t > 0)
        values[t == 0] = field_of(problem, "initial")(*(x[t == 0] for x in places), 0.0) if 0 in t else 0
        if len(later):
            places, t = [x[later] for x in places], t[later]
            values[later] = (
                field_of(problem, "exact")(*places, t) if self._is_formula else self._later(problem, places, t)
            )
        return values

    def _later(self, problem: Problem, places: Sequence[Floats], t: Floats) -> Floats:
        if self._latest is None or t.min() < self._latest[0]:
            self._latest = t.min(), *_on_a_fine_grid(problem, t.min())
        _, axes, found = self._latest
        values, times = np.empty(len(t)), np.unique(t)
        count = max(_VALUES_AT_ONCE // int(np.prod(list(map(len, axes)))), 1)
        for some in np.split(times, range(count, len(times), count)):
            own = (some[0] <= t) & (t <= some[-1])
            values[own] = Frames(axes, some, found.at(some), self.periods).at([x[own] for x in places], t[own])
        return values


def _on_a_fine_grid(problem: Problem, first: float) -> tuple[tuple[Floats, ...], ExactSolution]:
    problem = replace(problem, exact=None)
    meshed = with_mesh(problem)
    factor = _FINE_STEPS // grid_of(meshed).lines[0].steps if problem.dim == 1 else 1
    for candidate in [refined(meshed, factor)] * (factor > 1) + [problem]:
        if (found := find_exact(equation_of(candidate), first=first)[0]) is not None:
            return grid_of(candidate).axes, found
    raise ProblemError("t", f"{first:.10g} is so early that the exact solution does not pass its check there")
