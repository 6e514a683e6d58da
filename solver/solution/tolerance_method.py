"""Solve a problem to its tolerance, on spectral elements that `refinement/` chooses and refines."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.observed import observed_shortfalls
from fracheat.solver.refinement.to_tolerance import is_quick, to_tolerance
from fracheat.solver.solution.aliasing import between
from fracheat.solver.solution.error.norms import ErrorNorms
from fracheat.solver.solution.levels import affordable_frames
from fracheat.solver.solution.method import Method
from fracheat.solver.solution.result import Result
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats, Integers, open_mesh, spread
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.frames import Frames
from fracheat.solver.support.progress import Progress

# Only the refinement will tell how long it takes, so these merely sort quick solves from slow ones.
_QUICK_SECONDS = 0.05
_EARLIEST = {1: 1e-6, 2: 1e-4, 3: 1e-3}  # of T, by dimension: the search for a crossing begins so soon after a change
_FEW_ONSETS = 12  # of the data. Where there are more edges, they lie close enough themselves
_SECONDS = {1: 1.5, 2: 6.0, 3: 30.0}  # by dimension


class ToleranceMethod(Method):
    discretisation = ElementDiscretisation
    has_draft = True
    estimates_as_it_solves = True
    cuts_space_off = False

    def solve(self, t: Floats, progress: Progress | None = None) -> "ToleranceResult":
        times = np.unique(t)
        if len(later := times[times > 0]) > self.most_times and not self.equation.observables:
            early = later.searchsorted(np.geomspace(later[0], later[-1], self.most_times // 4)[:-1])
            times = later[np.union1d(spread(len(later), self.most_times), early)]
        result = self._until_failure(times, progress)
        if result.failure:
            raise ConvergenceError(result.failure)
        return result

    def solve_throughout(self, progress: Progress) -> tuple[Result, Integers]:
        # These are the default times of `solve` too, so that the page and a download agree on the error.
        result = self._until_failure(self.equation.times, progress)
        if len(reached := result.approximation.times) < 2:
            raise ConvergenceError(result.failure)
        t = reached[spread(len(reached), affordable_frames(self.equation))]
        return result.keeping(result.frames.axes, t, result.on_grid(t)), np.arange(len(t))

    def _until_failure(self, times: Floats, progress: Progress | None) -> "ToleranceResult":
        """Return the result for these times, or for those before a failure."""
        problem, equation = self.problem, self.equation
        assert problem.tolerance is not None
        found = to_tolerance(
            equation, problem.tolerance, times, progress, self.is_draft, self.budget_share, self.neighbour
        )
        frames = Frames(equation.grid.axes, equation.domain.periods)
        return ToleranceResult(frames=frames, T=equation.T, problem=problem, failure=found.failure, approximation=found)

    def output_times(self, frames: int | None) -> Floats:
        self.check_count(frames or self.equation.step_count + 1, "frames")
        return self.equation.times.copy() if frames is None else self.equation.T * (np.arange(frames) / (frames - 1))

    @property
    def seconds(self) -> float:
        return _QUICK_SECONDS if is_quick(self.equation) else _SECONDS[self.equation.dim]

    def bytes_needed(self, frames: int) -> float:
        return 3 * 8 * frames * self.equation.grid.size  # the refinement keeps to a limit of its own


@dataclass(eq=False, kw_only=True)
class ToleranceResult(Result, stored_as="tolerance"):
    """A result that is read from its `approximation`, a function of place and time. It has no frames until asked."""

    approximation: Approximation

    @property
    def error(self) -> float:
        return float(self.approximation.error)

    @property
    def shortfall(self) -> Caution | None:
        return self.approximation.shortfall

    @property
    def observed_error(self) -> dict[str, float]:
        return dict(self.approximation.observed_shares)

    @property
    def cautions(self) -> list[Caution]:
        found = self.approximation
        return super().cautions + observed_shortfalls(found.observed_shares, found.observed_errors, found.tolerance)

    def times_to_search(self) -> Floats:
        steps = self.approximation.nodal.trajectory.step_edges  # they are short where the data change quickly
        soon = self.T * np.geomspace(_EARLIEST[self.equation.dim], 1 / 512, 20)
        after = np.ravel(steps[:-1, None] + soon) if len(steps) <= _FEW_ONSETS else soon
        return np.union1d(super().times_to_search(), np.r_[steps[steps > soon[0]], after[after < self.T]])

    def observed_at(self, t: Floats) -> dict[str, Floats]:
        found = self.approximation
        if found.observed and not np.isin(t, found.times).all():
            found = ToleranceMethod(self._problem_for(t[~np.isin(t, found.times)][0])).solve(t).approximation
        return {name: values[found.times.searchsorted(t)] for name, values in found.observed.items()}

    def observed_errors_at(self, t: Floats) -> dict[str, Floats]:
        found = self.approximation
        return {name: errors[found.times.searchsorted(t)] for name, errors in found.observed_errors.items()}

    def estimate_error(self, progress: Progress | None = None) -> ErrorNorms:
        """Return the distance from the run before the last, which was coarser in space and in time at once."""
        found, later = self.approximation, self.approximation.times > 0
        curves = found.times[later], found.max_errors[later], found.l2_errors[later]
        parts = {name: np.full(later.sum(), share * found.size) for name, share in found.error_parts.items()}
        window = self.equation.domain.spans
        observed = {name: errors[later] for name, errors in found.observed_errors.items()}
        judged: dict[str, Any] = {"share": self.error, "shortfall": self.shortfall, "observed": observed}
        return ErrorNorms(*curves, parts, window, float(found.size), **judged)

    def error_at(self, place: Sequence[Floats], t: Floats, progress: Progress) -> float:
        return max(self.error, self.approximation.tolerance) * float(self.approximation.size)

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        return self._with_initial(places, t, lambda places, t: self._valid_at(np.unique(t)).at(places, t))

    def _valid_at(self, t: Floats) -> Approximation:
        """Return its own approximation if that is as accurate at these times too, or else a new one."""
        if self.approximation.holds_at(t):
            return self.approximation
        further = self._further
        if further is None or not further.holds_at(t):
            lacking = next((time for time in t if not self.approximation.holds_at(np.array([time]))), t[0])
            method = ToleranceMethod(self._problem_for(lacking))
            method.check_count(len(t), "t")
            further = self._further = method.solve(t).approximation
        if further.shortfall:
            warnings.warn(str(further.shortfall), stacklevel=6)
        return further

    def interpolate(self, places: Sequence[Floats], t: Floats) -> Floats:
        return self.approximation.at(places, t)

    def on_grid(self, t: Floats) -> Floats:
        """Return u on the equation's grid. At t = 0 it is u₀ itself, and not its projection on the elements."""
        grid, (times, rows) = self.equation.grid, np.unique(t, return_inverse=True)
        u = self.approximation.on(grid.axes, times)
        if times[0] == 0:
            u[0] = self.equation.initial(*grid.coordinates, 0.0)
        return u if np.array_equal(times, t) else u[rows]

    def in_gaps(self, shown: Sequence[Integers], axis: int) -> tuple[Floats, Floats] | None:
        """Return `Result.in_gaps` for some of the frames or points, to save time. `shown` always has all of them."""
        found, axes, t, u = self.approximation, self.frames.axes, self.frames.t, self.frames.u
        if axis == 0:
            some = np.s_[::4]  # of the points, since an oscillation in time has some breadth, or lies on a wall
            return u[:, *[some] * len(axes)], found.on([x[some] for x in axes], between(t))
        if found.points[axis - 1] <= len(axes[axis - 1]) / 2:  # so few unknowns make up no wave that the points miss
            return None
        places = [between(x) if own == axis else x for own, x in enumerate(axes, 1)]
        start = np.broadcast_to(self.equation.initial.unchecked(*open_mesh(places), 0.0), tuple(map(len, places)))
        return u[[0, 1, -1]], np.concatenate([start[None], found.on(places, t[[1, -1]])])

    def mass(self, t: Floats) -> Floats:
        return self.approximation.mass(self.equation.domain.spans, t)

    def _initial_nodes(self) -> tuple[Sequence[Floats], Sequence[Floats], Floats]:
        nodal = self.approximation.nodal
        weights = [axis.mass_within(*span) for axis, span in zip(nodal.axes, self.equation.domain.spans, strict=True)]
        return [axis.x for axis in nodal.axes], weights, nodal.frames(np.zeros(1))[0]

    def _to_plain(self) -> dict[str, Any]:
        return super()._to_plain() | {"approximation": self.approximation.to_plain()}

    def _from_plain(self, data: dict[str, Any]) -> None:
        super()._from_plain(data | {"approximation": Approximation.from_plain(data["approximation"])})
