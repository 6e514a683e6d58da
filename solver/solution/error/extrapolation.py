"""Estimate the error on a mesh from finer runs, in three parts: time step, space step and cutting the domain off.

Time: halving τ will not do. For small α the error of the first step falls so slowly that two meshes differ by a
hundredth of it. So the comparison is with a mesh that quarters every step and grades the first ones. A wave's
error falls with an order above 1 from its first step on, so its steps are only quartered.

Space and domain: h is divided twice, and X doubled twice. The ratio of the two differences gives the rest of the
geometric series.
"""

import math
from collections.abc import Sequence

import numpy as np

from fracheat.solver.model.equation import Equation, time_mesh
from fracheat.solver.problem.cautions.edges import spills_over
from fracheat.solver.problem.mesh_keys import check_size
from fracheat.solver.solution.error.jumps import (
    is_settled,
    neighbour_differences,
    starts_with_a_jump,
    steep_places,
    unsettled_times,
)
from fracheat.solver.solution.error.norms import SOLVER_ACCURACY, AwayFromSteep, ErrorNorms, max_norm, norms_on, size_of
from fracheat.solver.solution.error.window import is_cut_off, measuring_window, same_points, window_slices
from fracheat.solver.solution.levels import frames_around, measured_levels, observer_for, time_levels
from fracheat.solver.solution.mesh_cost import seconds_needed
from fracheat.solver.support.arrays import Floats, Integers, flat_points, open_mesh, spread
from fracheat.solver.support.errors import ConvergenceError, ProblemError
from fracheat.solver.support.frames import Frames
from fracheat.solver.support.progress import Progress, split_progress

TIME_FACTOR = 4  # the reference mesh cuts each later step in so many
_FIRST_STEPS_IN = (48, 16, 8, 8)  # and the first ones in so many, since u behaves like t^α there
_STEEPEST_GRADING = 40  # within the first step. Small orders would ask for more, and exchange alone has the order 0
_SECOND_REFINEMENT_UP_TO = 40_000  # points; beyond that a second finer or wider run costs too much
_ASSUMED_RATIO = 0.4  # of one error to the next, without a second run: within a factor of 2 for any order from 1/2 up
_SLOWEST_IN_SPACE = 0.7  # a measured ratio is cut to that of order 1/2, since one near 1 would blow the series up
_WORTH_LEAVING_OUT = 0.8  # steep places are left out if the error elsewhere is under this share of theirs
_STEEP_FRAMES = 6  # in which u is searched for steep places
_AROUND = np.array([0, -1, -0.5, 0.5, 1])  # steps. An error that changes sign at a point would look too small there


def finer_runs(equation: Equation) -> tuple[list[Equation], list[Equation]]:
    """Return the runs for an estimate: those on wider domains, if the box cuts anything off, and those on finer grids.

    Raise ProblemError if one has a grid that no problem may have.
    """
    wider, base, size = [], equation, equation.grid.size * 4**equation.dim
    if is_cut_off(equation):
        # The exterior begins one step past the box, so refining moves it. That would count twice if data reach a zero
        # exterior, and for a wave, whose window may reach the cut.
        refines_wider = size <= 8 * _SECOND_REFINEMENT_UP_TO and (equation.memory.is_wave or spills_over(equation))
        wider = [equation.widened(n) for n in ((2, 4) if refines_wider or size <= _SECOND_REFINEMENT_UP_TO else (2,))]
        base = wider[0] if refines_wider else equation
    finer = _refined(base)
    for run in wider + finer:
        check_size(run.domain, run.T, min(run.grid.spacing), run.T / run.step_count, run.grading)
    return wider, finer


def _refined(equation: Equation) -> list[Equation]:
    """Return the equation on one or two finer grids, as fine as its size allows."""
    size, dim = equation.grid.size, equation.dim
    factors = (2, 4) if size * 4**dim <= _SECOND_REFINEMENT_UP_TO else (2,)
    # Where the data jump between points, nearby grids tend to misplace the jump alike. Much finer ones do not.
    return [equation.refined(n) for n in ((4, 16) if size * 16**dim <= _SECOND_REFINEMENT_UP_TO / 4 else factors)]


def error_norms(equation: Equation, progress: Progress | None = None) -> ErrorNorms:
    """Return the error at `measured_levels`. Its parts are added with their signs, since they often cancel.

    If a run fails, a ProblemError without a key says which, and why.
    """
    runs = _Comparison(equation, progress)
    everywhere = runs.solved("in this run", equation, is_whole=True)
    u = everywhere[:, *runs.part]
    errors: dict[str, Floats] = {"time": u - runs.solved("with shorter time steps", equation, later=TIME_FACTOR)}
    wider, at_the_cut = runs.on_wider_domains(everywhere)
    coarse, finer = runs.on_finer_grids(u, wider)
    errors["space"] = _extrapolated(coarse, finer, _SLOWEST_IN_SPACE)
    if wider:
        errors["domain"] = _extrapolated(u, wider, _slowest_decay(equation), may_alternate=True)
    total, parts = np.sum(list(errors.values()), axis=0), {name: max_norm(error) for name, error in errors.items()}
    norms, steep = norms_on(runs.part, total, equation.grid), runs.away_from_steep(coarse, total, errors)
    size, observed = size_of(u, equation.level), runs.errors_of_observables(bool(wider))
    return ErrorNorms(runs.t, *norms, parts, runs.window, size, at_the_cut, runs.unsettled, steep, observed=observed)


class _Comparison:
    """The runs of one estimate. All are read at the same times `t`, and on the same `part` of the equation's grid."""

    def __init__(self, equation: Equation, progress: Progress | None) -> None:
        self._equation, self._levels, self.window = equation, measured_levels(equation)[1:], measuring_window(equation)
        self.t, self.part = equation.times[self._levels], window_slices(equation.grid, self.window)
        self._wider, self._finer = finer_runs(equation)
        self._has_a_jump = not equation.memory.is_wave and starts_with_a_jump(equation)
        own, others = seconds_needed(equation), [*self._wider, *[equation] * self._has_a_jump, *self._finer]
        self._reporters = iter(split_progress(progress, [own, TIME_FACTOR * own, *map(seconds_needed, others)]))
        self.unsettled = unsettled_times(equation)
        self._counted = np.flatnonzero(is_settled(self.t, self.unsettled))
        self._searched = self._counted[spread(len(self._counted), _STEEP_FRAMES + 1)[-_STEEP_FRAMES:]]
        self._finest_differences: list[Floats] = []  # between neighbours, in each searched frame
        self._observed: dict[tuple[Equation, int], Floats] = {}  # by run and `later`; indexed [time, observable]

    def solved(self, name: str, run: Equation, later: int = 0, is_whole: bool = False) -> Floats:
        """Return the run's frames on the part, or on the whole grid. With `later`, it takes that `_reference_mesh`."""
        grid, t = self._equation.grid, self._equation.times
        mesh, positions = _reference_mesh(self._equation, later) if later else (t, np.arange(len(t)))
        part = window_slices(grid, self._equation.domain.spans) if is_whole else self.part
        shared, frames = same_points(grid, part, run.grid), {n: row for row, n in enumerate(positions[self._levels])}
        u = np.empty((len(self.t), *(own.stop - own.start for own in part)))
        observer = observer_for(run, mesh)
        try:
            for level, values in enumerate(time_levels(run, next(self._reporters), mesh, observer)):
                if (frame := frames.get(level)) is not None:
                    u[frame] = values[shared]
                    if run is self._finer[-1] and frame in self._searched:
                        every_point = values[tuple(slice(own.start, own.stop) for own in shared)]
                        self._finest_differences.append(neighbour_differences(every_point, shared[0].step))
        except ConvergenceError as error:
            raise ProblemError("", f"{name}, {error}") from None
        if observer is not None:
            self._observed[run, later] = np.array([*observer.observed(mesh).values()]).T[positions[self._levels]]
        return u

    def errors_of_observables(self, has_wider: bool) -> dict[str, Floats]:
        """Return the error of each observable, once all runs are made. Its parts are added without their signs."""
        equation, later, errors = self._equation, int(self._has_a_jump), {}
        base = equation if self._has_a_jump or self._finer[0].domain == equation.domain else self._wider[0]
        for n, observable in enumerate(equation.observables):
            seen = {key: values[:, n : n + 1] for key, values in self._observed.items()}
            own, finer = seen[equation, 0], [seen[run, later] for run in self._finer]
            parts: list[Floats] = [TIME_FACTOR / (TIME_FACTOR - 1) * (own - seen[equation, TIME_FACTOR])]
            parts.append(_extrapolated(seen[base, later], finer, _SLOWEST_IN_SPACE))
            if has_wider:
                parts.append(_extrapolated(own, [seen[run, 0] for run in self._wider], _slowest_decay(equation), True))
            errors[observable.name] = np.abs(parts).sum(axis=0).ravel()
        return errors

    def on_wider_domains(self, everywhere: Floats) -> tuple[list[Floats], float]:
        """Return the wider runs' frames, and the most that the widest differs from u on the whole grid."""
        try:
            wider = [self.solved("on a wider domain", run, is_whole=True) for run in self._wider]
        except ProblemError as error:
            if not error.key:
                raise
            wider, self._finer = [], _refined(self._equation)  # the data end with the box, so it is the domain
        return [u[:, *self.part] for u in wider], float(np.abs(everywhere - wider[-1]).max()) if wider else 0.0

    def on_finer_grids(self, u: Floats, wider: list[Floats]) -> tuple[Floats, list[Floats]]:
        """Return the frames for the equation's own h and for the finer ones, all with one domain and time mesh."""
        coarse, later = u if self._finer[0].domain == self._equation.domain else wider[0], 0
        if self._has_a_jump:  # both steps then err most in the first moments, and each alters what the other one does
            coarse, later = self.solved("with shorter time steps", self._equation, later=1), 1
        return coarse, [self.solved("on a finer grid", run, later) for run in self._finer]

    def away_from_steep(self, coarse: Floats, total: Floats, errors: dict[str, Floats]) -> AwayFromSteep | None:
        """Return the norms of the errors without the steep places, if the total is clearly largest there."""
        grid, worst = self._equation.grid, np.abs(total[self._counted]).max(axis=0)
        own = np.max([neighbour_differences(frame) for frame in coarse[self._searched]], axis=0)
        factor = round(grid.spacing[0] / self._finer[-1].grid.spacing[0])
        near = steep_places(own, np.max(self._finest_differences, axis=0), factor, float(worst.max()), grid.shape)
        if not worst[~near].max() < _WORTH_LEAVING_OUT * worst.max():
            return None
        index = np.unravel_index(worst.argmax(), worst.shape)
        place = tuple(float(x[part][n]) for x, part, n in zip(grid.axes, self.part, index, strict=True))
        parts = {name: max_norm(error[:, ~near]) for name, error in errors.items()}
        return AwayFromSteep(max_norm(total[:, ~near]), parts, place)


def error_at_point(equation: Equation, own: Frames, place: Sequence[Floats], t: Floats, progress: Progress) -> float:
    """Return the largest error within a step of one place, at one time. `own` has the levels around that time.

    The parts are added without their signs, since at a single point they may cancel by chance.
    """
    domain = equation.domain
    lines = [
        np.clip(domain.wrapped(x + h * _AROUND, axis), *domain.spans[axis])
        for axis, (x, h) in enumerate(zip(place, equation.grid.spacing, strict=True))
    ]
    places = list(flat_points(open_mesh(lines)))
    times = t.repeat(len(places[0]))

    def solved(run: Equation, mesh: Floats | None = None) -> Floats:
        return frames_around(run, t, progress, mesh).at(places, times)[None]

    u, (wider, finer), early = own.at(places, times)[None], finer_runs(equation), _reference_mesh(equation, later=1)[0]
    # At order 1, the reference mesh keeps the share 1/TIME_FACTOR of the error. A rough wave has no higher order.
    errors: list[Floats] = [TIME_FACTOR / (TIME_FACTOR - 1) * (u - solved(equation, _reference_mesh(equation)[0]))]
    if wider:
        errors.append(_extrapolated(u, list(map(solved, wider)), _slowest_decay(equation), may_alternate=True))
    coarse = solved(equation if finer[0].domain == domain else wider[0], early)
    errors.append(_extrapolated(coarse, [solved(run, early) for run in finer], _SLOWEST_IN_SPACE))
    return float(np.abs(errors).sum(axis=0).max() + SOLVER_ACCURACY * np.abs(own.u).max())


def _reference_mesh(equation: Equation, later: int = TIME_FACTOR) -> tuple[Floats, Integers]:
    """Return a time mesh with the first steps cut finely and the rest in `later`, and the old levels' indices in it."""
    t = equation.times
    if equation.memory.is_wave:
        return time_mesh(equation.T, later * equation.step_count, equation.grading), later * np.arange(len(t))
    alpha = max(float(equation.memory.order_at(t[1])), 2 / _STEEPEST_GRADING)  # u starts like t to this power
    pieces = np.full(len(t) - 1, later)
    pieces[: len(_FIRST_STEPS_IN)] = _FIRST_STEPS_IN[: len(pieces)]
    positions = np.r_[0, np.cumsum(pieces)]
    fine = np.interp(np.arange(positions[-1] + 1), positions, t)
    representable = (280 + math.log10(t[1] / t[-1])) / math.log10(pieces[0])  # a larger grading would underflow
    fine[: pieces[0] + 1] = t[1] * np.linspace(0, 1, pieces[0] + 1) ** min((2 - alpha) / alpha + 1, representable)
    return fine, positions


def _extrapolated(u: Floats, better: list[Floats], slowest: float, may_alternate: bool = False) -> Floats:
    """Return the error of u, from one or two better runs whose errors fall by the ratio `slowest` or faster."""
    first = u - better[0]
    if len(better) == 1:
        return first / (1 - _ASSUMED_RATIO)
    second = better[0] - better[1]
    ratio = np.minimum(max_norm(second) / np.maximum(max_norm(first), 1e-300), slowest)
    if may_alternate:  # differences that change sign begin no geometric series
        ratio *= (np.sign(first) * second).reshape(len(u), -1).sum(axis=1) > 0
    return first + second / (1 - ratio).reshape(-1, *[1] * (u.ndim - 1))


def _slowest_decay(equation: Equation) -> float:
    """Return the most that doubling the box leaves of the cut's error: the share of long jumps that still leave."""
    shares, grid = [_ASSUMED_RATIO], equation.grid
    for term in equation.terms:
        if term.stencil(grid.spacing, grid.dim) is None:
            dim = len(term.axes(grid.dim))
            near, far = term.tail(*[equation.domain.half_width * np.array([4.0, 8.0])] * dim)
            shares.append(1.1 * 2**dim * far / near if near else 0.0)
    return min(max(shares), 0.95)
