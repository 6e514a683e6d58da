"""Keep the workers alive. Each slot has a thread that starts its worker, replaces a lost one and rests an idle one."""

import logging
import threading
import time
from collections.abc import Callable, Sequence

from fracheat.solver.jobs.lane import Lane, Slot
from fracheat.solver.jobs.workers import Worker, WorkerLost

_LOOK_AGAIN = 0.1  # seconds, for a slot whose worker is not needed yet
_ANOTHER_AFTER = 0.3  # seconds that a job waits for busy workers before one more starts on demand
_REST_AFTER = 120.0  # idle seconds, after which a worker that started on demand ends
_FIRST_PLANNER_AFTER = 4.0  # seconds; by then the first picture is out

log = logging.getLogger("fracheat")


class WorkerPool:
    """`work` runs a slot's next job, and says whether one came. The `late` workers let another start first."""

    def __init__(
        self, work: Callable[[Lane, Slot], bool], late: Sequence[Worker], lock: threading.Lock, closed: threading.Event
    ) -> None:
        self.has_been_ready = False
        self.start_error = ""  # why the last worker could not start
        self._work, self._late, self._lock, self._closed = work, late, lock, closed
        self._threads: dict[Slot, threading.Thread] = {}
        self._on_standby: list[Slot] = []
        self._first_planner_at = float("inf")
        self._first_start_over = threading.Event()

    def add(self, lane: Lane, workers: Sequence[Worker], on_standby: int = 0) -> None:
        """Give the lane a slot for each worker. The first `on_standby` start even without demand, and never rest."""
        lane.slots = list(map(Slot, workers))
        self._on_standby += lane.slots[:on_standby]
        for slot in lane.slots:
            self._threads[slot] = threading.Thread(target=self._serve, args=(lane, slot), daemon=True)
            self._threads[slot].start()

    def stop(self) -> None:
        """End all workers and their threads. `closed` must be set first."""
        self._first_start_over.set()
        for slot in self._threads:
            slot.worker.stop()
            slot.wakeup.set()
        for thread in self._threads.values():
            thread.join(5)

    def _serve(self, lane: Lane, slot: Slot) -> None:
        if slot.worker in self._late:
            self._first_start_over.wait()
        idle_since = time.monotonic()
        while not self._closed.is_set():
            if not slot.is_ready or not slot.worker.is_alive():
                self._restart(lane, slot)
            elif not slot.worker.has_room():
                self._closed.wait(1)
            elif not self._work(lane, slot):
                if self._may_rest(lane, slot) and time.monotonic() - idle_since > _REST_AFTER:
                    slot.is_ready = False
                    slot.worker.rest()
                continue
            idle_since = time.monotonic()

    def _may_rest(self, lane: Lane, slot: Slot) -> bool:
        return lane.is_on_demand and slot not in self._on_standby

    def _is_needed(self, lane: Lane, slot: Slot) -> bool:
        if not self._may_rest(lane, slot) and time.monotonic() > self._first_planner_at:
            return True
        if (job := lane.next_job()) is None or any(other.is_starting for other in lane.slots):
            return False
        is_first = slot is next(other for other in lane.slots if not other.is_ready)
        has_waited = time.monotonic() - job.queued > _ANOTHER_AFTER or not any(other.is_ready for other in lane.slots)
        return is_first and has_waited

    def _restart(self, lane: Lane, slot: Slot) -> None:
        if slot.is_ready and slot.worker.has_room():
            log.warning("a worker was lost; starting another")
        with self._lock:
            slot.is_ready = False
            slot.is_starting = not lane.is_on_demand or self._is_needed(lane, slot)
        if not slot.is_starting:
            self._closed.wait(_LOOK_AGAIN)
            return
        try:
            slot.worker.start()
        except WorkerLost as error:
            if str(error) != self.start_error and not self._closed.is_set():
                log.error("%s", error)
            self.start_error = str(error)
        else:
            slot.is_ready = True
            if not lane.is_on_demand:
                self.start_error, self.has_been_ready = "", True
        if not lane.is_on_demand:
            self._first_start_over.set()
            self._first_planner_at = min(self._first_planner_at, time.monotonic() + _FIRST_PLANNER_AFTER)
        self._closed.wait(0 if slot.is_ready else 2)
        slot.is_starting = False
