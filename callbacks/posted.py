"""What the plain routes share: reading a request, waiting for its job, and refusing it."""

import json
from typing import Any

from flask import request

from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task

_WAIT = 0.5  # seconds


def refuse(error: ProblemError) -> tuple[dict[str, str], int]:
    return {"key": error.key, "cause": error.cause}, 400


def uploaded(settings: Settings) -> bytes:
    if (request.content_length or 0) > 1000 * settings.max_upload_kb:
        raise ProblemError("file", f"is larger than this server's limit of {settings.max_upload_kb:,} kB")
    return request.get_data()


def posted_json() -> Any:
    try:
        return json.loads(request.get_data())
    except (ValueError, RecursionError):
        return None


def awaited(scheduler: Scheduler, owner: str, task: Task) -> tuple[Job, bool]:
    """Its job after a moment, and whether that has its result. If not, the page asks again."""
    try:
        jobs = scheduler.want(owner, [task])
    except Busy:
        raise ProblemError("", "The server's queue is full. Try again in a moment.") from None
    if jobs is None:
        raise ProblemError("", "Cancelled.")
    job = jobs[0]
    scheduler.wait(lambda: job.finished, _WAIT)
    if not job.finished:
        return job, False
    scheduler.want(owner, [])
    if job.failure:
        raise ProblemError(job.failure.key, job.failure.cause)
    return job, True
