"""Planners: child processes that do for the web process whatever has a cost that a user controls.

A planner reads costly requests and files and draws their replies, or runs a fit's optimiser. It solves nothing, and
asks the web process about the queue. `SchedulerProxy` is the planner's end of that, and `SchedulerService` the other.
"""

import pickle
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from fracheat.solver.fitting.summary import FitProgress
from fracheat.solver.jobs.failure import Failure, JobError, MachineFailure, guarded
from fracheat.solver.jobs.fit_solves import Predictions, solve_all
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.messages import Question
from fracheat.solver.jobs.scheduler import QueueFull, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.spool import Download
from fracheat.solver.jobs.task import Task, perform
from fracheat.solver.jobs.workers import LocalWorker, Watch
from fracheat.solver.support.machine import usable_memory

_PRIORITY = 5  # below pictures, and above long jobs
_Value = TypeVar("_Value")


def add_planners(scheduler: Scheduler, settings: Settings, module: str) -> None:
    """Fill the lanes for planners and fits. `module` has the functions that planners will call, to import ahead."""
    answerer = partial(answer_question, scheduler, settings)
    planner = partial(LocalWorker, "planner", priority=_PRIORITY, memory_mb=settings.max_memory_mb, answerer=answerer)
    fits = max(settings.workers, 4 if usable_memory() > 4e9 else 2)
    scheduler.add_planners([planner(module) for _ in range(settings.workers + 1)], [planner() for _ in range(fits)])


def perform_in_planner(
    message: str | bytes, ask: Callable[[Question], Any], report: Callable[[FitProgress], object]
) -> bytes | Download | Failure | None:
    """Return the outcome of a fit, or of a `Task.call`, as `perform` does."""
    if isinstance(message, str):
        return perform(message, scheduler=SchedulerProxy(ask), report=report)

    def call() -> bytes:
        function, arguments = pickle.loads(message)
        return pickle.dumps(function(SchedulerProxy(ask), *arguments))

    return guarded(call, message, has_mesh=True)


class SchedulerProxy:
    """The scheduler, as one job in a planner sees it."""

    def __init__(self, ask: Callable[[Question], Any]) -> None:
        self._send = ask
        self._seen: dict[str, Job | None] = {}
        self._requester = f"fit-{uuid.uuid4().hex}"  # of this job's solves

    def find(self, tasks: Sequence[Task]) -> list[Job | None]:
        """Return each task's job, if it is wanted or done. It stays as first seen, so that a plan is consistent."""
        if new := [replace(task, arguments=(), large=None) for task in tasks if task.key not in self._seen]:
            self._seen.update(zip((task.key for task in new), self._ask(SchedulerService.find, new), strict=True))
        return [(job := self._seen[task.key]) and job.snapshot(task) for task in tasks]

    def upload(self, name: str) -> bytes | None:
        return self._ask(SchedulerService.upload, name)

    def settings(self) -> Settings:
        return self._ask(SchedulerService.settings)

    def solve(self, tasks: list[Task]) -> Predictions:
        """Return what `solve_all` returns for these tasks, and raise JobError where it raises."""
        if isinstance(found := self._ask(SchedulerService.solve, self._requester, tasks), MachineFailure):
            raise JobError(found.cause)
        return found

    def _ask(self, method: Callable[..., _Value], *arguments: object) -> _Value:
        return self._send(Question(method, arguments))


@dataclass(frozen=True)
class SchedulerService:
    """What the web process does for a planner's questions."""

    _scheduler: Scheduler
    _settings: Settings
    _watch: Watch  # of the job that asks

    def find(self, tasks: list[Task]) -> list[Job | None]:
        return [(job := self._scheduler.find(task)) and job.snapshot(task) for task in tasks]

    def upload(self, name: str) -> bytes | None:
        return self._scheduler.uploads.get(name)

    def settings(self) -> Settings:
        return self._settings

    def solve(self, requester: str, tasks: list[Task]) -> Predictions | MachineFailure:
        try:
            return solve_all(self._scheduler, requester, tasks, self._watch)
        except (QueueFull, JobError) as error:
            return MachineFailure("", str(error))


def answer_question(scheduler: Scheduler, settings: Settings, question: Question, watch: Watch) -> Any:
    return question.method(SchedulerService(scheduler, settings, watch), *question.arguments)
