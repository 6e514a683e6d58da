"""A fit's independent solves as tasks, so that they spread over cores or Dask, and go through the cache."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial

from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import BatchSolver, Near, Prediction, predict
from fracheat.solver.jobs.batch import polled
from fracheat.solver.jobs.failure import JobError, MachineFailure
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import LargeOptions, Task, enclosed
from fracheat.solver.jobs.workers import Waited, Watch
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import Cancelled, ProblemError

_AT_ONCE = 64  # the most solves of one fit in the queue

Predictions = list[Prediction | ProblemError]


def solver_through(solve: Callable[[list[Task]], Predictions], settings: Settings | None = None) -> BatchSolver:
    """Return a BatchSolver that has its tasks run by `solve`. It refuses a problem over the limits of `settings`."""

    def task_or_refusal(problem: Problem, points: LargeOptions, near: Near) -> Task | ProblemError:
        try:
            if settings is not None:
                settings.check(problem)
        except ProblemError as error:
            return error
        return Task.of(predict, problem, {"near": near} if near else None, large=points, batch=True)

    def solver(problems: Sequence[Problem], points: Points, near: Near = None) -> Predictions:
        asked = [task_or_refusal(problem, _as_option(points), near) for problem in problems]
        found = iter(solve([task for task in asked if isinstance(task, Task)]))
        return [next(found) if isinstance(task, Task) else task for task in asked]

    return solver


@lru_cache(maxsize=2)  # a fit asks for the same points hundreds of times
def _as_option(points: Points) -> LargeOptions:
    option = enclosed(replace(points, rows=points.rows[:0]))  # no solve reads the rows
    return LargeOptions(hashlib.sha256(repr(option).encode()).hexdigest(), partial(dict, points=option))


def solve_all(
    scheduler: Scheduler, requester: str, tasks: Sequence[Task], watch: Watch = lambda _: True
) -> Predictions:
    """Return each task's prediction, or the error that its problem causes.

    As a requester of its own, a fit takes turns with tabs and other fits in the lane of long jobs. A failure of the
    machine raises JobError: as a ProblemError, it would steer the search away from a good point.
    """
    try:
        batches = (tasks[start : start + _AT_ONCE] for start in range(0, len(tasks), _AT_ONCE))
        return [
            ProblemError(job.failure.key or "problem", job.failure.cause) if job.failure else job.result
            for batch in batches
            for job in _finished(scheduler, requester, batch, watch)
        ]
    finally:
        scheduler.release(requester)


def _finished(scheduler: Scheduler, requester: str, tasks: Sequence[Task], watch: Watch) -> list[Job]:
    """Return the jobs once they are finished. `watch` is told of the time in which none of them ran."""
    now, ran = time.monotonic(), 0.0
    for jobs in polled(scheduler, requester, tasks, 0.1):
        then, now = now, time.monotonic()
        before, ran = ran, sum(job.ran for job in jobs)
        if not watch(Waited(max(now - then - (ran - before), 0))):
            raise Cancelled
        for failure in (job.failure for job in jobs if isinstance(job.failure, MachineFailure)):
            cause = f"{failure.key} {failure.cause}".strip()
            raise JobError(f"The fit has no result, as one of its solves has none. {cause}")
    return jobs
