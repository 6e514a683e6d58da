"""Solve a problem on its own mesh of h and τ: the lattice in space, and in time the L1 scheme or that for waves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fracheat.solver.model.equation import Equation, time_mesh
from fracheat.solver.observation.on_lattice import LatticeObserver
from fracheat.solver.solution import mesh_cost
from fracheat.solver.solution.aliasing import indices_between, may_oscillate_in_time
from fracheat.solver.solution.error.extrapolation import TIME_FACTOR, error_at_point, error_norms, finer_runs
from fracheat.solver.solution.error.norms import ErrorNorms
from fracheat.solver.solution.levels import (
    affordable_frames,
    even_levels,
    frames_around,
    measured_levels,
    observer_for,
    time_levels,
)
from fracheat.solver.solution.method import Method, check_fits
from fracheat.solver.solution.result import Result
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.support.arrays import Floats, Integers, spread
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ConvergenceError, ProblemError, without_remedy
from fracheat.solver.support.frames import Frames, neighbours
from fracheat.solver.support.progress import Progress


class MeshMethod(Method):
    discretisation = LatticeDiscretisation

    def solve(self, t: Floats, progress: Progress | None = None) -> "MeshResult":
        observer = observer_for(self.equation)
        return self._result(frames_around(self.equation, t, progress, observer=observer), observer)

    def solve_throughout(self, progress: Progress) -> tuple[Result, Integers]:
        equation, failure, observer = self.equation, "", observer_for(self.equation)
        even, levels = even_levels(equation), measured_levels(equation)
        if len(even) <= equation.step_count and may_oscillate_in_time(equation):
            levels = np.union1d(levels, indices_between(even))
        u, kept, reached = np.empty((len(levels), *equation.grid.shape)), 0, 0
        try:
            for reached, values in enumerate(time_levels(equation, progress, observer=observer)):
                u[kept] = values  # so the last good level is at hand if the next one fails
                kept += reached == levels[kept]
        except ConvergenceError as error:
            if not reached:
                raise
            levels, failure = np.r_[levels[levels < reached], reached], str(error)
        shown = np.flatnonzero(np.isin(levels, np.r_[even, reached]))
        if failure and len(shown) < affordable_frames(equation) // 4:
            shown = np.arange(len(levels))
        frames = Frames(equation.grid.axes, equation.domain.periods, equation.times[levels], u[: len(levels)])
        return self._result(frames, observer, failure), shown

    def _result(self, frames: Frames, observer: LatticeObserver | None, failure: str = "") -> "MeshResult":
        T, steps, grading = self.equation.T, self.equation.step_count, self.equation.grading
        found = MeshResult(frames=frames, T=T, problem=self.problem, failure=failure, step_count=steps, grading=grading)
        if observer is not None:
            found.observed, found.cut_off = observer.observed(observer.t), observer.cut_off()
        return found

    def estimate_error(self, progress: Progress | None = None) -> ErrorNorms:
        try:
            for run in self.finer_runs():
                check_fits(mesh_cost.bytes_needed(run, 2), "h", "the grid", "raise h")
        except ProblemError as error:
            cause = f"is too small for an estimate, which refines it: {without_remedy(error)}"
            raise ProblemError("h", cause) from None
        return error_norms(self.equation, progress)

    def output_times(self, frames: int | None) -> Floats:
        count = self.equation.step_count + 1
        self.check_memory(kept := min(count, frames or count))
        return self.equation.times[spread(count, kept)]

    @property
    def seconds(self) -> float:
        return mesh_cost.seconds_needed(self.equation)

    @property
    def estimate_seconds(self) -> float:
        try:
            return (1 + TIME_FACTOR) * self.seconds + sum(map(mesh_cost.seconds_needed, self.finer_runs()))
        except ProblemError:  # the estimate will be refused
            return 0.0

    def bytes_needed(self, frames: int) -> float:
        return mesh_cost.bytes_needed(self.equation, frames)

    def finer_runs(self) -> list[Equation]:
        return [run for runs in finer_runs(self.equation) for run in runs]

    def _frames_beside(self, count: int) -> int:
        return min(2 * count, self.equation.step_count + 1)  # the levels on either side of each time


@dataclass(eq=False, kw_only=True)
class MeshResult(Result, stored_as="mesh"):
    """A result on a mesh. u is taken to be linear from one time level to the next, which keeps order 2."""

    step_count: int
    grading: float
    observed: dict[str, Floats] = field(default_factory=dict)  # at each level, up to the last that was solved
    cut_off: list[str] = field(default_factory=list)  # the observables whose integrals reach a cut

    @property
    def cautions(self) -> list[Caution]:
        cause = "has an integral over all of space, but u has reached the edge of the box, where a mesh cuts space off"
        return [Caution(f"observe.{name}", f"{cause}. Widen the box, or give a tolerance") for name in self.cut_off]

    def times_to_search(self) -> Floats:
        return time_mesh(self.T, self.step_count, self.grading)

    def observed_at(self, t: Floats) -> dict[str, Floats]:
        before, after, shares = neighbours(time_mesh(self.T, self.step_count, self.grading), t)
        if any(len(values) <= after.max() for values in self.observed.values()):
            self.observed = MeshMethod(self._problem_for(t.max())).solve(t.max(keepdims=True)).observed
        found = {}
        for name, values in self.observed.items():
            # In the first step, a value that starts from infinity is that of the step's end.
            first = np.where(np.isfinite(values[before]) | (shares == 0), values[before], values[after])
            found[name] = first + shares * np.subtract(values[after], first, out=0 * shares, where=shares > 0)
        return found

    def estimate_error(self, progress: Progress | None = None) -> ErrorNorms:
        return MeshMethod(self._problem_for(self.T)).estimate_error(progress)

    def error_at(self, place: Sequence[Floats], t: Floats, progress: Progress) -> float:
        return error_at_point(self.equation, self.frames, place, t, progress)

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        mesh = time_mesh(self.T, self.step_count, self.grading)
        if (covered := _covered(self.frames, mesh, t)).all():
            return self.interpolate(places, t)
        further = self._further
        if further is None or not _covered(further, mesh, t).all():
            method = MeshMethod(self._problem_for(t[~covered][0]))
            method.check_memory(len(np.union1d(*neighbours(mesh, t)[:2])), "t", beside=len(self.frames.t))
            further = self._further = frames_around(method.equation, t, None)
        return self._with_value_outside(places, t, further.at(places, t))

    def _to_plain(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("step_count", "grading", "observed", "cut_off")}
        return super()._to_plain() | own

    def _from_plain(self, data: dict[str, Any]) -> None:
        super()._from_plain({"observed": {}, "cut_off": []} | data)


def _covered(frames: Frames, mesh: Floats, t: Floats) -> np.ndarray:
    """Return whether each time is that of a frame, or lies between two that have no level of the mesh between them."""
    own = np.unique(frames.t)
    before, after, _ = neighbours(own, t)
    steps = neighbours(mesh, own[after])[1] - neighbours(mesh, own[before])[0]
    return frames.has(t) | ((before < after) & (steps == 1))
