"""How a solution came about, which decides how it is read between its points and times."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import PERIODIC
from fracheat.solver.model.time_mesh import time_mesh
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.problem import Problem, domain_of, equation_of, field_of, fields_of, grid_of, step_count
from fracheat.solver.problem.variants import with_mesh
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.to_tolerance import to_tolerance
from fracheat.solver.solution.cost import check_memory
from fracheat.solver.solution.frames import Frames, neighbours
from fracheat.solver.solution.march import at_levels
from fracheat.solver.solution.wanted import check_count
from fracheat.solver.support.arrays import Floats, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

_ASK_FIRST = "Solve again, with it among `times`"


class Origin:
    """Unknown, as for a solution made by hand: only the times of its frames can be trusted."""

    def __init__(self, T: float, periods: Sequence[float]) -> None:
        self.T, self.periods = T, tuple(periods)

    def values(self, kept: Frames, places: Sequence[Floats], t: Floats) -> Floats:
        for time in t[~kept.has(t)][:1]:
            raise ProblemError(
                "t", f"{time:.10g} was not kept, and this solution does not know its problem. {_ASK_FIRST}"
            )
        return kept.at(places, t)


class FromProblem(Origin, PickledAsData):
    """It can go back to its problem, unless that has callables which were left out of a pickle or have changed."""

    def __init__(self, problem: Problem) -> None:
        domain = domain_of(problem)
        pairs = zip(domain.spans, domain.ends, strict=True)
        super().__init__(problem.T, [(high - low) * (ends[0] == PERIODIC) for (low, high), ends in pairs])
        self._problem: Problem | None = problem
        self._answers = _answers_of_callables(problem)
        self._latest: Any = None  # the last further solve, since the next question is often about the same times

    def _to_plain(self) -> dict[str, Any]:
        # Even a callable that pickles would tie the result to the script that defines it.
        return {"problem": None if self._answers else self._problem, "T": self.T, "periods": self.periods}

    def _from_plain(self, data: dict[str, Any]) -> None:
        Origin.__init__(self, data["T"], data["periods"])
        self._problem, self._answers, self._latest = data["problem"], [], None

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def problem(self, time: float) -> Problem:
        """For the sake of this time."""
        if self._problem is None:
            fault = "its problem has Python callables, which a pickle leaves out"
        elif _answers_of_callables(self._problem) != self._answers:
            fault = "a callable of its problem now gives other values"
        else:
            return self._problem
        raise ProblemError("t", f"{time:.10g} is not covered by what this solution kept, and {fault}. {_ASK_FIRST}")


class Marched(FromProblem, stored_as="mesh"):
    """By the L1 scheme, which is linear from one level to the next."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._timing = problem.T, step_count(problem), problem.grading

    def _to_plain(self) -> dict[str, Any]:
        return super()._to_plain() | {"step_count": self._timing[1], "grading": self._timing[2]}

    def _from_plain(self, data: dict[str, Any]) -> None:
        super()._from_plain(data)
        self._timing = data["T"], data["step_count"], data["grading"]

    def values(self, kept: Frames, places: Sequence[Floats], t: Floats) -> Floats:
        mesh = time_mesh(*self._timing)
        if (covered := _covered(kept, mesh, t)).all():
            return kept.at(places, t)
        further = self._latest
        if further is None or not _covered(further, mesh, t).all():
            problem, levels = self.problem(t[~covered][0]), np.union1d(*neighbours(mesh, t)[:2])
            check_memory(problem, len(levels), "t", beside=len(kept.t))
            further = self._latest = Frames(kept.axes, mesh[levels], at_levels(problem, levels), self.periods)
        return further.at(places, t)


def _covered(frames: Frames, mesh: Floats, t: Floats) -> np.ndarray:
    """Whether each time is that of a frame, or lies between two that have no level of the mesh between them."""
    own = np.unique(frames.t)
    before, after, _ = neighbours(own, t)
    steps = neighbours(mesh, own[after])[1] - neighbours(mesh, own[before])[0]
    return frames.has(t) | ((before < after) & (steps == 1))


class Refined(FromProblem, stored_as="tolerance"):
    """To a tolerance. `approximation` is a function of place and time."""

    def __init__(self, problem: Problem, t: Floats, progress: Progress | None) -> None:
        super().__init__(problem)
        self.approximation = _approximation(problem, t, progress)

    def _to_plain(self) -> dict[str, Any]:
        return super()._to_plain() | {"approximation": self.approximation.to_plain()}

    def _from_plain(self, data: dict[str, Any]) -> None:
        super()._from_plain(data)
        self.approximation = Approximation.from_plain(data["approximation"])

    def values(self, kept: Frames, places: Sequence[Floats], t: Floats) -> Floats:
        values, is_later = np.empty(len(t)), t > 0
        if not is_later.all():
            values[~is_later] = self._initial(kept, [x[~is_later] for x in places])
        if is_later.any():
            values[is_later] = self._holding_at(np.unique(t[is_later])).at([x[is_later] for x in places], t[is_later])
        return values

    def _initial(self, kept: Frames, places: Sequence[Floats]) -> Floats:
        if 0 in kept.t and kept.has_points(places):
            return kept.at(places, np.zeros(len(places[0])))
        return field_of(self.problem(0), "initial")(*places, 0.0)

    def _holding_at(self, t: Floats) -> Approximation:
        if self.approximation.holds_at(t):
            return self.approximation
        if self._latest is None or not self._latest.holds_at(t):
            lacking = next((time for time in t if not self.approximation.holds_at(np.array([time]))), t[0])
            problem = self.problem(lacking)
            check_count(problem, len(t), "t")
            self._latest = _approximation(problem, t, None)
        if self._latest.shortfall:
            warnings.warn(str(self._latest.shortfall), stacklevel=4)
        return self._latest


def _approximation(problem: Problem, t: Floats, progress: Progress | None) -> Approximation:
    assert problem.tolerance is not None
    found = to_tolerance(equation_of(with_mesh(problem)), problem.tolerance, np.unique(t), progress)
    if found.failure:
        raise ConvergenceError(found.failure)
    return found


def on_output_grid(problem: Problem, approximation: Approximation, t: Floats) -> Floats:
    """At t = 0 it is u₀ itself, and not a mesh's image of it."""
    grid = grid_of(problem)
    times, rows = np.unique(t, return_inverse=True)
    u = approximation.on(grid.axes, times)
    if times[0] == 0:
        u[0] = field_of(problem, "initial")(*grid.coordinates, 0.0)
    return u if np.array_equal(times, t) else u[rows]


@np.errstate(all="ignore")
def _answers_of_callables(problem: Problem) -> list[bytes]:
    """At a few points. A lambda made in a loop follows the loop's variable, and so becomes another function."""

    def answer(field: Field, *coordinates: Any) -> bytes:
        with suppress(ProblemError):
            return np.asarray(field.at_u(0.37).unchecked(*coordinates)).tobytes()
        return b""

    fields = [field for field in fields_of(problem) if field.function]
    densities = [
        term.density_field(problem.dim)
        for term in problem.operator
        if isinstance(term, Levy) and callable(term.density)
    ]
    if not fields + densities:
        return []
    mesh = open_mesh([x[spread(len(x), 11)] for x in grid_of(problem).axes])
    jumps = np.geomspace(0.01, 1, 7) * domain_of(problem).half_width
    times = {"initial": [0.0]}
    answers = [answer(field, *mesh, t) for field in fields for t in times.get(field.key, [0.3 * problem.T, problem.T])]
    return answers + [answer(density, jumps, *[jumps / problem.dim**0.5] * problem.dim) for density in densities]
