"""Solve on ever better meshes until two in a row agree, or until no more can be gained within the budget."""

import numpy as np

from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ConvergenceError
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem, fields_of, is_nonlinear, range_of_data, terms_of
from fracheat.solver.refinement.approximation import Approximation
from fracheat.solver.refinement.estimate import ROUNDING, Estimate
from fracheat.solver.refinement.mesh import Mesh
from fracheat.solver.refinement.run import Run
from fracheat.solver.refinement.work import BUDGET, Work
from fracheat.solver.system.elements.equation import ElementEquation

_DRAFT = 1e-2
_PILOT = 1e-3  # the accuracy in time while the mesh is likely to be far from good enough
_MARGIN = 0.4  # of the tolerance, for each source of error
_MOST_RUNS = 16
_TICKS = 1000


class _Spent(Exception):
    """A run has passed the budget."""


def is_quick(problem: Problem) -> bool:
    is_steady = not any(field.depends_on & {"t", "u"} for field in fields_of(problem) if field.key != "exact")
    return (
        problem.dim == 1
        and is_steady
        and problem.velocity is None
        and all(term.kind != "levy" for term in terms_of(problem))
    )


def to_tolerance(
    problem: Problem, tolerance: float, times: Floats, progress: Progress | None = None, draft: bool = False
) -> Approximation:
    """The problem's own h and τ play no part. A draft is one coarse run, with no estimate."""
    later = times[times > 0]
    sequence = _Sequence(
        problem, _DRAFT if draft else tolerance, later if len(later) else np.array([problem.T]), progress
    )
    run = sequence.run
    if draft:
        reached = times[times <= run.course.end]
        unknown = np.full(len(reached), np.nan)
        return Approximation(
            run.nodal, None, reached, run.course.failure, tolerance, np.nan, run.size, unknown, unknown, None
        )
    best = sequence.refine()
    run, reached = best.run, times[times <= best.times[-1]]
    errors = [np.r_[0, norm][1 - (times[0] == 0) :][: len(reached)] for norm in (best.max_errors, best.l2_errors)]
    shortfall = best.shortfall(tolerance, sequence.is_spent) if best.error > tolerance else None
    failure = "" if len(reached) == len(times) else run.course.failure or sequence.failure
    return Approximation(run.nodal, best.pair, reached, failure, tolerance, best.error, best.size, *errors, shortfall)


class _Sequence:
    def __init__(self, problem: Problem, tolerance: float, times: Floats, progress: Progress | None) -> None:
        self._problem, self._tolerance, self._times, self._progress = problem, tolerance, times, progress
        self._has_long_jumps = not all(term.is_local for term in terms_of(problem))
        self._budget, self._spent, self._count = BUDGET[problem.dim], 0.0, 0
        self._aim, self.is_spent, self.failure = _MARGIN * tolerance, False, ""
        mesh = Mesh(problem, float(times[-1]), self._aim)
        self._is_hard = is_nonlinear(problem) or mesh.is_erratic
        size = max(map(abs, range_of_data(problem))) / 4
        self.run = self._solved(mesh, max(tolerance, _PILOT if self._is_hard else 0), size, may_stop=False)

    def refine(self) -> Estimate:
        estimate, errors = None, []
        failures, is_puzzled = bool(self.run.course.failure), False
        while self._count < _MOST_RUNS:
            before = self.run
            try:
                self.run = self._next(before, is_puzzled, may_stop=estimate is not None)
            except _Spent:
                self.is_spent = True
                break
            failures += bool(self.run.course.failure)
            if not (len(self.run.times) and len(before.times)):
                if failures > 2:
                    break
                continue
            estimate = Estimate(self.run, before, estimate)
            errors.append(estimate.error)
            if failures > 3 or self._is_settled(before, estimate, errors):
                break
            # Two runs may differ by far more than the tails showed. Then everything has to be asked for more.
            shown = max(tail.error for tails in before.tails for tail in tails)
            if is_puzzled := estimate.difference > 3 * max(shown, before.aim, self._tolerance / 3):
                self._aim = max(self._aim * max(self._tolerance / estimate.difference, 0.02), ROUNDING)
        if estimate is None:
            raise ConvergenceError(self.failure)
        if len(estimate.run.times):
            estimate.run.equation.confirm(
                estimate.run.judged, estimate.run.frames, 10 * max(estimate.error, self._tolerance) * estimate.size
            )
        return estimate

    def _is_settled(self, before: Run, estimate: Estimate, errors: list[float]) -> bool:
        ends = (before.course.end, self.run.course.end)
        if min(ends) < self._times[-1] and not (max(ends) < self._times[-1] and min(ends) > 0.98 * max(ends)):
            return False
        if estimate.error <= max(self._tolerance, estimate.floor):
            return estimate.is_confirmed
        if estimate.stuck > self._tolerance and estimate.error < 3 * estimate.stuck:
            return estimate.away_from_corners() <= max(self._tolerance, 1e-3 * estimate.stuck)
        return len(errors) > 3 and 0.7 * min(errors[:-2]) < estimate.error < 1e-3

    def _next(self, before: Run, is_puzzled: bool, may_stop: bool) -> Run:
        """The mesh that should meet the tolerance, or else the best one that the budget allows."""
        tails = before.tails or before.mesh.tails(np.zeros((1, *before.mesh.space.shape)))
        counts = before.equation.evaluations, before.equation.factorisations, before.course.levels
        aim, worst = self._aim, max(tail.error for own in tails for tail in own)
        while True:
            mesh, expected = before.mesh.refined(tails, aim, is_puzzled)
            # Far below the errors in space, steps need only differ from the last ones.
            needless = min(max(aim / 4, self._is_hard * worst * min(worst**0.5, 0.03)), 0.9 * before.aim)
            in_time = max(min(0.35 * before.aim, max(aim / _MARGIN, expected / 10)), needless, ROUNDING)
            more = 1.3 * (np.log(in_time) / np.log(before.aim)) ** 1.5
            work = Work(mesh.space, self._has_long_jumps)
            # It must leave enough for one more, since only the next run shows how good this one is.
            share = 1.0 if aim > worst or worst < self._tolerance else 0.4
            seconds = work.seconds(*(more * count for count in counts))
            if work.holds(more * counts[2]) and seconds < share * (self._budget - self._spent):
                break
            if aim > worst:
                if may_stop:
                    raise _Spent
                break
            aim *= 3
        return self._solved(mesh, in_time, before.size, may_stop)

    def _solved(self, mesh: Mesh, aim: float, size: float, may_stop: bool) -> Run:
        work, end = Work(mesh.space, self._has_long_jumps), float(self._times[-1])

        def checkpoint(equation: ElementEquation, t: float) -> None:
            spent = self._spent + work.seconds(equation.evaluations, equation.factorisations, 0)
            if self._progress:
                self._progress(
                    int(_TICKS * max(1 - 0.7 ** (self._count + t / end), min(spent / self._budget, 1))), _TICKS
                )
            if spent > self._budget * (1.2 if may_stop else 3):
                if may_stop:
                    raise _Spent
                raise ConvergenceError(f"at t = {t:.4g}, the budget of work was spent before any estimate of the error")

        most = work.most_intervals(self._budget / (1 if may_stop else 3))
        run = Run(self._problem, mesh, self._times, aim, size, most, checkpoint)
        self._spent += work.seconds(run.equation.evaluations, run.equation.factorisations, run.course.levels)
        self._count, self.failure = self._count + 1, run.course.failure or self.failure
        return run
