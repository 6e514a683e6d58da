"""A fit's rivals and predictions as tasks, one for each, which the page and the terminal put into the queue alike."""

from functools import partial
from typing import Any

from fracheat.solver.fitting.contest import Contender
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.jobs.fit_work import DrawnRival, drawn_rival
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.task import LargeOptions, Task, enclosed

_SECONDS = 2.0  # a forecast


def about_a_fit(name: str, data: Measurements, summary: FitSummary) -> LargeOptions:
    """Return the data and the summary as the options of a task. `name` has to tell this fit from all others."""
    return LargeOptions(name, partial(_enclosed, data, summary))


def _enclosed(data: Measurements, summary: FitSummary) -> dict[str, Any]:
    return {"data": enclosed(data), "summary": enclosed(summary)}


def rival_task(contender: Contender, fit: LargeOptions) -> Task:
    options = {"options": contender.options}
    return Task.of(drawn_rival, contender.problem, options, _SECONDS, fit, batch=True, optional=True, after_fits=True)


def rival_from(contender: Contender, job: Job | None) -> DrawnRival:
    """Return the job's result. A rival whose job failed, or has not ended, was not tried."""
    if job and job.result:
        return job.result
    cause = job.failure.cause.rstrip(".") if job and job.failure else "it ran out of time"
    return DrawnRival(contender.not_tried(cause[:1].lower() + cause[1:]))
