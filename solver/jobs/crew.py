"""Keeps workers going. Each seat has a thread that starts its worker, replaces a lost one and rests an idle one."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from fracheat.solver.jobs.lane import Lane, Seat
from fracheat.solver.jobs.workers import Worker, WorkerLost

_LOOK_AGAIN = 0.1  # seconds, for a seat whose worker is not needed yet
_REST_AFTER = 120.0  # idle seconds, after which a worker that started on demand ends
_FIRST_DESK_AFTER = 4.0  # seconds; by then the first picture is out

log = logging.getLogger("fracheat")


class Crew:
    """`work` runs a seat's next job, and says whether one came. The `late` workers let another start first."""

    def __init__(
        self, work: Callable[[Lane, Seat], bool], late: Sequence[Worker], lock: threading.Lock, closed: threading.Event
    ) -> None:
        self.has_been_ready = False
        self.trouble = ""  # why the last worker could not start
        self._work, self._late, self._lock, self._closed = work, late, lock, closed
        self._threads: dict[Seat, threading.Thread] = {}
        self._on_standby: list[Seat] = []
        self._first_desk_at = float("inf")
        self._first_start_over = threading.Event()

    def seat(self, lane: Lane, workers: Sequence[Worker], on_standby: int = 0) -> None:
        """In a lane whose workers start on demand, the first `on_standby` start anyway and never rest."""
        lane.seats = list(map(Seat, workers))
        self._on_standby += lane.seats[:on_standby]
        for seat in lane.seats:
            self._threads[seat] = threading.Thread(target=self._serve, args=(lane, seat), daemon=True)
            self._threads[seat].start()

    def stop(self) -> None:
        """Once `closed` is set."""
        self._first_start_over.set()
        for seat in self._threads:
            seat.worker.stop()
            seat.bell.set()
        for thread in self._threads.values():
            thread.join(5)

    def _serve(self, lane: Lane, seat: Seat) -> None:
        if seat.worker in self._late:
            self._first_start_over.wait()
        idle_since = time.monotonic()
        while not self._closed.is_set():
            if not seat.is_ready or not seat.worker.is_alive():
                self._restart(lane, seat)
            elif not seat.worker.has_room():
                self._closed.wait(1)
            elif not self._work(lane, seat):
                if self._may_rest(lane, seat) and time.monotonic() - idle_since > _REST_AFTER:
                    seat.is_ready = False
                    seat.worker.rest()
                continue
            idle_since = time.monotonic()

    def _may_rest(self, lane: Lane, seat: Seat) -> bool:
        return lane.is_on_demand and seat not in self._on_standby

    def _is_needed(self, lane: Lane, seat: Seat) -> bool:
        if not self._may_rest(lane, seat) and time.monotonic() > self._first_desk_at:
            return True
        if (job := lane.next_job()) is None or any(other.is_starting for other in lane.seats):
            return False
        is_first = seat is next(other for other in lane.seats if not other.is_ready)
        has_waited = time.monotonic() - job.queued > 0.3 or not any(other.is_ready for other in lane.seats)
        return is_first and has_waited

    def _restart(self, lane: Lane, seat: Seat) -> None:
        if seat.is_ready and seat.worker.has_room():
            log.warning("a worker was lost; starting another")
        with self._lock:
            seat.is_ready = False
            seat.is_starting = not lane.is_on_demand or self._is_needed(lane, seat)
        if not seat.is_starting:
            self._closed.wait(_LOOK_AGAIN)
            return
        try:
            seat.worker.start()
        except WorkerLost as error:
            if str(error) != self.trouble and not self._closed.is_set():
                log.error("%s", error)
            self.trouble = str(error)
        else:
            seat.is_ready = True
            if not lane.is_on_demand:
                self.trouble, self.has_been_ready = "", True
        if not lane.is_on_demand:
            self._first_start_over.set()
            self._first_desk_at = min(self._first_desk_at, time.monotonic() + _FIRST_DESK_AFTER)
        self._closed.wait(0 if seat.is_ready else 2)
        seat.is_starting = False
