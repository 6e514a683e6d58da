"""The queue between people and workers.

An owner, such as a browser tab, states the whole list of tasks that it wants now. That supersedes its last list.
Equal tasks share one job, which ends when nobody wants it. Quick jobs have a lane of their own, so they never wait
behind long ones. Desks, which read requests and draw replies, have a third, and fits, which hand out solves, a fourth.
"""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.crew import Crew
from fracheat.solver.jobs.job import Job, Owner
from fracheat.solver.jobs.lane import FitLane, Lane, Seat
from fracheat.solver.jobs.overload import Overload
from fracheat.solver.jobs.results import decode
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.task import Failure, MachineFailure, Overrun, Task
from fracheat.solver.jobs.ticket import Ticket, is_call
from fracheat.solver.jobs.uploads import Uploads
from fracheat.solver.jobs.workers import News, Outcome, Waited, Worker, WorkerLost, is_unresponsive

_QUICK_LANE_PATIENCE = 8.0  # seconds after which a job that was forecast to be quick leaves, though nobody waits
_TICK = 0.1
_FULL_FOR = 5.0  # seconds for which the queue counts as full after it has refused a request
_MOST_HELD = 100 * 10**6  # bytes of results that are kept in memory for their owners' next requests
_HELD_FOR = 3.0  # seconds for which they are kept in any case

QUEUE_IS_FULL = "The server's queue is full. Try again in a moment."

log = logging.getLogger("fracheat")


class Busy(Exception):
    """The queue has no room. The message is for the user."""


class Scheduler:
    """An owner that stays silent for `lease` seconds is forgotten; a hidden tab may speak only once a minute.

    A server's workers outnumber its cores, so the `first` few start ahead. A batch has a core for each.
    """

    def __init__(
        self,
        quick: Sequence[Worker],
        slow: Sequence[Worker],
        cache: ResultCache,
        cores: int,
        lease: float = 90.0,
        time_limit: float = float("inf"),
        capacity: float = 5000,
        first: int = 1,
    ) -> None:
        self.workers = [*quick, *slow]
        self.uploads, self.overload = Uploads(cache), Overload()
        self._cache, self._cores, self._lease = cache, cores, lease
        self._time_limit, self._capacity = time_limit, capacity
        self._quick, self._slow = Lane(is_quick=True), Lane()
        self._desks, self._drivers = Lane(is_on_demand=True), FitLane()
        self._lanes = self._quick, self._slow, self._desks, self._drivers
        self._lock = threading.Lock()
        self._jobs: dict[str, Job] = {}
        self._owners: dict[str, Owner] = {}
        self._unfinished = self._held = 0
        self._full_until = 0.0
        self._closed = threading.Event()
        self._crew = Crew(self._work, self.workers[first:] if quick else [], self._lock, self._closed)
        self._crew.seat(self._quick, quick)
        self._crew.seat(self._slow, slow)
        self._keeper = threading.Thread(target=self._keep_order, daemon=True)
        self._keeper.start()

    @property
    def ready(self) -> bool:
        """Whether jobs can run."""
        workers = [seat.worker for seat in (*self._quick.seats, *self._slow.seats) if seat.is_ready]
        return any(worker.is_alive() and not is_unresponsive(worker) for worker in workers)

    @property
    def concerns(self) -> list[str]:
        """A sentence on each thing that holds jobs up just now."""
        count = sum(is_unresponsive(seat.worker) for lane in self._lanes for seat in lane.seats)
        hung = f"{count} worker{' does' if count == 1 else 's do'} not respond, and will be replaced if hung."
        is_full = self._unfinished >= self._capacity or time.monotonic() < self._full_until
        return [hung] * bool(count) + ["The queue is full (FRACHEAT_MAX_QUEUE)."] * is_full

    @property
    def has_been_ready(self) -> bool:
        return self._crew.has_been_ready

    @property
    def trouble(self) -> str:
        """Why the last worker could not start."""
        return self._crew.trouble

    @property
    def is_crowded(self) -> bool:
        """Pictures are queueing, so all that is optional should wait."""
        return self.overload.is_crowded

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    def add_desks(self, desks: Sequence[Worker], drivers: Sequence[Worker]) -> None:
        self._crew.seat(self._desks, desks, on_standby=1)
        self._crew.seat(self._drivers, drivers)

    def want(self, owner: str, tasks: Sequence[Task | Ticket], sequence: int = 0) -> list[Job] | None:
        """The tasks' jobs; None if a request with a higher `sequence` has overtaken this one."""
        known = {task.key: self._jobs.get(task.key) or self._stored(task) for task in tasks}
        with self._lock:
            state = self._owners.get(owner) or self._owners.setdefault(owner, Owner())
            if sequence < state.sequence:
                return None
            if sequence > state.sequence:
                state.ring()
            state.sequence, state.seen = sequence, time.monotonic()
            new = {task.key: task for task in tasks if task.key not in self._jobs}
            done = {key: job for key in new if (job := known[key]) and job.finished}
            if len(new) > len(done) and len(new) - len(done) + self._unfinished > self._capacity:
                self._assign(state, [])
                if len(new) - len(done) > self._capacity:
                    limit = f"this server's limit of {self._capacity:,} (FRACHEAT_MAX_QUEUE)"
                    raise Busy(f"This needs {len(tasks):,} jobs at once, over {limit}.")
                if state.seen > self._full_until:
                    log.warning("the queue is full")
                self._full_until = state.seen + _FULL_FOR
                raise Busy(QUEUE_IS_FULL)
            for key, task in new.items():
                job = self._jobs[key] = done.get(key) or Job(task, queued=state.seen)
                self._unfinished += not job.finished
                self._held += job.size
            jobs = [self._jobs[task.key] for task in tasks]
            for job, task in zip(jobs, tasks, strict=True):
                if job.task.optional and not task.optional and job.started is None and not job.finished:
                    self._promote(job, task)
            self._assign(state, jobs)
            return jobs

    def release(self, owner: str) -> None:
        """It wants nothing for now."""
        if (state := self._owners.get(owner)) is not None and state.jobs:
            with self._lock:
                self._assign(state, [])
                state.ring()

    def knows(self, task: Task | Ticket) -> bool:
        """Whether asking for it would start no new work."""
        return task.key in self._jobs or task.key in self._cache

    def find(self, task: Task | Ticket) -> Job | None:
        """Its job, if it is wanted or done. This asks for nothing."""
        return self._jobs.get(task.key) or self._stored(task)

    def is_overtaken(self, owner: str, sequence: int) -> bool:
        state = self._owners.get(owner)
        return state is not None and state.sequence > sequence

    def wait(self, owner: str, condition: Callable[[], bool], timeout: float) -> None:
        """The condition is tried again when one of the owner's jobs has news, or it asks anew."""
        deadline = time.monotonic() + timeout
        with self.overload.waiting():
            while (state := self._owners.get(owner)) is not None:
                bell = state.bell
                if self._closed.is_set() or condition() or not bell.wait(max(deadline - time.monotonic(), 0)):
                    return

    def place(self, job: Job) -> int:
        """In its lane's queue, from 1; 0 once it runs."""
        with self._lock:
            live = self._jobs.get(job.task.key)  # `job` may be a snapshot
            return self._lane(live).place(live) if live else 0

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            for state in self._owners.values():
                state.ring()
        self._crew.stop()
        self._keeper.join(5)
        self._cache.close()

    def _stored(self, task: Task | Ticket) -> Job | None:
        if is_call(task) or (content := self._cache.get(task.key)) is None:
            return None
        return Job(task, finished=True, result=_opened(task, content), size=len(content))

    def _lane(self, job: Job) -> Lane:
        if job.task.drives or is_call(job.task):
            return self._drivers if job.task.drives else self._desks
        return self._quick if self._quick.seats and job.quick else self._slow

    def _assign(self, owner: Owner, jobs: list[Job]) -> None:
        if jobs == owner.jobs:
            return
        for job in set(owner.jobs) - set(jobs):
            job.watchers.discard(owner)
            self._lane(job).remove(owner, job)
            if not job.watchers:
                del self._jobs[job.task.key]
                self._unfinished -= not job.finished
                self._held -= job.size
        for job in jobs:
            job.watchers.add(owner)
            if job.started is None and not job.finished:
                self._lane(job).add(owner, job)
        owner.jobs = jobs
        self._dispatch()

    def _dispatch(self) -> None:
        for lane in self._lanes:
            lane.dispatch()
        self._quick.lend_seat(self._slow, _QUICK_LANE_PATIENCE)

    def _promote(self, job: Job, task: Task | Ticket) -> None:
        """What was optional for one owner is another's picture."""
        before, job.task = self._lane(job), task
        for owner in job.watchers:
            before.remove(owner, job)
            self._lane(job).add(owner, job)

    def _keep_order(self) -> None:
        while not self._closed.wait(_TICK):
            with self._lock:
                self._forget()
                workers = sum(seat.is_free or seat.job is not None for seat in self._quick.seats)
                self.overload.look(self._quick.owners_waiting, workers)
                self._slow.sheds = self.is_crowded
                self._dispatch()
                for lane in self._lanes:
                    lane.make_way()
                self._drivers.announce_places()

    def _forget(self) -> None:
        """Silent owners; and, while results take too much room, those that only the cache need hold."""
        now = time.monotonic()
        for name in [name for name, owner in self._owners.items() if owner.seen < now - self._lease]:
            self._assign(self._owners.pop(name), [])
        for owner in sorted(self._owners.values(), key=lambda owner: owner.seen) if self._held > _MOST_HELD else ():
            if self._held > _MOST_HELD and owner.seen < now - _HELD_FOR and all(job.finished for job in owner.jobs):
                self._assign(owner, [])

    def _work(self, lane: Lane, seat: Seat) -> bool:
        if job := self._take(seat):
            self._run(lane, seat, job)
        return job is not None

    def _take(self, seat: Seat) -> Job | None:
        """Its next job, if one comes in a moment."""
        with self._lock:
            seat.bell.clear()
            seat.is_free = True
            self._dispatch()
        if seat.job is None and not self._closed.is_set():
            seat.bell.wait(0.5)
            with self._lock:
                seat.is_free = False
        return seat.job

    def _run(self, lane: Lane, seat: Seat, job: Job) -> None:
        limit = min(self._time_limit, _QUICK_LANE_PATIENCE) if lane.is_quick else self._time_limit
        began = last = time.monotonic()
        longest = 0.0  # `job.ran` falls when news of waiting comes, but a limit that was reached stays reached

        def watch(news: News) -> bool:
            nonlocal last, longest
            before, last = last, time.monotonic()
            waited = news.seconds if isinstance(news, Waited) else 0.0
            job.ran = max(job.ran + (0.0 if waited is None else last - before - waited), 0.0)
            longest = max(longest, job.ran)
            if isinstance(news, Step):
                job.interim, job.progress = news, news.share
            elif isinstance(news, float):
                job.progress = news
            return bool(job.watchers) and not (self._closed.is_set() or seat.must_yield) and longest < limit

        outcome: Outcome = None
        is_alone = lane is self._slow and self._unfinished == 1
        try:
            if seat.worker.is_alive():  # it may have died while idle, which is not this job's doing
                outcome = seat.worker.run(job.task.message, self._cores if is_alone else 1, watch)
                seat.is_ready = seat.worker.is_alive()  # it was not lost if it had to be stopped
        except WorkerLost as error:
            job.attempts += 1
            cause = f"The job failed twice: {error}. {error.advice}"
            outcome = MachineFailure("", cause) if job.attempts > 1 else None
        watch(None)
        if outcome is None and longest >= self._time_limit:
            outcome = Overrun("", f"Stopped at this server's limit of {self._time_limit:g} s.")
        if isinstance(outcome, Overrun):
            outcome = replace(outcome, cause=f"{outcome.cause} {job.task.remedy}.")
        self._end(lane, seat, job, outcome, was_too_slow=longest >= limit or seat.must_yield)
        if isinstance(outcome, bytes | Spool) and not is_call(job.task):
            self._cache.put_later(job.task.key, outcome)
        _log_end(job, time.monotonic() - began)

    def _end(self, lane: Lane, seat: Seat, job: Job, outcome: Outcome, was_too_slow: bool) -> None:
        """Without an outcome, it queues again if it is still wanted."""
        result, size = (_opened(job.task, outcome), len(outcome)) if isinstance(outcome, bytes | Spool) else (None, 0)
        with self._lock:
            job.result, job.size = result, size
            job.failure = outcome if isinstance(outcome, Failure) else None
            job.started, job.finished, seat.job = None, outcome is not None, None
            if job.finished and job.watchers:
                self._unfinished -= 1
                self._held += size
            if not job.finished:
                job.demoted |= lane.is_quick and was_too_slow
                job.yields, job.queued, job.interim = job.yields + seat.must_yield, time.monotonic(), None
            for owner in job.watchers:
                owner.ring() if job.finished else self._lane(job).add(owner, job)
                owner.last_ran = job.ran if job.finished else max(job.ran, owner.last_ran)
                if seat.must_yield:
                    owner.served = time.monotonic()
            seat.must_yield = False


def _log_end(job: Job, elapsed: float) -> None:
    ending = f"failed: {job.failure.cause!r}" if job.failure else "done" if job.finished else "stopped"
    concerns_admin = isinstance(job.failure, MachineFailure)
    level = logging.WARNING if concerns_admin else logging.INFO if elapsed > 5 else logging.DEBUG
    log.log(level, "%s %s, after %.2f s, %s", job.task.function, job.task.key[:8], elapsed, ending)


def _opened(task: Task | Ticket, content: bytes | Spool) -> object:
    if isinstance(content, Spool):
        return content
    return pickle.loads(content) if is_call(task) else decode(content)  # a desk's reply never comes from the disk
