"""What the plain routes share: reading a request, waiting for its job, and refusing it."""

import json
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

from flask import request

from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import QUEUE_IS_FULL, Busy, Scheduler
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.ticket import Ticket, call_ticket
from fracheat.solver.support.errors import ProblemError

_WAIT, _LONGEST_QUEUE = 0.5, 60.0  # seconds
_lines = threading.Semaphore(48)  # requests that may wait for a desk, so that threads are left for pictures
_Result = TypeVar("_Result")


def refuse(error: ProblemError) -> tuple[dict[str, str], int]:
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


def at_desk(scheduler: Scheduler, function: Callable[..., _Result], *arguments: Any) -> _Result:
    """`function(queue, *arguments)`, for as long as whoever asked stays on the line."""
    has_left, owner = request.environ.get("waitress.client_disconnected", lambda: False), uuid.uuid4().hex
    ticket = call_ticket(function, *arguments)
    if not _lines.acquire(timeout=_WAIT):
        raise ProblemError("", QUEUE_IS_FULL)
    try:
        while not has_left() and not scheduler.is_closed:
            job, is_done = awaited(scheduler, owner, ticket)
            if is_done:
                return job.result
            if job.started is None and time.monotonic() - job.queued > _LONGEST_QUEUE:
                raise ProblemError("", scheduler.trouble or QUEUE_IS_FULL)
        raise ProblemError("", "Cancelled.")
    finally:
        scheduler.release(owner)
        _lines.release()


def awaited(scheduler: Scheduler, owner: str, ticket: Ticket) -> tuple[Job, bool]:
    """Its job after a moment, and whether that has its result. If not, the page asks again."""
    try:
        jobs = scheduler.want(owner, [ticket])
    except Busy as error:
        raise ProblemError("", str(error)) from None
    if jobs is None:
        raise ProblemError("", "Cancelled.")
    job = jobs[0]
    scheduler.wait(owner, lambda: job.finished, _WAIT)
    if not job.finished:
        return job, False
    scheduler.release(owner)
    if job.failure:
        raise ProblemError(job.failure.key, job.failure.cause)
    return job, True
