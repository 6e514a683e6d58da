"""Run a fit as a job. Its desk only does the optimiser's algebra, and hands every solve to the workers."""

import math
import time
from collections.abc import Callable
from typing import Any

from fracheat.solver.fitting.coverage import outside, with_measured_start
from fracheat.solver.fitting.fit import run_fit
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.model_curves import model_curves
from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.desk import Queue
from fracheat.solver.jobs.fit_solves import QueuedSolver
from fracheat.solver.jobs.fit_work import DrawnFit
from fracheat.solver.jobs.spool import Download
from fracheat.solver.jobs.task import Failure, perform
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

_NEWS_EVERY = 0.3  # seconds; each piece of news costs the server two figures


def drive_fit(message: str, queue: Queue, tell: Callable[[Step], object]) -> bytes | Download | Failure | None:
    last_news = -math.inf

    def report(step: Step) -> None:
        nonlocal last_news
        if time.monotonic() - last_news >= _NEWS_EVERY:
            last_news = time.monotonic()
            tell(step)

    def fit(problem: Problem, data: Measurements, from_profile: bool, free: list[Any], **_: object) -> DrawnFit:
        if caution := outside(problem, data):
            raise ProblemError(caution.key, caution.cause)
        if from_profile:
            problem, data = with_measured_start(problem, data)
        solver = QueuedSolver(queue.solve, queue.settings().check)
        outcome = run_fit(problem, data, dict(free), solver, report)
        return DrawnFit(outcome, *model_curves(problem, data, outcome, solver))

    return perform(message, lambda *_: None, {"fit": fit})
