"""Run many tasks on all workers, and wait for them."""

import math
import time
from collections.abc import Sequence
from typing import Any

from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import JobError, Task
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress

PATIENCE = 20.0  # seconds without any worker


def run_all(tasks: Sequence[Task], settings: Settings, progress: Progress) -> list[Any]:
    """The results in order. The longest start first, so that no core is left with one at the end."""
    scheduler = start_scheduler(settings, interactive=False)
    deadline = math.inf
    try:
        while True:
            jobs = scheduler.want("batch", sorted(tasks, key=lambda task: -task.seconds)) or []
            for failure in filter(None, (job.failure for job in jobs)):
                raise ProblemError(failure.key, failure.cause) if failure.key else JobError(failure.cause)
            done = sum(job.finished for job in jobs)
            progress(done, len(jobs))
            if done == len(jobs):
                results = {job.task.key: job.result for job in jobs}
                return [results[task.key] for task in tasks]
            stranded = scheduler.trouble and not scheduler.ready
            deadline = min(deadline, time.monotonic() + PATIENCE * scheduler.has_been_ready) if stranded else math.inf
            if time.monotonic() >= deadline:
                raise JobError(scheduler.trouble)
            scheduler.wait("batch", lambda jobs=jobs: all(job.finished for job in jobs), 0.3)  # type: ignore[misc]
    finally:
        scheduler.close()
