"""Run a fit as a job. Its thread only does the optimiser's algebra, and hands every solve to the workers."""

import math
import time
from collections.abc import Callable
from typing import Any

from fracheat.solver.fitting.coverage import outside, with_measured_start
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.model_curves import model_curves
from fracheat.solver.fitting.outcome import Step
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.batch import JobError
from fracheat.solver.jobs.fit_solves import QueuedSolver
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Cancelled, Failure, perform
from fracheat.solver.problem.problem import Problem

_FEWEST_DRIVERS = 4
_NEWS_EVERY = 0.3  # seconds; each piece of news costs the server two figures


def add_fit_drivers(scheduler: Scheduler, settings: Settings) -> None:
    """Enough to keep the workers busy. Further fits wait their turn."""
    for _ in range(max(settings.workers, _FEWEST_DRIVERS)):
        scheduler.add_driver(FitDriver(scheduler, settings))


class FitDriver:
    def __init__(self, scheduler: Scheduler, settings: Settings) -> None:
        self._scheduler, self._settings = scheduler, settings

    def run(self, message: str, threads: int, watch: Callable[[Step | None], bool]) -> bytes | Failure | None:
        solver = QueuedSolver(self._scheduler, self._settings.check, lambda: watch(None))
        last_news = -math.inf

        def report(step: Step) -> None:
            nonlocal last_news
            if time.monotonic() - last_news >= _NEWS_EVERY:
                last_news = time.monotonic()
                if not watch(step):
                    raise Cancelled

        def fit(problem: Problem, data: Measurements, from_profile: bool, free: list[Any], **_: object) -> DrawnFit:
            if caution := outside(problem, data):
                raise ProblemError(caution.key, caution.cause)
            if from_profile:
                problem, data = with_measured_start(problem, data)
            try:
                outcome = run_fit(problem, data, dict(free), solver, report)
                return DrawnFit(outcome, *model_curves(problem, data, outcome, solver))
            except Busy:
                raise ProblemError("", "The server's queue is full. Try again in a moment") from None
            except JobError as error:
                raise ProblemError("", str(error)) from None

        return perform(message, lambda *_: None, {"fit": fit})
