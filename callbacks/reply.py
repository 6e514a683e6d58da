"""What the server answers to a request of the page, and the JSON in which the page gets that."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fracheat.callbacks.protocol import PartContent, Request
from fracheat.layouts.editing.entries import control_at
from fracheat.layouts.editing.reading import FormReading
from fracheat.layouts.elements.figures import duration
from fracheat.layouts.frame.box_message import BoxMessage
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.scheduler import Scheduler


class Status(NamedTuple):
    """The status line. It is also the whole reply of a route whose file is not ready yet."""

    text: str
    progress: float | None = None  # the share that is done
    is_queued: bool = False

    def to_json(self) -> dict[str, Any]:
        return _present(status=self.text, progress=self.progress, queued=self.is_queued or None)


@dataclass(frozen=True)
class Reply:
    """The page asks again while the state is `working`, or `refining`, in which only optional jobs are left."""

    state: Literal["done", "working", "refining", "confirm", "cancelled", "invalid", "failed"]
    status: Status | None = None
    parts: dict[str, PartContent] | None = None  # those that the page lacks, by name
    fault: BoxMessage | None = None
    rest: float | None = None  # seconds for which the page should wait before it asks again

    def to_json(self, request: Request | None = None, reading: FormReading | None = None) -> dict[str, Any]:
        """Return the JSON for the page. `reading` has the form's numbers, and `control` names the box at fault."""
        table = _present(state=self.state, parts=self.parts, rest=self.rest) | dict(self.fault or {})
        table |= self.status.to_json() if self.status else {}
        if request is not None:
            table |= {"sequence": request.sequence, "reading": reading}
            if self.fault and self.state == "invalid":
                table["control"] = control_at(request.form, self.fault["key"])
        return table


def refusal(key: str, cause: str) -> Reply:
    """Return the reply that blames the box with this key, or only states the cause if the key is empty."""
    return Reply("invalid", fault={"key": key, "cause": cause}) if key else Reply("failed", Status(cause))


def status_of(jobs: list[Job], scheduler: Scheduler) -> Status:
    """Return how far these jobs are together, or why they wait."""
    if not scheduler.ready:
        starting = "Starting the solver. The very first start compiles it, for about ten seconds."
        return Status(scheduler.pool.start_error or " ".join(scheduler.concerns) or starting)
    pending = [job for job in jobs if not job.finished]
    running = sum(job.started is not None for job in pending)
    if pending and not running and (place := scheduler.place(pending[0])):
        why = " It made way for another job, and will start afresh." * any(job.yields for job in pending)
        return Status(f"Waiting: number {place} in the queue.{why}", is_queued=True)
    whole = sum(job.task.seconds for job in jobs) or 1
    share = sum(job.task.seconds * (1 if job.finished else job.progress) for job in jobs) / whole
    left = sum(job.seconds_left for job in pending) / max(running, 1)
    return Status(f"Solving: {share:.0%}, about {duration(left)} left.", share)


def _present(**entries: Any) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if value is not None}
