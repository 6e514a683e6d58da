"""A task on its way through the queue, and those who want it."""

import threading
import time
from dataclasses import dataclass, field, replace
from typing import Any

from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.task import Failure

QUICK_SECONDS = 1.0


@dataclass(eq=False)
class Owner:
    """A browser tab, a download or a fit."""

    jobs: list["Job"] = field(default_factory=list)
    sequence: int = -1
    seen: float = 0.0
    served: float = 0.0
    last_ran: float = 0.0  # seconds that its latest job ran, which stand in for a forecast of the next
    bell: threading.Event = field(default_factory=threading.Event)

    def ring(self) -> None:
        """Wakes this owner's requests, and nobody else's."""
        rung, self.bell = self.bell, threading.Event()
        rung.set()


@dataclass(eq=False)
class Job:
    task: Any  # a Task or a Ticket
    watchers: set[Owner] = field(default_factory=set)
    queued: float = 0.0
    started: float | None = None  # None while it waits
    ran: float = 0.0  # seconds of this attempt, or of all a fit's turns, without any waiting
    progress: float = 0.0
    interim: Step | None = None  # a fit's best so far
    place: int = 0  # a waiting fit's, in its queue
    attempts: int = 0
    yields: int = 0  # times that it made way for another
    demoted: bool = False  # it was forecast to be quick, and was not
    finished: bool = False
    result: Any = None
    size: int = 0  # of the result, in bytes
    failure: Failure | None = None

    @property
    def quick(self) -> bool:
        return self.task.seconds < QUICK_SECONDS and not (self.task.batch or self.task.optional or self.demoted)

    @property
    def stage(self) -> tuple[bool, int, int]:
        """It changes whenever the job has something new to show."""
        return self.finished, self.interim.solves if self.interim else 0, self.place

    @property
    def seated(self) -> float:
        """Seconds on the clock for which it has held its worker."""
        return 0.0 if self.started is None else time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        if self.finished:
            return 0.0
        if self.started is None or self.progress < 0.01:
            return self.task.seconds
        # The first steps are the slow ones, so the measured pace takes over from the forecast gradually.
        trust = min(5 * self.progress, 1)
        whole = trust * self.seated / self.progress + (1 - trust) * self.task.seconds
        return whole * (1 - self.progress)

    def snapshot(self, task: Any) -> "Job":
        """As it stands, under the asker's own task: whoever queued it may have brought only a ticket."""
        return replace(self, task=task, watchers=set())
