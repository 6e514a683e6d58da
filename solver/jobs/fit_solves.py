"""A fit's independent solves as tasks, so that they spread over cores or Dask, and go through the cache."""

import hashlib
import math
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from fracheat.solver.fitting.prediction import Points, Solver
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.batch import PATIENCE, JobError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Bulk, Cancelled, Task
from fracheat.solver.problem.problem import Problem

_AT_ONCE = 64  # the most solves of one fit in the queue


class QueuedSolver:
    """A `Solver`. It is an owner of its own, so it takes turns with tabs and other fits, in the lane of long jobs.

    `check` may refuse a problem, and `is_wanted` is asked often while it waits.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        check: Callable[[Problem], object] = lambda _: None,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._scheduler, self._check, self._is_wanted = scheduler, check, is_wanted
        self._owner = f"fit-{uuid.uuid4().hex}"

    def __call__(self, problems: Sequence[Problem], points: Points) -> list[Floats | ProblemError]:
        text = points.to_text()
        bulk = Bulk(hashlib.sha256(text.encode()).hexdigest(), lambda: {"points": text})
        asked = [self._refusal(problem) or Task("predict", problem, batch=True, bulk=bulk) for problem in problems]
        tasks = [task for task in asked if isinstance(task, Task)]
        jobs: dict[str, Job] = {}
        try:
            for start in range(0, len(tasks), _AT_ONCE):
                jobs |= {job.task.key: job for job in self._finished(tasks[start : start + _AT_ONCE])}
        finally:
            self._scheduler.want(self._owner, [])
        return [_values(jobs[task.key]) if isinstance(task, Task) else task for task in asked]

    def _refusal(self, problem: Problem) -> ProblemError | None:
        try:
            self._check(problem)
        except ProblemError as error:
            return error
        return None

    def _finished(self, tasks: Sequence[Task]) -> list[Job]:
        scheduler, deadline = self._scheduler, math.inf
        while self._is_wanted():
            jobs = scheduler.want(self._owner, tasks) or []  # asking again keeps them wanted
            scheduler.wait(lambda jobs=jobs: all(job.finished for job in jobs), 0.1)  # type: ignore[misc]
            if all(job.finished for job in jobs):
                return jobs
            stranded = scheduler.trouble and not scheduler.ready
            deadline = min(deadline, time.monotonic() + PATIENCE * scheduler.has_been_ready) if stranded else math.inf
            if time.monotonic() >= deadline:
                raise JobError(scheduler.trouble)
        raise Cancelled


def _values(job: Job) -> Floats | ProblemError:
    return ProblemError(job.failure.key or "problem", job.failure.cause) if job.failure else job.result


@contextmanager
def queued_solver(settings: Settings) -> Iterator[Solver]:
    """With workers of its own. It raises JobError if there are none to be had."""
    scheduler = start_scheduler(settings, interactive=False)
    try:
        yield QueuedSolver(scheduler)
    finally:
        scheduler.close()
