"""Run many tasks on all workers, and wait for them."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from fracheat.solver.analysis.error_curve import curve_seconds, error_curve
from fracheat.solver.jobs.failure import JobError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

_PATIENCE = 20.0  # seconds without any worker, in which a lost one may be replaced


def curve_task(problem: Problem, halve: str | None, compare: bool) -> Task:
    """Return the task for one run of a study of convergence."""
    options = {"halve": halve, "compare": compare}
    return Task.of(error_curve, problem, options, curve_seconds(equation_of(problem), halve), batch=True)


def run_all(tasks: Sequence[Task], settings: Settings, progress: Progress) -> list[Any]:
    """Return the results in order. The longest start first, so that no core is left with one at the end."""
    with closing(start_scheduler(settings, interactive=False)) as scheduler:
        for jobs in polled(scheduler, "batch", sorted(tasks, key=lambda task: -task.seconds), 0.3):
            for failure in filter(None, (job.failure for job in jobs)):
                raise ProblemError(failure.key, failure.cause) if failure.key else JobError(failure.cause)
            progress(sum(job.finished for job in jobs), len(jobs))
    results = {job.task.key: job.result for job in jobs}
    return [results[task.key] for task in tasks]


def polled(scheduler: Scheduler, requester: str, tasks: Sequence[Task], interval: float) -> Iterator[list[Job]]:
    """Yield the tasks' jobs every so many seconds, and last when all are finished. Raise JobError without workers."""
    deadline, pool = math.inf, scheduler.pool
    while True:
        jobs = scheduler.want(requester, tasks) or []  # asking again keeps them wanted
        scheduler.wait(requester, lambda jobs=jobs: all(job.finished for job in jobs), interval)  # type: ignore[misc]
        is_done = all(job.finished for job in jobs)  # read first, since a job may fail after the caller has looked
        yield jobs
        if is_done:
            return
        is_stranded = pool.start_error and not scheduler.ready
        deadline = min(deadline, time.monotonic() + _PATIENCE * pool.has_been_ready) if is_stranded else math.inf
        if time.monotonic() >= deadline:
            raise JobError(pool.start_error)
