"""A task on its way through the queue."""

import time
from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.task import Failure, Task

QUICK_SECONDS = 1.0


@dataclass(eq=False)
class Job:
    task: Task
    watchers: set[str] = field(default_factory=set)
    started: float | None = None  # None while it waits
    progress: float = 0.0
    interim: Step | None = None  # a fit's best so far
    attempts: int = 0
    demoted: bool = False  # it was forecast to be quick, and was not
    finished: bool = False
    result: Any = None
    failure: Failure | None = None

    @property
    def quick(self) -> bool:
        return self.task.seconds < QUICK_SECONDS and not (self.task.batch or self.task.optional or self.demoted)

    @property
    def seconds_left(self) -> float:
        if self.finished:
            return 0.0
        if self.started is None or self.progress < 0.01:
            return self.task.seconds
        # The first steps are the slow ones, so the measured pace takes over from the forecast gradually.
        trust = min(5 * self.progress, 1)
        whole = trust * (time.monotonic() - self.started) / self.progress + (1 - trust) * self.task.seconds
        return whole * (1 - self.progress)
