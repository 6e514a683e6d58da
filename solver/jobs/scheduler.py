"""The queue between people and workers.

An owner, such as a browser tab, states the whole list of tasks that it wants now. That supersedes its last list.
Equal tasks share one job, which ends when nobody wants it. Quick jobs have workers of their own, so they never wait
behind long ones; within each lane, the owner who has been served least recently goes first. A fit, which
only hands out solves, waits in a third lane for one of a few threads.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.cache import ResultCache
from fracheat.solver.jobs.job import Job
from fracheat.solver.jobs.results import decode
from fracheat.solver.jobs.task import Failure, Task
from fracheat.solver.jobs.uploads import Uploads
from fracheat.solver.jobs.workers import Driver, Worker, WorkerLost

_QUICK_LANE_PATIENCE = 8.0  # seconds after which a job that was forecast to be quick must make way
_QUICK, _SLOW, _DRIVERS = range(3)  # the lanes

log = logging.getLogger("fracheat")


class Busy(Exception):
    """The queue is full."""


@dataclass
class _Owner:
    jobs: list[Job]
    sequence: int = -1
    seen: float = 0.0
    served: float = 0.0


class Scheduler:
    """An owner that stays silent for `lease` seconds is forgotten; a hidden tab may speak only once a minute."""

    def __init__(
        self,
        quick: Sequence[Worker],
        slow: Sequence[Worker],
        cache: ResultCache,
        cores: int,
        lease: float = 90.0,
        time_limit: float = float("inf"),
        capacity: int = 5000,
    ) -> None:
        self.workers = [*quick, *slow]
        self.uploads = Uploads(cache)
        self.has_been_ready = False
        self.trouble = ""  # why the last worker could not start
        self._cache, self._cores, self._lease, self._time_limit, self._capacity = (
            cache,
            cores,
            lease,
            time_limit,
            capacity,
        )
        self._has_quick_lane = bool(quick)
        self._changed = threading.Condition()
        self._jobs: dict[str, Job] = {}
        self._owners: dict[str, _Owner] = {}
        self._ready: set[Worker] = set()
        self._first_start_over = threading.Event()
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=self._serve, args=(worker, worker in quick), daemon=True) for worker in self.workers
        ]
        for thread in self._threads:
            thread.start()

    @property
    def ready(self) -> bool:
        """Whether jobs can run."""
        return any(worker.is_alive() for worker in list(self._ready))

    def add_driver(self, driver: Driver) -> None:
        self._threads.append(threading.Thread(target=self._drive, args=(driver,), daemon=True))
        self._threads[-1].start()

    def want(self, owner: str, tasks: Sequence[Task], sequence: int = 0) -> list[Job] | None:
        """The tasks' jobs; None if a request with a higher `sequence` has overtaken this one."""
        with self._changed:
            self._expire()
            known = dict(self._jobs)
        stored = {task.key: self._cache.get(task.key) for task in tasks if task.key not in known}
        results = {key: decode(content) for key, content in stored.items() if content is not None}
        with self._changed:
            state = self._owners.setdefault(owner, _Owner([]))
            if sequence < state.sequence:
                return None
            state.sequence, state.seen = sequence, time.monotonic()
            fresh = sum(task.key not in self._jobs and task.key not in results for task in tasks)
            if fresh and fresh + sum(not job.finished for job in self._jobs.values()) > self._capacity:
                self._assign(owner, [])
                raise Busy
            for task in tasks:
                if task.key not in self._jobs:
                    self._jobs[task.key] = Job(task, finished=task.key in results, result=results.get(task.key))
            jobs = [self._jobs[task.key] for task in tasks]
            self._assign(owner, jobs)
            return jobs

    def knows(self, task: Task) -> bool:
        """Whether asking for it would start no new work."""
        return task.key in self._jobs or task.key in self._cache

    def find(self, task: Task) -> Job | None:
        """Its job, if it is wanted or done. This asks for nothing."""
        if job := self._jobs.get(task.key):
            return job
        content = self._cache.get(task.key)
        return None if content is None else Job(task, finished=True, result=decode(content))

    def is_current(self, owner: str, sequence: int) -> bool:
        state = self._owners.get(owner)
        return state is not None and state.sequence == sequence

    def wait(self, condition: Callable[[], bool], timeout: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._closed.is_set() or condition(), timeout)

    def place(self, job: Job) -> int:
        """In its lane's queue, from 1; 0 once it runs."""
        with self._changed:
            waiting = self._waiting(self._lane(job))
            return waiting.index(job) + 1 if job in waiting else 0

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        self._first_start_over.set()
        for worker in self.workers:
            worker.stop()
        for thread in self._threads:
            thread.join(5)
        self._cache.close()

    def _assign(self, owner: str, jobs: list[Job]) -> None:
        state = self._owners[owner]
        if jobs == state.jobs:
            return
        for job in set(state.jobs) - set(jobs):
            job.watchers.discard(owner)
            if not job.watchers:
                del self._jobs[job.task.key]
        for job in jobs:
            job.watchers.add(owner)
        state.jobs = jobs
        self._changed.notify_all()

    def _expire(self) -> None:
        oldest = time.monotonic() - self._lease
        for owner in [owner for owner, state in self._owners.items() if state.seen < oldest]:
            self._assign(owner, [])
            del self._owners[owner]

    def _lane(self, job: Job) -> int:
        return _DRIVERS if job.task.drives else _QUICK if self._has_quick_lane and job.quick else _SLOW

    def _waiting(self, lane: int) -> list[Job]:
        jobs = [j for j in self._jobs.values() if j.started is None and not j.finished and self._lane(j) == lane]
        return sorted(jobs, key=lambda job: (job.task.optional, min(self._owners[o].served for o in job.watchers)))

    def _serve(self, worker: Worker, quick: bool) -> None:
        # A server's workers outnumber its cores, so one compiles the kernels first. A batch has a core for each.
        if self._has_quick_lane and worker is not self.workers[0]:
            self._first_start_over.wait()
        while not self._closed.is_set():
            if worker not in self._ready or not worker.is_alive():
                self._restart(worker)
                continue
            if not worker.has_room():
                self._closed.wait(1)
                continue
            with self._changed:
                job = self._take(_QUICK if quick else _SLOW)
                others = any(other is not job and not other.finished for other in self._jobs.values())
            if job is not None:
                self._run(worker, job, threads=1 if quick or others else self._cores)

    def _drive(self, driver: Driver) -> None:
        while not self._closed.is_set():
            with self._changed:
                job = self._take(_DRIVERS)
            if job is not None:
                self._run(driver, job, threads=1)

    def _take(self, lane: int) -> Job | None:
        """Starts the lane's next job, or waits a moment for one."""
        self._expire()
        waiting = self._waiting(lane)
        if not waiting:
            self._changed.wait(0.5)
            return None
        job = waiting[0]
        job.started, job.progress = time.monotonic(), 0.0
        for owner in job.watchers:
            self._owners[owner].served = job.started
        return job

    def _restart(self, worker: Worker) -> None:
        if worker in self._ready and worker.has_room():
            log.warning("a worker was lost; starting another")
        self._ready.discard(worker)
        try:
            worker.start()
        except WorkerLost as error:
            if str(error) != self.trouble and not self._closed.is_set():
                log.error("%s", error)
            self.trouble = str(error)
        else:
            self.trouble, self.has_been_ready = "", True
            self._ready.add(worker)
        self._first_start_over.set()
        self._closed.wait(0 if worker in self._ready else 2)

    def _run(self, worker: Worker | Driver, job: Job, threads: int) -> None:
        began, quick = time.monotonic(), self._lane(job) == _QUICK
        limit = min(self._time_limit, _QUICK_LANE_PATIENCE) if quick else self._time_limit

        def watch(progress: float | Step | None) -> bool:
            if isinstance(progress, Step):
                job.interim, progress = progress, progress.share
            if progress is not None:
                job.progress = progress
                with self._changed:
                    self._expire()
            return bool(job.watchers) and not self._closed.is_set() and time.monotonic() - began < limit

        outcome: bytes | Failure | None
        try:
            outcome = worker.run(job.task.message, threads, watch)
        except WorkerLost as error:
            job.attempts += 1
            advice = "It may have run out of memory; try a coarser grid."
            outcome = Failure("", f"The job failed twice: {error}. {advice}") if job.attempts > 1 else None
        elapsed = time.monotonic() - began
        if outcome is None and elapsed >= self._time_limit:
            easier = "h or τ" if job.task.problem.tolerance is None else "the tolerance"
            remedy = "Free fewer numbers, or run `fracheat fit`" if job.task.drives else f"Raise {easier}"
            outcome = Failure("", f"Stopped at this server's limit of {self._time_limit:g} s. {remedy}.")
        result = decode(outcome) if isinstance(outcome, bytes) else None
        with self._changed:
            job.demoted |= elapsed >= limit
            job.started, job.finished, job.result = None, outcome is not None, result
            job.failure = outcome if isinstance(outcome, Failure) else None
            self._changed.notify_all()
        if isinstance(outcome, bytes):
            self._cache.put(job.task.key, outcome)
        level = logging.INFO if elapsed > 5 else logging.DEBUG
        ending = "done" if result is not None else job.failure or "stopped"
        log.log(level, "%s %s: %s after %.2f s", job.task.function, job.task.key[:8], ending, elapsed)
