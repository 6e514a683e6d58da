"""Run tasks on a Dask cluster, behind the same interface as a local worker.

Dask cannot stop a task that has started. So the task hands its work to a local worker, which can be stopped and held
to its memory. It watches a variable on Dask's scheduler, which the sender deletes to cancel it, and reports its
progress through another. Results come back in memory: no disk is shared.
"""

import contextlib
import logging
import threading
import time
import uuid
from typing import Any

import distributed

from fracheat.solver.jobs.failure import NO_ROOM, MachineFailure
from fracheat.solver.jobs.messages import TaskOutcome
from fracheat.solver.jobs.spool import Download, Spool
from fracheat.solver.jobs.task import numerics_version
from fracheat.solver.jobs.workers import LocalWorker, Report, Waited, Watch, WorkerLost

_CONNECT_TIMEOUT = 5
_REPLY_TIMEOUT = 20  # seconds; the scheduler falls silent while it imports fracheat for its first task
_CHECK_EVERY = 0.25
_WAITING = -1.0  # in place of the progress, until the task has a thread

_own = threading.local()  # on a Dask worker, each thread's process


class Cluster:
    """The connection that all slots share. It knows how many threads the cluster has just now."""

    def __init__(self, address: str, reserve_for_quick: bool) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what is reported here
        self.client: Any = None
        self.threads = 0
        self._address = address
        self._reserve_for_quick = reserve_for_quick
        self._trouble = ""
        self._checked = 0.0
        self._closed = False
        self._lock = threading.Lock()

    def slots(self, quick: bool) -> int:
        """Return how many jobs a lane may run. Long jobs leave a quarter of the threads, or one, to quick ones."""
        reserved = max(self.threads // 4, 1) if self._reserve_for_quick and not quick and self.threads > 1 else 0
        return self.threads - reserved

    def check(self, wait: bool) -> str:
        """Return what is wrong, or "". This asks the cluster at most once a second, and connects if `wait` allows."""
        if self._lock.acquire(blocking=wait):
            try:
                if time.monotonic() - self._checked > 1 and not self._closed and (wait or self.client is not None):
                    self._trouble = self._survey()
                    self._checked = time.monotonic()
            finally:
                self._lock.release()
        return "the server is stopping" if self._closed else self._trouble

    def close(self) -> None:
        self._closed = True
        self._disconnect()

    def _survey(self) -> str:
        try:
            if self.client is None:
                self.client = distributed.Client(self._address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
            if self.client.status != "running":
                raise OSError("the connection was lost")
            self.threads = sum(self.client.sync(self.client.scheduler.ncores, callback_timeout=_REPLY_TIMEOUT).values())
        except Exception as error:
            self._disconnect()
            reason = str(error).partition("\n")[0] or type(error).__name__
            return f"The Dask scheduler at {self._address} cannot be reached ({reason}). Check FRACHEAT_SCHEDULER."
        return "" if self.threads else f"The Dask scheduler at {self._address} has no workers."

    def _disconnect(self) -> None:
        client, self.client, self.threads = self.client, None, 0
        if client is not None:
            with contextlib.suppress(Exception):
                client.close(timeout=2)


class ClusterWorker:
    """One slot: it takes tasks while its index is below the number of slots that its lane has."""

    def __init__(self, cluster: Cluster, index: int, quick: bool, memory_mb: float) -> None:
        self._cluster, self._index, self._quick, self._memory_mb = cluster, index, quick, memory_mb

    def start(self) -> None:
        if trouble := self._cluster.check(wait=True):
            raise WorkerLost(trouble)

    def is_alive(self) -> bool:
        return not self._cluster.check(wait=False)

    def has_room(self) -> bool:
        return self._index < self._cluster.slots(self._quick)

    def run(self, message: str | bytes, threads: int, watch: Watch) -> TaskOutcome:
        client, name = self._cluster.client, f"fracheat-{uuid.uuid4().hex}"
        try:
            wanted, progress = (distributed.Variable(f"{name}-{part}", client) for part in ("wanted", "progress"))
            wanted.set(True, callback_timeout=_REPLY_TIMEOUT)
            progress.set(_WAITING, callback_timeout=_REPLY_TIMEOUT)
            arguments = message, name, numerics_version(), self._memory_mb
            future = client.submit(_perform_remotely, *arguments, key=name, priority=int(self._quick))
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            try:
                while not done.wait(_CHECK_EVERY):
                    if not self.is_alive():
                        raise OSError("the connection was lost")
                    share = progress.get(timeout=_REPLY_TIMEOUT, callback_timeout=_REPLY_TIMEOUT)
                    if not watch(Waited() if share == _WAITING else share):
                        return None
                outcome = future.result(timeout=60)
            finally:
                wanted.delete()
                progress.delete()
                future.release()
        except Exception as error:
            raise WorkerLost(f"the Dask cluster could not run it ({type(error).__name__}: {error})") from None
        try:
            return Spool(outcome.chunks()) if isinstance(outcome, Download) else outcome
        except OSError:
            return NO_ROOM

    def rest(self) -> None:
        pass

    def stop(self) -> None:
        self._cluster.close()


def _perform_remotely(message: str, name: str, version: str, memory_mb: float) -> TaskOutcome | Download:
    if version != numerics_version():
        return MachineFailure("", "A Dask worker has another version of fracheat. Install the same one everywhere.")
    client = distributed.get_client()
    wanted, progress = (distributed.Variable(f"{name}-{part}", client) for part in ("wanted", "progress"))
    last_check, share, is_wanted = time.monotonic(), 0.0, True

    def watch(report: Report) -> bool:
        nonlocal last_check, share, is_wanted
        share = report if isinstance(report, float) else share
        if is_wanted and time.monotonic() - last_check > _CHECK_EVERY:
            try:
                wanted.get(timeout=0.1)
            except TimeoutError:
                progress.delete()
                is_wanted = False
            else:
                progress.set(_WAITING if isinstance(report, Waited) else share)
            last_check = time.monotonic()
        return is_wanted

    if not hasattr(_own, "worker"):
        _own.worker = LocalWorker("solver")
    _own.worker.memory_mb = memory_mb
    if not _own.worker.is_alive():
        _own.worker.start()
    outcome = _own.worker.run(message, 1, watch)  # Dask gives each core a task of its own
    return Download(list(outcome.chunks())) if isinstance(outcome, Spool) else outcome
