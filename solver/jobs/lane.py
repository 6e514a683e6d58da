"""One kind of worker and the jobs that wait for it: who goes next, and who must make way.

The scheduler calls all of this under its lock.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from fracheat.solver.jobs.job import Job, Owner
from fracheat.solver.jobs.workers import Worker

_MOMENT = 1.0  # seconds that any job may run before it has to make way
_FIRST_TURN = 5.0  # seconds, where jobs take turns


@dataclass(eq=False)
class Seat:
    worker: Worker
    is_ready: bool = False
    is_starting: bool = False
    is_free: bool = False
    job: Job | None = None
    must_yield: bool = False
    bell: threading.Event = field(default_factory=threading.Event)


class Lane:
    """Owners take turns: first who has least running, then who was served least recently."""

    def __init__(self, is_quick: bool = False, is_on_demand: bool = False) -> None:
        self.is_quick = is_quick
        self.is_on_demand = is_on_demand  # its workers start when they are needed, and end when they are not
        self.seats: list[Seat] = []
        self.sheds = False  # optional jobs stay where they are, and half of the seats stay empty
        self._queues: dict[Owner, dict[Job, None]] = {}

    @property
    def owners_waiting(self) -> int:
        return len(self._queues)

    def add(self, owner: Owner, job: Job) -> None:
        self._queues.setdefault(owner, {})[job] = None

    def remove(self, owner: Owner, job: Job) -> None:
        if (queue := self._queues.get(owner)) is not None:
            queue.pop(job, None)
            if not queue:
                del self._queues[owner]

    def place(self, job: Job) -> int:
        """From 1; 0 unless it waits."""
        turns = [owner for owner, _ in sorted(self._heads(), key=self._rank())]
        places = [
            rank + 1 + list(self._queues[owner]).index(job)
            for rank, owner in enumerate(turns)
            if job in self._queues[owner]
        ]
        return min(places, default=0)

    def next_job(self) -> Job | None:
        heads = [(owner, job) for owner, job in self._heads() if not (self.sheds and job.task.optional)]
        return min(heads, key=self._rank())[1] if heads else None

    def dispatch(self) -> None:
        """The first seats go first, so that they stay warm and the last may rest."""
        for seat in self.seats:
            if seat.is_free:
                if self.sheds and sum(other.job is not None for other in self.seats) >= len(self.seats) / 2:
                    return
                if (job := self.next_job()) is None:
                    return
                self._start(job, seat)

    def lend_seat(self, other: "Lane", longest: float) -> None:
        """One idle seat takes a job that is forecast to be short, and is stuck behind long ones in the other lane."""
        if self._queues or not other._queues or other.sheds or not other._is_held_for_long():
            return
        free = [seat for seat in self.seats if seat.is_free]
        short = [(owner, job) for owner, job in other._heads() if job.task.seconds < longest and not job.demoted]
        if free and short and all(seat.job.quick for seat in self.seats if seat.job is not None):
            other._start(min(short, key=other._rank())[1], free[-1])

    def make_way(self) -> None:
        """Asks one job to stop and queue again, if it unfairly keeps another waiting. The youngest loses least."""
        busy = [(seat, seat.job) for seat in self.seats if seat.job is not None and seat.job.watchers]
        if not busy or any(seat.must_yield for seat, _ in busy) or (waiting := self.next_job()) is None:
            return
        held = self._held()
        own = min(held[owner] for owner in waiting.watchers)

        def is_unfair(job: Job) -> bool:
            if job.ran < _MOMENT or job.task.drives or not job.watchers.isdisjoint(waiting.watchers):
                return False
            if min(held[owner] for owner in job.watchers) >= own + 2:
                return True
            if self.is_quick:
                return not job.quick or job.ran > 3 * job.task.seconds
            if own or waiting.task.optional or job.progress > 0.5:
                return False
            # Its work is lost, so each turn is four times the last: it then ends in at most a third more time.
            takes_turns = job.task.optional or len(busy) == 1 or self.is_on_demand
            return takes_turns and job.ran > _FIRST_TURN * 4**job.yields

        if self.is_quick or time.monotonic() - waiting.queued > _MOMENT:
            unfair = [(job.ran, index) for index, (_, job) in enumerate(busy) if is_unfair(job)]
            if unfair and not (self.is_on_demand and len(busy) < len(self.seats)):
                busy[min(unfair)[1]][0].must_yield = True

    def _start(self, job: Job, seat: Seat) -> None:
        job.started, job.ran, job.progress = time.monotonic(), 0.0, 0.0
        for owner in job.watchers:
            owner.served = job.started
            self.remove(owner, job)
        seat.job, seat.is_free, seat.must_yield = job, False, False
        seat.bell.set()

    def _is_held_for_long(self) -> bool:
        jobs = (seat.job for seat in self.seats)
        return all(job and job.ran > _MOMENT and max(job.ran, job.seconds_left) > _FIRST_TURN for job in jobs)

    def _heads(self) -> list[tuple[Owner, Job]]:
        return [
            (owner, next((job for job in queue if not job.task.optional), None) or next(iter(queue)))
            for owner, queue in self._queues.items()
        ]

    def _held(self) -> Counter[Owner]:
        return Counter(owner for seat in self.seats if seat.job is not None for owner in seat.job.watchers)

    def _rank(self) -> Callable[[tuple[Owner, Job]], tuple[int, bool, float]]:
        held = self._held()
        return lambda head: (held.get(head[0], 0), head[1].task.optional, head[0].served)
