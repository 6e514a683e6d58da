"""A fit's independent solves as tasks, so that they spread over cores or Dask, and go through the cache."""

import hashlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from fracheat.solver.fitting.outcome import Prediction
from fracheat.solver.fitting.prediction import Points, Solver
from fracheat.solver.jobs.batch import PATIENCE
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.launch import start_scheduler
from fracheat.solver.jobs.scheduler import Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Bulk, JobError, MachineFailure, Task
from fracheat.solver.jobs.ticket import Ticket
from fracheat.solver.jobs.workers import Waited, Watch
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import Cancelled, ProblemError

_AT_ONCE = 64  # the most solves of one fit in the queue

Solved = list[Prediction | ProblemError]


class QueuedSolver:
    """A `Solver` that has its tickets run by `solve`. `check` may refuse a problem."""

    def __init__(
        self, solve: Callable[[list[Ticket]], Solved], check: Callable[[Problem], object] = lambda _: None
    ) -> None:
        self._solve, self._check = solve, check

    def __call__(self, problems: Sequence[Problem], points: Points) -> Solved:
        text = points.to_text()
        bulk = Bulk(hashlib.sha256(text.encode()).hexdigest(), lambda: {"points": text})
        asked = [self._refusal(problem) or Task("predict", problem, batch=True, bulk=bulk) for problem in problems]
        found = iter(self._solve([task.ticket() for task in asked if isinstance(task, Task)]))
        return [next(found) if isinstance(task, Task) else task for task in asked]

    def _refusal(self, problem: Problem) -> ProblemError | None:
        try:
            self._check(problem)
        except ProblemError as error:
            return error
        return None


def solve_all(scheduler: Scheduler, owner: str, tickets: Sequence[Ticket], watch: Watch = lambda _: True) -> Solved:
    """As an owner of its own, a fit takes turns with tabs and other fits in the lane of long jobs.

    A failure of the machine raises JobError. As a ProblemError, it would steer the search away from a good point.
    """
    try:
        batches = (tickets[start : start + _AT_ONCE] for start in range(0, len(tickets), _AT_ONCE))
        return [_values(job) for batch in batches for job in _finished(scheduler, owner, batch, watch)]
    finally:
        scheduler.release(owner)


def _finished(scheduler: Scheduler, owner: str, tickets: Sequence[Ticket], watch: Watch) -> list[Job]:
    deadline, ran = math.inf, 0.0
    while True:
        began, jobs = time.monotonic(), scheduler.want(owner, tickets) or []  # asking again keeps them wanted
        scheduler.wait(owner, lambda jobs=jobs: all(job.finished for job in jobs), 0.1)  # type: ignore[misc]
        before, ran = ran, sum(job.ran for job in jobs)
        if not watch(Waited(max(time.monotonic() - began - (ran - before), 0))):
            raise Cancelled
        is_done = all(job.finished for job in jobs)  # read first, since a job may fail at any moment
        for failure in (job.failure for job in jobs if isinstance(job.failure, MachineFailure)):
            cause = f"{failure.key} {failure.cause}".strip()
            raise JobError(f"The fit has no result, as one of its solves has none. {cause}")
        if is_done:
            return jobs
        stranded = scheduler.trouble and not scheduler.ready
        deadline = min(deadline, time.monotonic() + PATIENCE * scheduler.has_been_ready) if stranded else math.inf
        if time.monotonic() >= deadline:
            raise JobError(scheduler.trouble)


def _values(job: Job) -> Prediction | ProblemError:
    return ProblemError(job.failure.key or "problem", job.failure.cause) if job.failure else job.result


@contextmanager
def queued_solver(settings: Settings) -> Iterator[Solver]:
    """With workers of its own. It raises JobError if there are none to be had."""
    scheduler = start_scheduler(settings, interactive=False)
    try:
        yield QueuedSolver(partial(solve_all, scheduler, "fit"))
    finally:
        scheduler.close()
