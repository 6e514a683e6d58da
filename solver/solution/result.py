"""What a solve returns, whichever method made it: u at any place and time, its mass, and its error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.equation import Equation
from fracheat.solver.observation.observer import with_inner_limits
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.problem import Problem, equation_of, meshed_equation_of
from fracheat.solver.solution.aliasing import indices_between
from fracheat.solver.solution.error.norms import ErrorNorms
from fracheat.solver.support.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frames import Frames, neighbours
from fracheat.solver.support.pickling import PickledAsData
from fracheat.solver.support.progress import Progress

_SEARCHED_TIMES = 513
_ASK_FIRST = "Solve again, with it among `times`"


@dataclass(eq=False, kw_only=True)
class StoredSolution(PickledAsData):
    """u at any place, read from its frames. One that a user has made by hand is no more than this.

    Places are a flat array for each axis, and go with a flat array of times. Only `at` checks that those times are
    covered.
    """

    frames: Frames  # u on the equation's grid, at the times that are kept
    T: float
    problem: Problem | None = None  # a pickle leaves out one that has callables
    _callable_values: list[bytes] | None = None  # as they were when it was solved
    _further: Any = field(default=None, init=False)  # the last solve of `at`, which is often asked the same again

    def __post_init__(self) -> None:
        if self._callable_values is None:
            self._callable_values = [] if self.problem is None else _values_of_callables(self.equation)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # a copy through `_to_plain` would lose the callables

    @cached_property
    def equation(self) -> Equation:
        assert self.problem is not None
        return meshed_equation_of(self.problem)

    @property
    def error(self) -> float | None:
        """The largest error as a share of max|u|, if the solve itself has estimated it."""
        return None

    @property
    def shortfall(self) -> Caution | None:
        """Why the tolerance was not met."""
        return None

    @property
    def observed_error(self) -> dict[str, float] | None:
        """The largest error of each observable as a share of its size, if the solve itself has estimated it."""
        return None

    @property
    def cautions(self) -> list[Caution]:
        """All that the solve has found reason to warn of."""
        return [self.shortfall] if self.shortfall else []

    def observed_at(self, t: Floats) -> dict[str, Floats]:
        """Return the observables at any times. For times that it does not cover, solve again or raise ProblemError."""
        return {}

    def observed_errors_at(self, t: Floats) -> dict[str, Floats]:
        """Return their errors at times that were asked for, if the solve itself has estimated them."""
        return {}

    def times_to_search(self) -> Floats:
        """Return rising times from 0 to T, between which an observable is unlikely to cross a level and come back."""
        return np.union1d(np.linspace(0, self.T, _SEARCHED_TIMES), self.frames.t.clip(max=self.T))

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        """Return u at any places and times. For times that it does not cover, solve again or raise ProblemError."""
        for time in t[~self.frames.has(t)][:1]:
            fault = "was not kept, and this solution does not know its problem"
            raise ProblemError("t", f"{time:.10g} {fault}. {_ASK_FIRST}")
        return self.interpolate(places, t)

    def _with_initial(self, places: Sequence[Floats], t: Floats, later: Callable[..., Floats]) -> Floats:
        """Return u₀ itself at the points with t = 0, and `later(places, t)` at the others."""
        values, is_later = np.empty(len(t)), t > 0
        if not is_later.all():
            start, zeros = [x[~is_later] for x in places], t[~is_later]
            is_kept = 0 in self.frames.t and self.frames.has_points(start)
            read = self.frames.at(start, zeros) if is_kept else equation_of(self._problem_for(0)).initial(*start, 0.0)
            values[~is_later] = read
        if is_later.any():
            values[is_later] = later([x[is_later] for x in places], t[is_later])
        return values

    def interpolate(self, places: Sequence[Floats], t: Floats) -> Floats:
        """Return u at these places and times, from what is held."""
        return self._with_value_outside(places, t, self.frames.at(places, t))

    def _with_value_outside(self, places: Sequence[Floats], t: Floats, u: Floats) -> Floats:
        """Return u with the given value outside a region, where interpolation would mix in values from inside."""
        if self.problem is not None and self.problem.region is not None and (region := self.equation.region):
            outside = ~region.holds(*places)
            u[outside] = region.value(*(x[outside] for x in places), t[outside])
        return u

    def keeping(self, axes: Sequence[Floats], t: Floats, u: Floats) -> Self:
        """Return a copy that has these frames in place of its own."""
        return replace(self, frames=Frames(axes, self.frames.periods, t, u))

    def _to_plain(self) -> dict[str, Any]:
        """Return all but the frames, which the `Solution` stores."""
        # Even a callable that pickles would tie the result to the script that defines it.
        return {"problem": None if self._callable_values else self.problem, "T": self.T, "periods": self.frames.periods}

    def _from_plain(self, data: dict[str, Any]) -> None:
        own = {name: value for name, value in data.items() if name != "periods"}
        self._set(own | {"frames": Frames((), tuple(data["periods"])), "_callable_values": []})

    def _problem_for(self, time: float) -> Problem:
        """Return the problem, in order to find u at this time. Raise ProblemError if it is lost or has changed."""
        if self.problem is None:
            fault = "its problem has Python callables, which a pickle leaves out"
        elif _values_of_callables(meshed_equation_of(self.problem)) != self._callable_values:
            fault = "a callable of its problem now gives other values"
        else:
            return self.problem
        raise ProblemError("t", f"{time:.10g} is not covered by what this solution kept, and {fault}. {_ASK_FIRST}")


@dataclass(eq=False, kw_only=True)
class Result(StoredSolution, ABC):
    """A solution that a method has computed, so it also has an error and a mass."""

    failure: str = ""  # why the frames end before T. Only `Method.solve_throughout` returns such a result

    @abstractmethod
    def estimate_error(self, progress: Progress | None = None) -> ErrorNorms:
        """Return the error against time, with its parts. On a mesh, that takes further solves."""

    @abstractmethod
    def error_at(self, place: Sequence[Floats], t: Floats, progress: Progress) -> float:
        """Return the estimated error at one place and time, in the unit of u."""

    def on_grid(self, t: Floats) -> Floats:
        """Return u on the equation's grid at these times. It is linear between frames, whose times have to rise."""
        kept, (before, after, shares) = self.frames.u, neighbours(self.frames.t, t)
        if np.array_equal(before, np.arange(len(kept))) and not shares.any():
            return kept
        u = kept[before]
        for frame, row, share in zip(u, after, shares, strict=True):
            frame += share * (kept[row] - frame)
        return u

    def in_gaps(self, shown: Sequence[Integers], axis: int) -> tuple[Floats, Floats] | None:
        """Return u at these indices of the frames, and at a place in each gap between them along one axis.

        Time is axis 0. Return None if the solution has no detail that those indices could miss.
        """
        u, gaps = self.frames.u, indices_between(shown[axis])
        if not 1 < len(shown[axis]) < u.shape[axis]:
            return None
        if axis == 0:  # the gaps are those of the time mesh, of which the frames are a part
            levels = np.searchsorted(self.equation.times, self.frames.t)
            gaps = np.searchsorted(levels, indices_between(levels[shown[0]]))
        return u[np.ix_(*shown)], u[np.ix_(*shown[:axis], gaps, *shown[axis + 1 :])]

    def mass(self, t: Floats) -> Floats:
        """Return ∫u over the domain or region at these times. It is linear between frames, whose times have to rise."""
        return np.interp(
            t, self.frames.t, self.frames.u.reshape(len(self.frames.t), -1) @ self.equation.volumes.ravel()
        )

    def initial_mass(self) -> float:
        """Return ∫u₀. It differs from `mass` at t = 0 where a wall holds another value than u₀."""
        axes, weights, start = self._initial_nodes()
        u = with_inner_limits(self.equation, axes, start)
        return float(np.sum(u * (self.equation.volumes if self.equation.region else math.prod(open_mesh(weights)))))

    def _initial_nodes(self) -> tuple[Sequence[Floats], Sequence[Floats], Floats]:
        """Return the nodes and the quadrature weights along each axis, and u on those nodes at t = 0."""
        return self.frames.axes, [line.volumes for line in self.equation.grid.lines], self.frames.u[0]


@np.errstate(all="ignore")
def _values_of_callables(equation: Equation) -> list[bytes]:
    """Return their values at a few points, to notice a change: a lambda made in a loop follows the loop's variable."""

    def values(field: Field, *coordinates: Any) -> bytes:
        with suppress(ProblemError):
            return np.asarray(field.at_u(0.37).unchecked(*coordinates)).tobytes()
        return b""

    dim, T = equation.dim, equation.T
    fields = [field for field in (*equation.fields, equation.exact) if field and field.function]
    levy_terms = (term for term in equation.terms if isinstance(term, Levy))
    densities = [term.density_field(dim) for term in levy_terms if callable(term.density)]
    if not fields + densities:
        return []
    mesh = open_mesh([x[spread(len(x), 11)] for x in equation.grid.axes])
    jumps = np.geomspace(0.01, 1, 7) * equation.domain.half_width
    found = [values(field, *mesh, t) for field in fields for t in ([0.0] if field.key == "initial" else [0.3 * T, T])]
    return found + [values(density, jumps, *[jumps / dim**0.5] * dim) for density in densities]
