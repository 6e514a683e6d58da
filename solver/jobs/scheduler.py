"""The queue between people and workers.

A requester, such as a browser tab, states the whole list of tasks that it wants now. That supersedes its last list.
Equal tasks share one job, which ends when nobody wants it. There are four lanes, each a queue with workers of its own:
for quick jobs, so that they never wait behind long ones; for long jobs; for calls to planners; and for fits.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from fracheat.solver.fitting.summary import FitProgress
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.failure import Failure, MachineFailure, Overrun
from fracheat.solver.jobs.job import Job, Requester
from fracheat.solver.jobs.lane import FitLane, Lane, Slot
from fracheat.solver.jobs.messages import TaskOutcome
from fracheat.solver.jobs.overload import Overload
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.task import Task
from fracheat.solver.jobs.uploads import Uploads
from fracheat.solver.jobs.worker_pool import WorkerPool
from fracheat.solver.jobs.workers import Report, Waited, Worker, WorkerLost, is_unresponsive

_QUICK_LANE_PATIENCE = 8.0  # seconds after which a job that was forecast to be quick leaves, though nobody waits
_TICK = 0.1  # seconds between looks at fairness and at silent requesters
_FULL_FOR = 5.0  # seconds for which the queue counts as full after it has refused a request
_MOST_HELD = 100 * 10**6  # bytes of results that are kept in memory for their requesters' next requests
_HELD_FOR = 3.0  # seconds for which they are kept in any case

QUEUE_IS_FULL = "The server's queue is full. Try again in a moment."

log = logging.getLogger("fracheat")


class QueueFull(Exception):
    """The queue has no room. The message is for the user."""


class Scheduler:
    """A requester that stays silent for `lease` seconds is forgotten; a hidden tab may speak only once a minute.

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
        self._planners, self._fits = Lane(is_on_demand=True), FitLane()
        self._lanes = self._quick, self._slow, self._planners, self._fits
        self._lock = threading.Lock()
        self._jobs: dict[str, Job] = {}
        self._requesters: dict[str, Requester] = {}
        self._unfinished = self._held = 0
        self._full_until = 0.0
        self.closed = threading.Event()
        self.pool = WorkerPool(self._work, self.workers[first:] if quick else [], self._lock, self.closed)
        self.pool.add(self._quick, quick)
        self.pool.add(self._slow, slow)
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    @property
    def ready(self) -> bool:
        """Whether jobs can run."""
        workers = [slot.worker for slot in (*self._quick.slots, *self._slow.slots) if slot.is_ready]
        return any(worker.is_alive() and not is_unresponsive(worker) for worker in workers)

    @property
    def concerns(self) -> list[str]:
        """A sentence on each thing that holds jobs up just now."""
        count = sum(is_unresponsive(slot.worker) for lane in self._lanes for slot in lane.slots)
        hung = f"{count} worker{' does' if count == 1 else 's do'} not respond, and will be replaced if hung."
        is_full = self._unfinished >= self._capacity or time.monotonic() < self._full_until
        return [hung] * bool(count) + ["The queue is full (FRACHEAT_MAX_QUEUE)."] * is_full

    def add_planners(self, planners: Sequence[Worker], fits: Sequence[Worker]) -> None:
        self.pool.add(self._planners, planners, on_standby=1)
        self.pool.add(self._fits, fits)

    def want(self, requester: str, tasks: Sequence[Task], sequence: int = 0) -> list[Job] | None:
        """Return the tasks' jobs, which replace all that this requester wanted before.

        Return None if a request with a higher `sequence` has overtaken this one. Raise QueueFull if they do not fit.
        """
        known = {task.key: self._jobs.get(task.key) or self._stored(task) for task in tasks}
        with self._lock:
            state = self._requesters.get(requester) or self._requesters.setdefault(requester, Requester())
            if sequence < state.sequence:
                return None
            if sequence > state.sequence:
                state.notify()
            state.sequence, state.seen = sequence, time.monotonic()
            new = {task.key: task for task in tasks if task.key not in self._jobs}
            done = {key: job for key in new if (job := known[key]) and job.finished}
            if len(new) > len(done) and len(new) - len(done) + self._unfinished > self._capacity:
                self._assign(state, [])
                if len(new) - len(done) > self._capacity:
                    limit = f"this server's limit of {self._capacity:,} (FRACHEAT_MAX_QUEUE)"
                    raise QueueFull(f"This needs {len(tasks):,} jobs at once, over {limit}.")
                if state.seen > self._full_until:
                    log.warning("the queue is full")
                self._full_until = state.seen + _FULL_FOR
                raise QueueFull(QUEUE_IS_FULL)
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

    def release(self, requester: str) -> None:
        """Drop all that this requester wants."""
        if (state := self._requesters.get(requester)) is not None and state.jobs:
            with self._lock:
                self._assign(state, [])
                state.notify()

    def knows(self, task: Task) -> bool:
        """Return whether asking for the task would start no new work."""
        return task.key in self._jobs or task.key in self._cache

    def find(self, task: Task) -> Job | None:
        """Return the task's job if it is wanted or done, without asking for it."""
        return self._jobs.get(task.key) or self._stored(task)

    def is_overtaken(self, requester: str, sequence: int) -> bool:
        state = self._requesters.get(requester)
        return state is not None and state.sequence > sequence

    def wait(self, requester: str, condition: Callable[[], bool], timeout: float) -> None:
        """Block until the condition holds. It is tried whenever a job of the requester changes, or that asks anew."""
        deadline = time.monotonic() + timeout
        with self.overload.waiting():
            while (state := self._requesters.get(requester)) is not None:
                wakeup = state.wakeup
                if self.closed.is_set() or condition() or not wakeup.wait(max(deadline - time.monotonic(), 0)):
                    return

    def place(self, job: Job) -> int:
        """Return the job's place in its lane's queue, from 1; 0 once it runs."""
        with self._lock:
            live = self._jobs.get(job.task.key)  # `job` may be a snapshot
            return self._lane(live).place(live) if live else 0

    def close(self) -> None:
        self.closed.set()
        with self._lock:
            for state in self._requesters.values():
                state.notify()
        self.pool.stop()
        self._ticker.join(5)
        self._cache.close()

    def _stored(self, task: Task) -> Job | None:
        if task.is_call or (content := self._cache.get(task.key)) is None:
            return None
        return Job(task, finished=True, result=task.result_from(content), size=len(content))

    def _lane(self, job: Job) -> Lane:
        if job.task.is_fit or job.task.is_call:
            return self._fits if job.task.is_fit else self._planners
        return self._quick if self._quick.slots and job.quick else self._slow

    def _assign(self, requester: Requester, jobs: list[Job]) -> None:
        if jobs == requester.jobs:
            return
        for job in set(requester.jobs) - set(jobs):
            job.requesters.discard(requester)
            self._lane(job).remove(requester, job)
            if not job.requesters:
                del self._jobs[job.task.key]
                self._unfinished -= not job.finished
                self._held -= job.size
        for job in jobs:
            job.requesters.add(requester)
            if job.started is None and not job.finished:
                self._lane(job).add(requester, job)
        requester.jobs = jobs
        self._dispatch()

    def _dispatch(self) -> None:
        self._slow.holds_back = self._fits.has_young_fit
        for lane in self._lanes:
            lane.dispatch()
        self._quick.lend_slot(self._slow, _QUICK_LANE_PATIENCE)

    def _promote(self, job: Job, task: Task) -> None:
        """Move a job that was optional for one requester to the lane of another's task, which is not."""
        before, job.task = self._lane(job), task
        for requester in job.requesters:
            before.remove(requester, job)
            self._lane(job).add(requester, job)

    def _tick(self) -> None:
        while not self.closed.wait(_TICK):
            with self._lock:
                self._forget()
                workers = sum(slot.is_free or slot.job is not None for slot in self._quick.slots)
                self.overload.look(self._quick.requesters_waiting, workers)
                self._slow.is_shedding = self.overload.is_crowded
                self._dispatch()
                for lane in self._lanes:
                    lane.make_way()
                self._fits.announce_places()

    def _forget(self) -> None:
        """Drop silent requesters. While results take too much memory, leave the oldest ones to the cache."""
        now = time.monotonic()
        for name in [name for name, requester in self._requesters.items() if requester.seen < now - self._lease]:
            self._assign(self._requesters.pop(name), [])
        if self._held > _MOST_HELD:
            for requester in sorted(self._requesters.values(), key=lambda requester: requester.seen):
                is_idle = requester.seen < now - _HELD_FOR and all(job.finished for job in requester.jobs)
                if is_idle and self._held > _MOST_HELD:
                    self._assign(requester, [])

    def _work(self, lane: Lane, slot: Slot) -> bool:
        """Run the slot's next job, and return whether one came within a moment."""
        with self._lock:
            slot.wakeup.clear()
            slot.is_free = True
            self._dispatch()
        if slot.job is None and not self.closed.is_set():
            slot.wakeup.wait(0.5)
            with self._lock:
                slot.is_free = False
        if job := slot.job:
            self._run(lane, slot, job)
        return job is not None

    def _run(self, lane: Lane, slot: Slot, job: Job) -> None:
        limit = min(self._time_limit, _QUICK_LANE_PATIENCE) if lane.is_quick else self._time_limit
        began = last = time.monotonic()
        longest = 0.0  # `job.ran` falls when waiting is reported, but a limit that was reached stays reached

        def watch(report: Report) -> bool:
            nonlocal last, longest
            before, last = last, time.monotonic()
            waited = report.seconds if isinstance(report, Waited) else 0.0
            job.ran = max(job.ran + (0.0 if waited is None else last - before - waited), 0.0)
            longest = max(longest, job.ran)
            if isinstance(report, FitProgress):
                job.interim, job.progress = report, report.share
            elif isinstance(report, float):
                job.progress = report
            return bool(job.requesters) and not (self.closed.is_set() or slot.must_yield) and longest < limit

        outcome: TaskOutcome = None
        is_alone = lane is self._slow and self._unfinished == 1
        try:
            if slot.worker.is_alive():  # it may have died while idle, which is not this job's doing
                outcome = slot.worker.run(job.task.message, self._cores if is_alone else 1, watch)
                slot.is_ready = slot.worker.is_alive()  # it was not lost if it had to be stopped
        except WorkerLost as error:
            job.attempts += 1
            cause = f"The job failed twice: {error}. {error.advice}"
            outcome = MachineFailure("", cause) if job.attempts > 1 else None
        watch(None)
        if outcome is None and longest >= self._time_limit:
            outcome = Overrun("", f"Stopped at this server's limit of {self._time_limit:g} s.")
        if isinstance(outcome, Overrun):
            outcome = replace(outcome, cause=f"{outcome.cause} {job.task.remedy}.")
        self._end(lane, slot, job, outcome, was_too_slow=longest >= limit or slot.must_yield)
        if isinstance(outcome, bytes | Spool) and not job.task.is_call:
            self._cache.put_later(job.task.key, outcome)
        _log_end(job, time.monotonic() - began)

    def _end(self, lane: Lane, slot: Slot, job: Job, outcome: TaskOutcome, was_too_slow: bool) -> None:
        """Record the outcome. Without one, the job queues again if it is still wanted."""
        content = outcome if isinstance(outcome, bytes | Spool) else None
        result = None if content is None else job.task.result_from(content)
        with self._lock:
            job.result, job.size = result, len(content or b"")
            job.failure = outcome if isinstance(outcome, Failure) else None
            job.started, job.finished, slot.job = None, outcome is not None, None
            if job.finished and job.requesters:
                self._unfinished -= 1
                self._held += job.size
            if not job.finished:
                job.demoted |= lane.is_quick and was_too_slow
                job.yields, job.queued, job.interim = job.yields + slot.must_yield, time.monotonic(), None
            for requester in job.requesters:
                requester.notify() if job.finished else self._lane(job).add(requester, job)
                requester.last_ran = job.ran if job.finished else max(job.ran, requester.last_ran)
                if slot.must_yield:
                    requester.served = time.monotonic()
            slot.must_yield = False


def _log_end(job: Job, elapsed: float) -> None:
    ending = f"failed: {job.failure.cause!r}" if job.failure else "done" if job.finished else "stopped"
    concerns_admin = isinstance(job.failure, MachineFailure)
    level = logging.WARNING if concerns_admin else logging.INFO if elapsed > 5 else logging.DEBUG
    log.log(level, "%s %s, after %.2f s, %s", job.task.function.__name__, job.task.key[:8], elapsed, ending)
