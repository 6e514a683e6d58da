"""What the plain routes share: reading a request, waiting for its job, and refusing it."""

import json
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypedDict, TypeVar

from flask import request

from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.planner import SchedulerProxy
from fracheat.solver.jobs.scheduler import QUEUE_IS_FULL, QueueFull, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.support.errors import ProblemError

_WAIT, _LONGEST_QUEUE = 0.5, 60.0  # seconds
_waiting_places = threading.Semaphore(48)  # requests that may wait for a planner, so that threads are left for pictures
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Refusal(TypedDict):
    key: str
    cause: str


def refuse(error: ProblemError) -> tuple[Refusal, int]:
    return {"key": error.key, "cause": error.cause}, 400


def uploaded(settings: Settings) -> bytes:
    if (request.content_length or 0) > 1000 * settings.max_upload_kb:
        raise ProblemError("file", f"is larger than this server's limit of {settings.max_upload_kb:,} kB")
    return request.get_data()


def parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        return None


def in_planner(
    scheduler: Scheduler,
    function: Callable[Concatenate[SchedulerProxy, _Arguments], _Result],
    *arguments: _Arguments.args,
    **_: _Arguments.kwargs,
) -> _Result:
    """Return what the function returns in a planner process. Raise ProblemError if it fails, or the client hangs up."""
    has_left, requester = request.environ.get("waitress.client_disconnected", lambda: False), uuid.uuid4().hex
    task = Task.call(function, *arguments)
    if not _waiting_places.acquire(timeout=_WAIT):
        raise ProblemError("", QUEUE_IS_FULL)
    try:
        while not has_left() and not scheduler.closed.is_set():
            job, is_done = awaited(scheduler, requester, task)
            if is_done:
                return job.result
            if job.started is None and time.monotonic() - job.queued > _LONGEST_QUEUE:
                raise ProblemError("", scheduler.pool.start_error or QUEUE_IS_FULL)
        raise ProblemError("", "Cancelled.")
    finally:
        scheduler.release(requester)
        _waiting_places.release()


def awaited(scheduler: Scheduler, requester: str, task: Task) -> tuple[Job, bool]:
    """Return the task's job after a moment, and whether it has its result. Raise ProblemError if it has failed."""
    try:
        jobs = scheduler.want(requester, [task])
    except QueueFull as error:
        raise ProblemError("", str(error)) from None
    if jobs is None:
        raise ProblemError("", "Cancelled.")
    job = jobs[0]
    scheduler.wait(requester, lambda: job.finished, _WAIT)
    if not job.finished:
        return job, False
    scheduler.release(requester)
    if job.failure:
        raise ProblemError(job.failure.key, job.failure.cause)
    return job, True
