"""Solve on ever better meshes until two in a row agree, or until no more can be gained within the budget."""

import math

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.refinement.estimate import AMPLE_IN_TIME, ROUNDING, TwoRunEstimate
from fracheat.solver.refinement.mesh import ElementMesh
from fracheat.solver.refinement.run import ElementRun
from fracheat.solver.refinement.work import BUDGET, WorkModel
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError
from fracheat.solver.support.progress import Progress
from fracheat.solver.time.trajectory import IntegrationRequest

_PILOT = 1e-3  # the accuracy in time while the mesh is likely to be far from good enough
_MARGIN = 0.4  # of the tolerance, for each source of error
# Each run's accuracy in time, as a share of the last one's. Where stops fix the intervals, only a higher degree makes
# two runs differ, and that takes the smaller share.
_TIGHTER, _TIGHTER_BETWEEN_STOPS = 0.35, 0.15
_MOST_RUNS, _MOST_FAILURES = 16, 6
_NO_ESTIMATE = "the budget of work was spent before the error could be estimated. Give h and tau instead"
_MOST_RAISES = 4  # of the least degree in time; from there on the tolerance sets the degrees
_LEAST_HIDDEN_AIM = 1e-5  # steps that are asked for this much follow any slug that is worth asking about
_LOOSEST_ON_A_LINE = 2e-3  # in 1D this costs hardly more than any looser tolerance
_SHARE_OF_A_SLUG = 0.02  # of its height
_SHARE_AT_A_FRONT = 0.4  # of the tolerance: at the foot, the error may be over twice its estimate
_TICKS = 1000


class _Spent(Exception):
    """The budget allows no further run."""


class RefinementLoop:
    """It makes the first run at once. `times` rise from above 0, and `with_start` says that u₀ is returned too."""

    def __init__(
        self,
        equation: Equation,
        tolerance: float,
        times: Floats,
        with_start: bool,
        progress: Progress | None,
        budget_share: float,
    ) -> None:
        self._resolvable = None if with_start else ROUNDING / tolerance
        self._equation, self._tolerance, self._times, self._progress = equation, tolerance, times, progress
        self._has_long_jumps = not all(term.is_local for term in equation.terms)
        self._budget, self._spent, self._runs, self._failures = budget_share * BUDGET[equation.dim], 0.0, 0, 0
        self._aim, self.is_spent, self.failure = _MARGIN * tolerance, False, ""
        self._errors: list[float] = []
        mesh, aim = self._first()
        self._is_hard = equation.is_nonlinear or mesh.is_erratic
        self._data_size = max(map(abs, equation.data_range))
        self.run = self._solved(mesh, max(aim, _PILOT * self._is_hard), None)

    def refine(self) -> TwoRunEstimate:
        estimate, is_unexplained = None, False
        self._tolerance = min(self._tolerance, self._loosest())
        self._aim = _MARGIN * self._tolerance
        while self._runs < _MOST_RUNS and self._failures < (_MOST_FAILURES if estimate else 3):
            before = self.run
            try:
                self.run = self._solved(*self._next(before, is_unexplained), before)
            except _Spent:
                self.is_spent = True
                break
            if not (len(self.run.times) and len(before.times)):
                continue
            estimate = TwoRunEstimate(self.run, before, estimate, self._tolerance)
            self._errors.append(estimate.error)
            slack = 10 * max(estimate.error, self._tolerance) * estimate.size
            self.run.system.confirm(self.run.judged, self.run.frames, slack)
            if self._is_settled(before, estimate):
                break
            # Two runs may differ by far more than the tails showed. Then everything has to be asked for more.
            if is_unexplained := estimate.difference > max(8 * before.worst_tail, 3 * before.aim, self._tolerance):
                self._aim = max(self._aim * max(self._tolerance / estimate.difference, 0.02), ROUNDING)
        if estimate is None:
            raise ConvergenceError(self.failure or _NO_ESTIMATE)
        return estimate

    def _loosest(self) -> float:
        """The tolerance above which runs are so crude that their difference may understate their error."""
        run, loosest = self.run, _LOOSEST_ON_A_LINE if self._equation.dim == 1 else math.inf
        if run.mesh.has_steep_diffusivity:
            loosest = min(loosest, _SHARE_AT_A_FRONT * self._tolerance)
        if run.mesh.hidden_by_steps > 1 and len(run.times):
            # Runs that wipe out a slug agree. It may be small beside the constant that it rides on.
            passed = run.nodal.frames(np.linspace(0, run.trajectory.end, 65))
            swing = float(np.ptp(passed[(slice(None), *run.within)])) / run.size
            return min(loosest, _SHARE_OF_A_SLUG * max(swing, self._tolerance))
        return loosest

    def _is_settled(self, before: ElementRun, estimate: TwoRunEstimate) -> bool:
        earlier, later = sorted([before.trajectory.end, self.run.trajectory.end])
        if earlier < self._times[-1]:
            if later < self._times[-1] and earlier > 0.99 * later:
                return estimate.error < max(self._tolerance, 1e-4)
            if self.run.trajectory.failure:
                self.failure += ". That time changes with the mesh, so small errors may only have been amplified"
            return False
        if estimate.error <= max(self._tolerance, estimate.floor):
            return estimate.is_confirmed
        if estimate.stuck > self._tolerance and estimate.error < 3 * estimate.stuck:
            return estimate.away_from_corners() <= max(self._tolerance, 1e-3 * estimate.stuck)
        return len(self._errors) > 3 and 0.7 * min(self._errors[:-2]) < estimate.error < 1e-3

    def _work_on(self, mesh: ElementMesh) -> WorkModel:
        return WorkModel(mesh.space, self._has_long_jumps, has_memory=self._equation.alpha < 1)

    def _first(self) -> tuple[ElementMesh, float]:
        """A mesh that follows the data, and an accuracy in time: as good as leaves enough for a second run."""
        aim = self._tolerance
        while True:
            mesh, levels = ElementMesh(self._equation, self._times, _MARGIN * aim), 2 * (1 - math.log10(aim)) ** 2
            work = self._work_on(mesh)
            if aim > 0.03 or (
                work.holds(2 * levels) and work.seconds(3 * levels, levels / 2, levels) < self._budget / 2
            ):
                return mesh, aim
            aim = min(10 * aim, 0.1)

    def _next(self, before: ElementRun, is_unexplained: bool) -> tuple[ElementMesh, float]:
        """The mesh and the accuracy in time that should meet the tolerance, or the best that the budget allows."""
        tails = before.tails or before.mesh.tails(self._times[:1], np.zeros((1, *before.mesh.space.shape)), 1.0)
        counts = np.array([before.system.evaluations, before.system.factorisations, before.trajectory.levels])
        aim, worst = self._aim, before.worst_tail
        may_be_last = worst < 10 * self._tolerance or (self._errors[-1:] or [np.inf])[0] <= self._tolerance
        tighter = _TIGHTER_BETWEEN_STOPS if before.mesh.breakpoints.fix_the_steps else _TIGHTER
        while True:
            mesh, expected = before.mesh.refined(tails, aim, self._tolerance, is_unexplained)
            # Far below the errors in space, the steps need only differ from the last ones.
            needless = max(aim / 4, worst * min(worst**0.5, 0.03)) if self._is_hard else aim / 30
            wanted = min(tighter * before.aim, max(aim / _MARGIN, expected / 10))
            in_time = max(wanted, min(needless, (tighter if may_be_last else 0.9) * before.aim), ROUNDING)
            if mesh.has_steep_diffusivity:  # a front needs many meshes, and its steps need not tighten with each
                in_time = max(in_time, min(AMPLE_IN_TIME * self._tolerance, before.aim))
            work = self._work_on(mesh)
            needed = counts * 1.3 * (math.log(in_time) / math.log(before.aim)) ** 1.5
            # It must leave enough for one more, since only the next run shows how good this one is.
            share = 1.0 if aim > worst or worst < self._tolerance else 0.4
            if work.holds(needed[2]) and work.seconds(*needed) < share * (self._budget - self._spent):
                return mesh, in_time
            if aim > worst:
                if self._errors:
                    raise _Spent
                return mesh, in_time
            aim *= 3

    def _solved(self, mesh: ElementMesh, aim: float, before: ElementRun | None) -> ElementRun:
        work, end = self._work_on(mesh), float(self._times[-1])

        def checkpoint(system: ElementDiscretisation, t: float) -> None:
            spent = (self._spent + work.seconds(system.evaluations, system.factorisations, 0)) / self._budget
            if self._progress:
                self._progress(int(_TICKS * max(1 - 0.7 ** (self._runs + t / end), min(spent, 1))), _TICKS)
            if spent > 1.2 and self._errors:
                raise _Spent
            if spent > 3:
                raise ConvergenceError(f"at t = {t:.4g}, {_NO_ESTIMATE}")

        size = self._data_size / 4
        if before:  # if u grows, early errors grow with it
            ungrown = before.size * (1e-3 if self._is_hard else 1) * math.exp(-mesh.scales.growth_rate * end)
            size = min(before.size, self._data_size or ungrown)
        stops = mesh.breakpoints.orders
        most = work.most_intervals(self._budget / (1 if self._errors else 3), len(stops))
        guess, skips = before.as_guess(mesh) if before else None, mesh.features.skipped if mesh.features else None
        wanted_size = before.size if before else math.inf
        order = IntegrationRequest(
            self._times.tolist(),
            aim,
            breakpoints=stops,
            least_size=size,
            most_intervals=most,
            guess=guess,
            skips_feature=skips,
            wanted_size=wanted_size,
            mixed_share=mesh.spread,
        )
        order = order._replace(error_factor=min(mesh.hidden_by_steps, max(aim / _LEAST_HIDDEN_AIM, 1)))
        if mesh.breakpoints.fix_the_steps:
            order = order._replace(least_degree=order.least_degree + min(self._runs, _MOST_RAISES))
        run = ElementRun(self._equation, mesh, order, self._resolvable, checkpoint)
        self._spent += work.seconds(run.system.evaluations, run.system.factorisations, run.trajectory.levels)
        self._runs, self._failures = self._runs + 1, self._failures + bool(run.trajectory.failure)
        self.failure = run.trajectory.failure or self.failure
        return run
