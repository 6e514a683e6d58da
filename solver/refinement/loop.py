"""The adaptive loop: solve, estimate, refine. It ends when two runs agree, or when the budget allows no more gain."""

import math
from collections.abc import Iterator

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.estimate import ROUNDING, TwoRunEstimate
from fracheat.solver.refinement.indicators import element_tails
from fracheat.solver.refinement.margins import fading_at_a_jump
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.work import BUDGET, WorkModel
from fracheat.solver.space.elements.discretisation import ElementDiscretisation, most_modes
from fracheat.solver.space.elements.inputs import has_linear_form
from fracheat.solver.space.elements.linear_form import LinearElements
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.progress import Progress
from fracheat.solver.time.integrators import IntegrationRequest, Trajectory, integrate

_TARGET = 0.4  # of the tolerance, for each source of error, since several may add
_BY_TAILS_ALONE = 0.1  # likewise, where no second run confirms them
_AS_GOOD = 2.0  # times the tails of a nearly equal equation on the same mesh
_OF_THE_CHANGE = 0.02  # from that equation's solution: larger tails would spoil a derivative
_RESOLVED = 3.0  # times the tolerance: a run with smaller tails has the features in time of any finer one
_PILOT = 1e-3  # the first tolerance in time, where the first mesh is likely to be far from good enough
# Each run's tolerance in time, as a share of the last one's. Where breakpoints fix the intervals, only a higher degree
# makes two runs differ, and that takes the smaller share.
_TIGHTENING, _TIGHTENING_BETWEEN_BREAKPOINTS = 0.35, 0.15
_MOST_RAISES = 4  # of the least degree in time; from there on the tolerance sets the degrees
_MOST_RUNS, _MOST_FAILURES, _MOST_FAILURES_AT_FIRST = 16, 6, 3  # the last applies until there is an estimate
_OVERRUN, _OVERRUN_AT_FIRST = 1.2, 3  # of the budget, at which a run is broken off; likewise
_BEYOND_TAILS, _BEYOND_STEPS = 8, 3  # two runs that differ by more than these times the forecast have another error
_SAME_END, _ENOUGH_BEFORE_A_FAILURE = 0.99, 1e-4  # runs that fail so alike, and agree so well, show a blow-up
_STAGNATION, _STAGNATES_BELOW = 0.7, 1e-3  # a small error that two more runs did not lower to this share will stay
_BESIDE_A_CORNER = 1e-3  # of the error at a corner that cannot be resolved: the rest of the domain is refined so far
_NEARLY_IRREDUCIBLE = 3  # an error within this factor of that on the shortest elements is not worth another run
_RANGE_SLACK = 10  # times the error: u may pass the range of a field by so much merely because it is inexact
_LEAST_TARGET_SHARE = 0.02  # of the last target, so that one unexplained error does not use up the budget
_UNLESS_LAST = 0.4  # of the budget that is left, for a run that needs one more after it to show how good it is
_CRUDEST = 0.03  # a first mesh for a looser accuracy than this is used whatever it costs
_NO_ESTIMATE = "the budget of work was spent before the error could be estimated. Give h and tau instead"
_TICKS = 1000
_COUNTS_PER_STEP = np.array([30.0, 3.0, 12.0])  # of a wave: evaluations, factorisations and levels


class _BudgetSpent(Exception):
    """The budget allows no further run."""


class RefinementLoop:
    """Makes the first `run` for these rising times at once, and the others in `refine`.

    Afterwards `failure` says why the last failed run ended early, and `is_spent` whether the budget ended the work.

    `near` is the last run of a nearly equal equation. The first run takes its mesh, and `is_like_near` if that does
    as well here.
    """

    def __init__(
        self,
        equation: Equation,
        tolerance: float,
        times: Floats,
        progress: Progress | None,
        budget_share: float,
        near: ElementRun | None = None,
    ) -> None:
        self._equation, self._tolerance, self._progress = equation, tolerance, progress
        self._times = times[times > 0] if times[-1] else np.array([equation.T / 128])  # a mesh needs a time after 0
        self._resolvable = ROUNDING / tolerance if times[0] else None
        self._budget, self._spent, self._runs, self._failures = budget_share * BUDGET[equation.dim], 0.0, 0, 0
        self._errors, self.is_spent, self.failure = list[float](), False, ""
        (mesh, accuracy), self.is_like_near = self._first_mesh(near), False
        self._discretisation = LinearElements if has_linear_form(equation) else ElementDiscretisation
        is_nonlinear = equation.is_nonlinear and not self._discretisation.has_linear_form
        self._needs_many_meshes = is_nonlinear or mesh.converges_unevenly or bool(mesh.waves)
        if near and (alike := mesh.like(near.mesh)):
            self.run = self._solved(alike, near.time_tolerance, near)
            if not self.run.trajectory.failure:
                tail, allowed = self.run.worst_tail, max(_AS_GOOD * near.worst_tail, _BY_TAILS_ALONE * tolerance)
                self.is_like_near = tail <= allowed or tail <= _OF_THE_CHANGE * self.run.change_from(near)
                return
        self.run = self._solved(mesh, max(accuracy, _PILOT * self._needs_many_meshes), None)

    def refine(self) -> TwoRunEstimate:
        """Return the estimate for the best run. Raises ConvergenceError if no two runs reached a wanted time."""
        tolerance = self._tolerance = self.run.mesh.margins.working_tolerance(self._tolerance, self._pulse_height())
        estimate, target, is_unexplained = None, _TARGET * tolerance, False
        while self._runs < _MOST_RUNS and self._failures < (_MOST_FAILURES if estimate else _MOST_FAILURES_AT_FIRST):
            coarse = self.run
            try:
                run = self.run = self._solved(*self._next_mesh(coarse, target, is_unexplained), coarse)
            except _BudgetSpent:
                self.is_spent = True
                break
            if not (len(run.times) and len(coarse.times)):
                continue
            if estimate and run.mesh.waves and run.step_error > max(estimate.error, _BEYOND_STEPS * run.time_tolerance):
                self.is_spent = True  # its steps ran out, so it is worse than the last
                break
            estimate = TwoRunEstimate(run, coarse, estimate, tolerance)
            self._errors.append(estimate.error)
            run.system.check_range(
                run.checked, run.frames, _RANGE_SLACK * max(estimate.error, tolerance) * estimate.size
            )
            if self._is_finished(coarse, estimate):
                break
            forecast = max(_BEYOND_TAILS * coarse.worst_tail, _BEYOND_STEPS * coarse.time_tolerance, tolerance)
            if is_unexplained := estimate.difference > forecast:  # so everything is asked for more
                target = max(target * max(tolerance / estimate.difference, _LEAST_TARGET_SHARE), ROUNDING)
        if estimate is None:
            raise ConvergenceError(self.failure or _NO_ESTIMATE)
        return estimate

    def resolve_without_steps(self) -> bool:
        """Refine until the tails alone show that the tolerance is met. Return False where they cannot show that."""
        target = _BY_TAILS_ALONE * self._tolerance
        while not (self.run.trajectory.levels or self.run.mesh.converges_unevenly or self.run.mesh.waves):
            if max(self.run.worst_tail / target, self.run.step_error / self._tolerance) <= 1:
                return not self.run.has_decayed
            if self._runs >= _MOST_RUNS // 2:
                break
            self.run = self._solved(*self._next_mesh(self.run, target, False), self.run)
        return False

    def tightened(self, estimate: TwoRunEstimate, tolerance: float) -> TwoRunEstimate | None:
        """Return the estimate for one more run, which aims at that tolerance. None if no such run can be made."""
        self._tolerance, coarse = min(tolerance, self._tolerance), estimate.run
        if self._runs >= _MOST_RUNS or self.is_spent:
            return None
        try:
            run = self._solved(*self._next_mesh(coarse, _TARGET * self._tolerance, False), coarse)
        except _BudgetSpent:
            self.is_spent = True
            return None
        return TwoRunEstimate(run, coarse, estimate, self._tolerance) if len(run.times) == len(coarse.times) else None

    def finer_runs(self) -> Iterator[ElementRun]:
        """Yield ever finer runs while the budget lasts, for a caller that judges them by a measure of its own."""
        while self._runs < _MOST_RUNS:
            try:
                self.run = self._solved(*self._next_mesh(self.run, _TARGET * self._tolerance, False), self.run)
            except _BudgetSpent:
                return
            yield self.run

    def _pulse_height(self) -> float:
        """Return the range of u in the first run, as a share of max|u|. It is infinite if drift carries no pulse."""
        if not (self.run.mesh.margins.may_carry_pulses and len(self.run.times)):
            return math.inf
        return float(np.ptp(self.run.inside(np.linspace(0, self.run.trajectory.end, 65)))) / self.run.size

    def _is_finished(self, coarse: ElementRun, estimate: TwoRunEstimate) -> bool:
        """Return whether the tolerance is met, or a further run would gain nothing."""
        earlier, later = sorted([coarse.trajectory.end, self.run.trajectory.end])
        if earlier < self._times[-1]:
            if later < self._times[-1] and earlier > _SAME_END * later:
                return estimate.error < max(self._tolerance, _ENOUGH_BEFORE_A_FAILURE)
            if self.run.trajectory.failure:
                self.failure += ". That time changes with the mesh, so small errors may only have been amplified"
            return False
        if estimate.error <= max(self._tolerance, estimate.floor):
            return estimate.is_confirmed
        if estimate.irreducible > self._tolerance and estimate.error < _NEARLY_IRREDUCIBLE * estimate.irreducible:
            return estimate.away_from_corners() <= max(self._tolerance, _BESIDE_A_CORNER * estimate.irreducible)
        return len(self._errors) > 3 and _STAGNATION * min(self._errors[:-2]) < estimate.error < _STAGNATES_BELOW

    def _work_on(self, mesh: ElementMesh) -> WorkModel:
        return WorkModel(mesh.space, not self._equation.is_local, self._equation.memory)

    def _first_mesh(self, near: ElementRun | None) -> tuple[ElementMesh, float]:
        """Return a mesh that follows the data, and its accuracy: the best that leaves half of the budget."""
        accuracy = self._tolerance
        while True:
            mesh = ElementMesh(self._equation, self._times, _TARGET * accuracy, near.mesh if near else None)
            work, levels = self._work_on(mesh), 2 * (1 - math.log10(accuracy)) ** 2  # as collocation typically needs
            is_affordable = work.fits(2 * levels) and work.seconds(3 * levels, levels / 2, levels) < self._budget / 2
            if is_affordable or accuracy > _CRUDEST:
                return mesh, accuracy
            accuracy = min(10 * accuracy, 0.1)

    def _next_mesh(self, last: ElementRun, target: float, is_unexplained: bool) -> tuple[ElementMesh, float]:
        """Return the mesh and the tolerance in time for the target, or the best that the budget allows."""
        counts = np.array([last.system.evaluations, last.system.factorisations, last.trajectory.levels])
        worst = last.worst_tail
        while True:
            mesh, expected = last.mesh.refined(last.tails, target, self._tolerance, is_unexplained)
            in_time, work = self._next_time_tolerance(last, target, expected), self._work_on(mesh)
            more_digits = math.log(in_time) / math.log(last.time_tolerance)
            needed = _wave_counts(last, mesh, in_time) if mesh.waves else counts * 1.3 * more_digits**1.5
            share = 1.0 if target > worst or worst < self._tolerance else _UNLESS_LAST
            if work.fits(needed[2]) and work.seconds(*needed) < share * (self._budget - self._spent):
                return mesh, in_time
            if target > worst:  # this is the least refinement that there is
                if self._errors:
                    raise _BudgetSpent
                return mesh, in_time
            target *= 3

    def _next_time_tolerance(self, last: ElementRun, target: float, expected: float) -> float:
        """Return a tolerance that is tighter than the last, but not far below the `expected` error in space."""
        worst, before = last.worst_tail, last.time_tolerance
        tightening = _TIGHTENING_BETWEEN_BREAKPOINTS if last.mesh.breakpoints.fix_the_steps else _TIGHTENING
        wanted = min(tightening * before, max(target / _TARGET, expected / 10))
        # Below this the steps need only differ from the last ones: clearly so, if this run may be the last.
        needless = max(target / 4, worst * min(worst**0.5, 0.03)) if self._needs_many_meshes else target / 30
        may_be_last = worst < 10 * self._tolerance or (self._errors and self._errors[-1] <= self._tolerance)
        ample = min(last.mesh.margins.ample_in_time(self._tolerance), before)
        return max(wanted, min(needless, (tightening if may_be_last else 0.9) * before), ample, ROUNDING)

    def _solved(self, mesh: ElementMesh, time_tolerance: float, last: ElementRun | None) -> ElementRun:
        """Return the run on that mesh, and charge its work to the budget."""
        work = self._work_on(mesh)
        system = self._discretisation(self._equation, mesh.space, last.system if last else None)

        def checkpoint(t: float) -> None:
            spent = (self._spent + work.seconds_so_far(system.evaluations, system.factorisations)) / self._budget
            if self._progress:  # nobody knows how many runs will come, so each covers 30% of the way that is left
                self._progress(int(_TICKS * max(1 - 0.7 ** (self._runs + t / mesh.scales.end), min(spent, 1))), _TICKS)
            if spent > _OVERRUN and self._errors:
                raise _BudgetSpent
            if spent > _OVERRUN_AT_FIRST:
                raise ConvergenceError(f"at t = {t:.4g}, {_NO_ESTIMATE}")

        checkpoint(0.0)
        orders = mesh.breakpoints.orders
        if (power := fading_at_a_jump(system)) < 1:  # steps treat it as a pole, whose early errors last as long
            orders = orders | {0.0: min(orders.get(0.0, 0.0), power - 1)}
        is_own = last is not None and last.system.equation is self._equation
        request = IntegrationRequest(
            self._times.tolist(),
            time_tolerance,
            checkpoint,
            orders,
            mesh.skips_tables,
            least_size=self._least_size(last),
            wanted_size=last.size if last else math.inf,
            most_intervals=work.most_intervals(self._budget / (1 if self._errors else 3), len(mesh.breakpoints.orders)),
            least_degree=2 + min(self._runs, _MOST_RAISES) * mesh.breakpoints.fix_the_steps,
            guess=last.as_guess(mesh) if last else None,
            skips_feature=mesh.features.skipped if mesh.features else None,
            near=last.trajectory if last and not is_own else None,
            coarser=last.trajectory if last and is_own and last.worst_tail < _RESOLVED * self._tolerance else None,
            mixed_share=mesh.margins.mixed_share,
            error_factor=mesh.margins.step_error_factor(time_tolerance),
        )
        if (trajectory := self._trajectory(system, request)) is None:
            return self._solved(mesh.following_tables(), time_tolerance, last)
        run = ElementRun(mesh, system, request, trajectory, self._resolvable)
        run.tails = element_tails(run)
        self._spent += work.seconds(system.evaluations, system.factorisations, run.trajectory.levels)
        self._runs, self._failures = self._runs + 1, self._failures + bool(run.trajectory.failure)
        self.failure = run.trajectory.failure or self.failure
        return run

    def _trajectory(self, system: ElementDiscretisation, request: IntegrationRequest) -> Trajectory | None:
        """Return what `integrate` does. A subclass may return other functions of place to refine for."""
        return integrate(system, self._equation.memory, request)

    def _least_size(self, last: ElementRun | None) -> float:
        """Return the size that errors in time are measured against while u is smaller.

        If u grows, early errors grow with it. So this is no more than the data's size, or u's size before it grew.
        """
        data_size = max(map(abs, self._equation.data_range))
        if last is None:
            return data_size / 4
        growth = last.mesh.scales.growth_rate * last.mesh.scales.end
        return min(last.size, data_size or last.size * (1e-3 if self._needs_many_meshes else 1) * math.exp(-growth))


def _wave_counts(last: ElementRun, mesh: ElementMesh, time_tolerance: float) -> Floats:
    """Return a wave's evaluations, factorisations and levels on the next mesh. Its steps follow what that resolves."""

    def steps(own: ElementMesh, accuracy: float) -> float:
        pairs = zip(own.waves, own.space.axes, strict=True)
        start = -2 * math.log10(accuracy)  # those that grow from the first, short one
        return start + max(
            one.likely_steps(axis, own.scales.largest_D, own.scales.end, accuracy) for one, axis in pairs
        )

    if last.trajectory.levels:
        counts = np.array([last.system.evaluations, last.system.factorisations, last.trajectory.levels])
        growth = steps(mesh, time_tolerance) / steps(last.mesh, last.time_tolerance)
        return np.asarray(counts * growth * math.log(time_tolerance) / math.log(last.time_tolerance))
    has_modes = mesh.domain.dim > 1 or not mesh.equation.is_local or mesh.space.size <= most_modes(mesh.space, True)
    return _COUNTS_PER_STEP * steps(mesh, time_tolerance) * (not has_modes)
