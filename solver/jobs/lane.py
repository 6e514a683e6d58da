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
_FIRST_FIT_TURN = 2.0  # seconds, in which a quick fit ends
_BRIEF = 0.5  # seconds: a job this short holds up no picture for long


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
        """An idle seat takes a job that is forecast to be short, and is stuck behind long ones in the other lane.

        A fit has dozens of batches in a row, so if its solves are brief, they count as stuck behind any other's job.
        """
        if self._queues or not other._queues or other.sheds:
            return
        free = [seat for seat in self.seats if seat.is_free]
        lent = [(seat, seat.job) for seat in self.seats if seat.job is not None and not seat.job.quick]
        borrowers = {owner for _, job in lent for owner in job.watchers}
        short = [(owner, job) for owner, job in other._heads() if job.task.seconds < longest and not job.demoted]
        brief = [head for head in short if head[0] not in borrowers and other._is_brief_and_shut_out(*head)]
        if brief and free and len(lent) < max(len(self.seats) - 1, 1):
            other._start(min(brief, key=other._rank())[1], free[-1])
        elif brief:
            for seat, job in lent:
                is_slow = max([job.ran, *(owner.last_ran for owner in job.watchers)]) > _MOMENT
                seat.must_yield |= job.task.batch and is_slow
        elif short and free and not lent and other._is_held_for_long():
            other._start(min(short, key=other._rank())[1], free[-1])

    def make_way(self) -> None:
        """Asks one job to stop and queue again, if it unfairly keeps another waiting. The youngest loses least."""
        busy = [(seat, seat.job) for seat in self.seats if seat.job is not None and seat.job.watchers]
        if not busy or any(seat.must_yield for seat, _ in busy) or (waiting := self.next_job()) is None:
            return
        held = self._held()
        own = min(held[owner] for owner in waiting.watchers)

        def is_unfair(job: Job) -> bool:
            if job.ran < _MOMENT or not job.watchers.isdisjoint(waiting.watchers):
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
        job.started, job.progress, job.place = time.monotonic(), 0.0, 0
        job.ran = job.ran if job.task.drives else 0.0  # a fit goes on from its cached solves
        for owner in job.watchers:
            owner.served = job.started
            self.remove(owner, job)
        seat.job, seat.is_free, seat.must_yield = job, False, False
        seat.bell.set()

    def _is_held_for_long(self) -> bool:
        times = ((seat.job.seated, seat.job.seconds_left) if seat.job else (0, 0) for seat in self.seats)
        return all(seated > _MOMENT and max(seated, left) > _FIRST_TURN for seated, left in times)

    def _is_brief_and_shut_out(self, owner: Owner, job: Job) -> bool:
        is_brief = job.task.batch and max(job.task.seconds, owner.last_ran) < _BRIEF
        has_waited = time.monotonic() - job.queued > _MOMENT  # at low priority, a worker may be slow to start
        return is_brief and all(
            owner not in seat.job.watchers if seat.job else has_waited and not seat.is_ready for seat in self.seats
        )

    def _heads(self) -> list[tuple[Owner, Job]]:
        return [
            (owner, next((job for job in queue if not job.task.optional), None) or next(iter(queue)))
            for owner, queue in self._queues.items()
        ]

    def _held(self) -> Counter[Owner]:
        return Counter(owner for seat in self.seats if seat.job is not None for owner in seat.job.watchers)

    def _rank(self) -> Callable[[tuple[Owner, Job]], tuple[float, ...]]:
        held = self._held()
        return lambda head: (held.get(head[0], 0), head[1].task.optional, head[0].served)


class FitLane(Lane):
    """Fits take turns. One that makes way loses little, since it finds its solves in the cache when it starts again.

    Each time that it has made way, a fit waits four times as long before it may displace another. So a new fit
    passes the slow ones, and those restart ever more seldom.
    """

    def __init__(self) -> None:
        super().__init__(is_on_demand=True)

    def make_way(self) -> None:
        """Asks the fit that has run longest to stop, once the next in the queue is due."""
        waiting = self.next_job()
        if waiting is None or time.monotonic() < _due(waiting) or any(seat.must_yield for seat in self.seats):
            return
        busy = [(seat, seat.job) for seat in self.seats if seat.job is not None]
        had_turn = [(seat, job) for seat, job in busy if job.seated > _turn(waiting)]
        if had_turn and len(busy) == len(self.seats):
            max(had_turn, key=lambda pair: pair[1].ran)[0].must_yield = True

    def announce_places(self) -> None:
        """Tells the owners of each waiting fit when its place has changed."""
        waiting = dict.fromkeys(job for _, job in sorted(self._heads(), key=self._rank()))
        for place, job in enumerate(waiting, 1):
            if job.place != place:
                job.place = place
                for owner in job.watchers:
                    owner.ring()

    def _rank(self) -> Callable[[tuple[Owner, Job]], tuple[float, ...]]:
        return lambda head: (_due(head[1]),)


def _turn(fit: Job) -> float:
    return _FIRST_FIT_TURN * 4**fit.yields


def _due(fit: Job) -> float:
    """The time from which it may displace another: at once if it is new."""
    return fit.queued + _turn(fit) * bool(fit.yields)
