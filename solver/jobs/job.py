"""A task on its way through the queue, and those who want it."""

import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fracheat.solver.fitting.summary import FitProgress
from fracheat.solver.jobs.failure import Failure
from fracheat.solver.jobs.task import Task

QUICK_SECONDS = 1.0  # a job that is forecast to take less goes to the quick lane


@dataclass(eq=False)
class Requester:
    """Whoever wants jobs: a browser tab, a download or a fit."""

    jobs: list["Job"] = field(default_factory=list)
    sequence: int = -1  # the number of its latest request
    seen: float = 0.0  # the time of that request
    served: float = 0.0  # the time at which a job of its own last started
    last_ran: float = 0.0  # seconds that its latest job ran, which stand in for a forecast of the next
    wakeup: threading.Event = field(default_factory=threading.Event)

    def notify(self) -> None:
        """Wake the threads that wait for this requester's jobs, and no others."""
        awaited, self.wakeup = self.wakeup, threading.Event()
        awaited.set()


class JobStage(NamedTuple):
    """It changes whenever a job has something new to show."""

    finished: bool
    solves: int  # of a fit, so far
    place: int


@dataclass(eq=False)
class Job:
    task: Task
    requesters: set[Requester] = field(default_factory=set)
    queued: float = 0.0
    started: float | None = None  # None while it waits
    ran: float = 0.0  # seconds of this attempt, or of all a fit's turns, without any waiting
    progress: float = 0.0
    interim: FitProgress | None = None  # a fit's best so far
    place: int = 0  # a waiting fit's, in its queue
    attempts: int = 0
    yields: int = 0  # times that it made way for another
    demoted: bool = False  # it was forecast to be quick, and was not
    finished: bool = False
    result: Any = None  # what the task's function returned; a Spool in place of a Download
    size: int = 0  # of the result, in bytes
    failure: Failure | None = None

    @property
    def quick(self) -> bool:
        return self.task.seconds < QUICK_SECONDS and not (self.task.batch or self.task.optional or self.demoted)

    @property
    def stage(self) -> JobStage:
        return JobStage(self.finished, self.interim.solves if self.interim else 0, self.place)

    @property
    def elapsed(self) -> float:
        """Seconds on the clock for which it has held its worker."""
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        if self.finished:
            return 0.0
        if self.started is None or self.progress < 0.01:
            return self.task.seconds
        # The first steps are the slow ones, so the measured rate takes over from the forecast gradually.
        trust = min(5 * self.progress, 1)
        whole = trust * self.elapsed / self.progress + (1 - trust) * self.task.seconds
        return whole * (1 - self.progress)

    def snapshot(self, task: Task) -> "Job":
        """Return a copy with the caller's own task, whose flags may differ from those of whoever asked first."""
        return replace(self, task=task, requesters=set())
