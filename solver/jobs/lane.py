"""A lane is a queue of jobs with workers of its own. It decides which job goes next, and which must make way.

The scheduler calls all of this under its lock.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from fracheat.solver.jobs.job import Job, Requester
from fracheat.solver.jobs.workers import Worker

_MOMENT = 1.0  # seconds that any job may run before it has to make way
_FIRST_TURN = 5.0  # seconds, where jobs take turns
_FIRST_FIT_TURN = 2.0  # seconds, in which a quick fit ends
_YOUNG_FIT = 5.0  # seconds of work
# A job that makes way loses its work. If each turn is four times the last, it ends in at most a third more time.
_TURN_GROWTH = 4
_FORECAST_ERROR = 3  # the factor to which a forecast is good; a quick job that takes longer is a long one
_BRIEF = 0.5  # seconds: a job this short holds up no picture for long


@dataclass(eq=False)
class Slot:
    """A lane's place for one worker, and the job that runs there."""

    worker: Worker
    is_ready: bool = False
    is_starting: bool = False
    is_free: bool = False
    job: Job | None = None
    must_yield: bool = False
    wakeup: threading.Event = field(default_factory=threading.Event)


class Lane:
    """Requesters take turns: first who has least running, then who was served least recently."""

    def __init__(self, is_quick: bool = False, is_on_demand: bool = False) -> None:
        self.is_quick = is_quick
        self.is_on_demand = is_on_demand  # its workers start when they are needed, and end when they are not
        self.slots: list[Slot] = []
        self.is_shedding = False  # optional jobs stay where they are, and half of the slots stay empty
        self.holds_back = False  # the jobs that come after fits
        self._queues: dict[Requester, dict[Job, None]] = {}

    @property
    def requesters_waiting(self) -> int:
        return len(self._queues)

    def add(self, requester: Requester, job: Job) -> None:
        self._queues.setdefault(requester, {})[job] = None

    def remove(self, requester: Requester, job: Job) -> None:
        if (queue := self._queues.get(requester)) is not None:
            queue.pop(job, None)
            if not queue:
                del self._queues[requester]

    def place(self, job: Job) -> int:
        """Return the job's place in the queue, from 1; 0 unless it waits."""
        turns = [requester for requester, _ in sorted(self._heads(), key=self._rank())]
        places = [
            rank + 1 + list(self._queues[requester]).index(job)
            for rank, requester in enumerate(turns)
            if job in self._queues[requester]
        ]
        return min(places, default=0)

    def next_job(self) -> Job | None:
        heads = [(requester, job) for requester, job in self._heads() if not (self.is_shedding and job.task.optional)]
        heads = [(requester, job) for requester, job in heads if not (self.holds_back and job.task.after_fits)]
        return min(heads, key=self._rank())[1] if heads else None

    def dispatch(self) -> None:
        """Start jobs in the free slots. The first slots go first, so that they stay warm and the last may rest."""
        for slot in self.slots:
            if slot.is_free:
                if self.is_shedding and sum(other.job is not None for other in self.slots) >= len(self.slots) / 2:
                    return
                if (job := self.next_job()) is None:
                    return
                self._start(job, slot)

    def lend_slot(self, other: "Lane", longest: float) -> None:
        """Give an idle slot a job that is forecast to be short, and is stuck behind long ones in the other lane.

        A fit has dozens of batches in a row, so if its solves are brief, they count as stuck behind any other's job.
        """
        if self._queues or not other._queues or other.is_shedding:
            return
        free = [slot for slot in self.slots if slot.is_free]
        lent = [(slot, slot.job) for slot in self.slots if slot.job is not None and not slot.job.quick]
        borrowers = {requester for _, job in lent for requester in job.requesters}
        short = [
            (requester, job) for requester, job in other._heads() if job.task.seconds < longest and not job.demoted
        ]
        short = [(requester, job) for requester, job in short if not job.task.after_fits]
        brief = [head for head in short if head[0] not in borrowers and other._is_brief_and_shut_out(*head)]
        if brief and free and len(lent) < max(len(self.slots) - 1, 1):
            other._start(min(brief, key=other._rank())[1], free[-1])
        elif brief:
            for slot, job in lent:
                is_slow = max([job.ran, *(requester.last_ran for requester in job.requesters)]) > _MOMENT
                slot.must_yield |= job.task.batch and is_slow
        elif short and free and not lent and other._is_held_for_long():
            other._start(min(short, key=other._rank())[1], free[-1])

    def make_way(self) -> None:
        """Ask one job to stop and queue again, if it unfairly keeps another waiting. The youngest loses least."""
        busy = [(slot, slot.job) for slot in self.slots if slot.job is not None and slot.job.requesters]
        if not busy or any(slot.must_yield for slot, _ in busy) or (waiting := self.next_job()) is None:
            return
        held = self._held()
        own = min(held[requester] for requester in waiting.requesters)

        def is_unfair(job: Job) -> bool:
            if job.ran < _MOMENT or not job.requesters.isdisjoint(waiting.requesters):
                return False
            if min(held[requester] for requester in job.requesters) >= own + 2:
                return True
            if self.is_quick:
                return not job.quick or job.ran > _FORECAST_ERROR * job.task.seconds
            if own or waiting.task.optional or job.progress > 0.5:
                return False
            takes_turns = job.task.optional or len(busy) == 1 or self.is_on_demand
            return takes_turns and job.ran > _FIRST_TURN * _TURN_GROWTH**job.yields

        if self.is_quick or time.monotonic() - waiting.queued > _MOMENT:
            unfair = [(job.ran, index) for index, (_, job) in enumerate(busy) if is_unfair(job)]
            if unfair and not (self.is_on_demand and len(busy) < len(self.slots)):
                busy[min(unfair)[1]][0].must_yield = True

    def _start(self, job: Job, slot: Slot) -> None:
        job.started, job.progress, job.place = time.monotonic(), 0.0, 0
        job.ran = job.ran if job.task.is_fit else 0.0  # a fit goes on from its cached solves
        for requester in job.requesters:
            requester.served = job.started
            self.remove(requester, job)
        slot.job, slot.is_free, slot.must_yield = job, False, False
        slot.wakeup.set()

    def _is_held_for_long(self) -> bool:
        times = ((slot.job.elapsed, slot.job.seconds_left) if slot.job else (0, 0) for slot in self.slots)
        return all(elapsed > _MOMENT and max(elapsed, left) > _FIRST_TURN for elapsed, left in times)

    def _is_brief_and_shut_out(self, requester: Requester, job: Job) -> bool:
        is_brief = job.task.batch and max(job.task.seconds, requester.last_ran) < _BRIEF
        has_waited = time.monotonic() - job.queued > _MOMENT  # at low priority, a worker may be slow to start
        return is_brief and all(
            requester not in slot.job.requesters if slot.job else has_waited and not slot.is_ready
            for slot in self.slots
        )

    def _heads(self) -> list[tuple[Requester, Job]]:
        """Return each requester's next job, which is optional only if all its others are."""
        return [
            (requester, next((job for job in queue if not job.task.optional), None) or next(iter(queue)))
            for requester, queue in self._queues.items()
        ]

    def _held(self) -> Counter[Requester]:
        """Return how many slots each requester's jobs hold."""
        return Counter(requester for slot in self.slots if slot.job is not None for requester in slot.job.requesters)

    def _rank(self) -> Callable[[tuple[Requester, Job]], tuple[float, ...]]:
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
        """Ask the fit that has run longest to stop, once the next in the queue is due."""
        waiting = self.next_job()
        if waiting is None or time.monotonic() < _due(waiting) or any(slot.must_yield for slot in self.slots):
            return
        busy = [(slot, slot.job) for slot in self.slots if slot.job is not None]
        had_turn = [(slot, job) for slot, job in busy if job.elapsed > _turn(waiting)]
        if had_turn and len(busy) == len(self.slots):
            max(had_turn, key=lambda pair: pair[1].ran)[0].must_yield = True

    @property
    def has_young_fit(self) -> bool:
        """Whether a fit waits or runs that may soon end. A slow one must not hold up everybody's rivals."""
        jobs = [*(slot.job for slot in self.slots), *(job for queue in self._queues.values() for job in queue)]
        return any(job is not None and job.ran < _YOUNG_FIT for job in jobs)

    def announce_places(self) -> None:
        """Tell the requesters of each waiting fit when its place has changed."""
        waiting = dict.fromkeys(job for _, job in sorted(self._heads(), key=self._rank()))
        for place, job in enumerate(waiting, 1):
            if job.place != place:
                job.place = place
                for requester in job.requesters:
                    requester.notify()

    def _rank(self) -> Callable[[tuple[Requester, Job]], tuple[float, ...]]:
        return lambda head: (_due(head[1]),)


def _turn(fit: Job) -> float:
    return _FIRST_FIT_TURN * _TURN_GROWTH**fit.yields


def _due(fit: Job) -> float:
    """Return the time from which a waiting fit may displace another: at once if it is new."""
    return fit.queued + _turn(fit) * bool(fit.yields)
