"""Reports of progress, and one report for work that comes in several runs."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from fracheat.solver.support.errors import Cancelled

Progress = Callable[[int, int], object]  # takes (done, total), and cancels the work by raising
_TICKS = 10_000

cancellation = threading.Event()  # only a worker process sets it, which has one job at a time
_deadline = ContextVar[tuple[float, float] | None]("deadline", default=None)  # on the clock, and in CPU time


def stop_if_cancelled() -> None:
    """Raise Cancelled if the job is. This serves slow work with no progress to report, such as evaluating a formula."""
    deadline = _deadline.get()  # the clock is far cheaper to read
    if cancellation.is_set() or (deadline and time.monotonic() > deadline[0] and time.thread_time() > deadline[1]):
        raise Cancelled


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """Have `stop_if_cancelled` raise once this thread has used so much CPU time."""
    token = _deadline.set((time.monotonic() + seconds, time.thread_time() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


class OutOfTime(Exception):
    """Raised by a report of progress that `with_deadline` made."""


def with_deadline(progress: Progress, deadline: float) -> Progress:
    """Return a reporter that also raises OutOfTime once `time.perf_counter` is past the deadline."""

    def report(done: int, total: int) -> None:
        progress(done, total)
        if time.perf_counter() > deadline:
            raise OutOfTime

    return report


def split_progress(progress: Progress | None, costs: Sequence[float]) -> list[Progress]:
    """Return a reporter for each of the runs with these costs, to be used in order."""
    whole = sum(costs)

    def report(before: float, cost: float, done: int, total: int) -> None:
        if progress is not None:
            progress(int(_TICKS * (before + cost * done / total) / whole), _TICKS)

    return [partial(report, sum(costs[:index]), cost) for index, cost in enumerate(costs)]
