"""Desks: processes beside the web process that do for it whatever has a cost that a user controls.

A desk reads costly requests and files and draws their replies, or runs a fit's optimiser. It solves nothing, and asks
the web process about the queue. Both ends of that conversation are here.
"""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

from fracheat.solver.jobs.fit_solves import Solved, solve_all
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import JobError, Task
from fracheat.solver.jobs.ticket import Ticket
from fracheat.solver.jobs.workers import LocalWorker, Watch
from fracheat.solver.support.machine import usable_memory

_PRIORITY = 5  # below pictures, and above long jobs


def add_desks(scheduler: Scheduler, settings: Settings, module: str) -> None:
    """Each starts when it is needed. `module` has the functions that desks will call, and they import it ahead."""

    def desks(count: int, *arguments: str) -> list[LocalWorker]:
        return [
            LocalWorker(
                "desk",
                *arguments,
                priority=_PRIORITY,
                memory_mb=settings.max_memory_mb,
                errands=Errands(scheduler, settings),
            )
            for _ in range(count)
        ]

    fits = max(settings.workers, 4 if usable_memory() > 4e9 else 2)
    scheduler.add_desks(desks(settings.workers + 1, module), desks(fits))


class Queue:
    """The scheduler, as a desk sees it."""

    def __init__(self, ask: Callable[..., Any]) -> None:
        self._ask = ask
        self._seen: dict[str, Job | None] = {}
        self._owner = f"fit-{uuid.uuid4().hex}"  # of this job's solves

    def find(self, tasks: Sequence[Task]) -> list[Job | None]:
        """Each one's job, if it is wanted or done. It stays as first seen, so that a plan and its news agree."""
        if new := [task.ticket(is_for_work=False) for task in tasks if task.key not in self._seen]:
            self._seen.update(zip((ticket.key for ticket in new), self._ask("find", new), strict=True))
        return [(job := self._seen[task.key]) and job.snapshot(task) for task in tasks]

    def place(self, job: Job) -> int:
        """A fit's place in its queue when `find` saw it, from 1; 0 unless it waits."""
        return job.place

    def upload(self, name: str) -> bytes | None:
        return self._ask("upload", name)

    def settings(self) -> Settings:
        return self._ask("settings")

    def solve(self, tickets: list[Ticket]) -> Solved:
        if isinstance(found := self._ask("solve", self._owner, tickets), JobError):
            raise found
        return found


class Errands:
    """The web process's answers to one desk."""

    def __init__(self, scheduler: Scheduler, settings: Settings) -> None:
        self._scheduler, self._limits = scheduler, settings

    def __call__(self, name: str, arguments: Sequence[Any], watch: Watch) -> Any:
        return getattr(self, f"_{name}")(watch, *arguments)

    def _find(self, _: Watch, tickets: list[Ticket]) -> list[Job | None]:
        return [job and job.snapshot(None) for job in map(self._scheduler.find, tickets)]

    def _upload(self, _: Watch, name: str) -> bytes | None:
        return self._scheduler.uploads.get(name)

    def _settings(self, _: Watch) -> Settings:
        return self._limits

    def _solve(self, watch: Watch, owner: str, tickets: list[Ticket]) -> Solved | JobError:
        try:
            return solve_all(self._scheduler, owner, tickets, watch)
        except (Busy, JobError) as error:
            return JobError(str(error))
