"""Whether the server is overloaded: pictures queue for the workers, or requests for the web process itself."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_CROWD = 4  # requesters that wait for each quick worker
# Python runs one thread at a time, so two that have work at so many looks in a row leave it no idle moment.
_BUSY_THREADS, _BUSY_LOOKS = 2, 5
_CROWDED_FOR = 2.0  # seconds after the last sign of it


class Overload:
    def __init__(self) -> None:
        self._answering: set[int] = set()  # threads
        self._waiting: set[int] = set()
        self._busy_looks, self._until = 0, 0.0

    @property
    def is_crowded(self) -> bool:
        """Whether all that is optional should wait."""
        return time.monotonic() < self._until

    def answering(self) -> AbstractContextManager[None]:
        """Return a context for a thread's work on a request of the page."""
        return _among(self._answering)

    def waiting(self) -> AbstractContextManager[None]:
        """Return a context for the part of that work in which it waits for a job."""
        return _among(self._waiting)

    def look(self, requesters_waiting: int, quick_workers: int) -> None:
        """Update `is_crowded`. This is to be called several times a second."""
        is_busy = len(self._answering - self._waiting) >= _BUSY_THREADS
        self._busy_looks = self._busy_looks + 1 if is_busy else 0
        if self._busy_looks >= _BUSY_LOOKS or (quick_workers and requesters_waiting >= _CROWD * quick_workers):
            self._until = time.monotonic() + _CROWDED_FOR


@contextmanager
def _among(threads: set[int]) -> Iterator[None]:
    threads.add(threading.get_ident())
    try:
        yield
    finally:
        threads.discard(threading.get_ident())
