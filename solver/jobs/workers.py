"""Where tasks run. `Worker` is the whole interface; `LocalWorker` is a warm process on this machine."""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, Protocol

import psutil

from fracheat.solver.fitting.summary import FitProgress
from fracheat.solver.jobs.failure import NO_ROOM, Failure, Overrun
from fracheat.solver.jobs.messages import (
    Answer,
    Compiling,
    Finished,
    FromChild,
    Question,
    Ready,
    Signal,
    StartTask,
    TaskOutcome,
    ToChild,
)
from fracheat.solver.jobs.spool import Spool
from fracheat.solver.jobs.watchdog import Watchdog
from fracheat.solver.support.errors import Cancelled

_GRACE, _LONGEST_GRACE = 1.0, 30.0  # seconds of CPU, and of the clock, that a cancelled task gets to stop by itself
_LOOK_EVERY = 0.02  # seconds, in which a process can take some 50 MB
_ACCOUNT_EVERY = 0.25  # seconds; the system counts CPU time in steps of 10 ms
_MOST_KEPT = 400 * 10**6  # bytes that jobs may leave behind in a process before it is replaced
BACKGROUND = 10  # a priority, which leaves a job a tenth of a core that it shares with a picture or another program

# Idle threads must leave the cores to other workers. But a short spin bridges the gap between two kernels, where
# waking a thread would cost more than it saves.
_QUIET_THREADS = {
    "OMP_WAIT_POLICY": "PASSIVE",
    "GOMP_SPINCOUNT": "3000",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}


class WorkerLost(Exception):
    """The worker died, or cannot be reached."""

    advice = "It may have run out of memory; try a coarser grid."


class WorkerHung(WorkerLost):
    advice = "Try again; the server's log has the details."


@dataclass(frozen=True)
class Waited:
    """So much of the time that has passed was not the job's own; by default, all of it since the last report."""

    seconds: float | None = None


Report = float | FitProgress | Waited | None  # a float is the share that is done
Watch = Callable[[Report], bool]  # returns whether the task is still wanted


class Worker(Protocol):
    def start(self) -> None:
        """Return once it can take a task. May be called again after a loss."""

    def is_alive(self) -> bool: ...

    def has_room(self) -> bool:
        """Return whether it may be given a task. A cluster's workers come and go, so not all its slots are in use."""

    def run(self, message: str | bytes, threads: int, watch: Watch) -> TaskOutcome:
        """Return the outcome of the task with this message. `watch` is called often, and returns False to cancel."""

    def rest(self) -> None:
        """Give up its memory, until the next `start`."""

    def stop(self) -> None:
        """End it for good. This may be called from another thread."""


class LocalWorker:
    """A plain subprocess. Forking would break OpenMP, and multiprocessing would import the dashboard into it.

    `arguments` go to worker_process.py, and a job may add `memory_mb` to what the process holds. A planner has an
    `answerer` for its questions, which may raise Cancelled.

    Linux may share the cores among sessions first, and only then among a session's processes by their priority. A
    worker with its `own_session` competes with other programs for itself, and not from the server's single share.
    """

    def __init__(
        self,
        *arguments: str,
        priority: int = 0,
        own_session: bool = False,
        memory_mb: float = math.inf,
        answerer: Callable[[Question, Watch], Any] | None = None,
    ) -> None:
        self._arguments, self._priority, self.memory_mb, self._answerer = arguments, priority, memory_mb, answerer
        self._process: subprocess.Popen[bytes] | None = None
        self._watchdog: Watchdog | None = None
        self._own_session, self._stopped = own_session, False
        self._lock = threading.Lock()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self) -> None:
        self.rest()
        command = [sys.executable, "-P", "-m", "fracheat.solver.jobs.worker_process", *self._arguments]
        with self._lock:
            if self._stopped:
                raise WorkerLost("the server is stopping")
            try:
                self._process = _spawn(command, self._own_session)
            except OSError as error:
                raise WorkerLost(f"a worker process could not start: {error}") from None
        watchdog = self._watchdog = Watchdog(self._process)
        _lower_priority(self._process.pid, self._priority)  # from here, so that it holds for its imports too
        self._replies: queue.SimpleQueue[FromChild] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()
        first = self._replies.get()
        watchdog.owes_reply = False
        with contextlib.suppress(psutil.Error):
            if isinstance(first, Ready):
                self._gauge = psutil.Process(first.pid)  # on Windows, the child may be only a launcher
                self._memory_at_start = self._memory()
                return
        raise WorkerLost("a worker process could not start")

    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def has_room(self) -> bool:
        return self._watchdog is None or not self._watchdog.is_unresponsive

    def run(self, message: str | bytes, threads: int, watch: Watch) -> TaskOutcome:
        try:
            if (before := self._memory()) > self._memory_at_start + _MOST_KEPT:
                self.start()
                before = self._memory()
                watch(Waited())
            self._expect_reply(True)
            return self._follow(StartTask(message, threads), watch, before)
        except psutil.Error:
            self.rest()
            watch(Waited())  # sending to a hung process may have blocked until now
            if self._watchdog is not None and self._watchdog.has_killed:
                raise WorkerHung("its worker process hung") from None
            raise WorkerLost("its worker process died") from None
        finally:
            self._expect_reply(False)

    def rest(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            self._process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        self.rest()

    def _follow(self, start: StartTask, watch: Watch, memory_before: int) -> TaskOutcome:
        """Start the task, hold it to its memory, and return its outcome.

        Compiling is not the job's doing: it is not counted, and is allowed to finish. Nor is waiting for a core.
        """
        is_compiling, deadlines, clock = False, None, _IdleClock(self._cpu_time)
        self._send(start)
        while True:
            try:
                reply = self._replies.get(timeout=_LOOK_EVERY)
            except queue.Empty:
                reply = None
            if isinstance(reply, Finished):
                return reply.outcome
            if reply is Signal.GONE:
                raise psutil.NoSuchProcess(self._gauge.pid)
            if not is_compiling and (idle := clock.idle_seconds()):
                watch(Waited(idle))
            is_wanted = watch(Waited() if is_compiling else reply if isinstance(reply, float | FitProgress) else None)
            if isinstance(reply, Question) and is_wanted:
                is_wanted = self._answer(reply, watch)
            if isinstance(reply, Question | Compiling):
                clock = _IdleClock(self._cpu_time)
            if not is_wanted and deadlines is None:
                self._send(Signal.CANCEL)
            if is_compiling or isinstance(reply, Compiling):
                is_compiling, memory_before = not isinstance(reply, Compiling) or reply.is_under_way, self._memory()
            elif self._memory() - memory_before > 1e6 * self.memory_mb:
                self.rest()
                return Overrun("", f"Stopped at this server's limit of {self.memory_mb:,} MB of memory.")
            if (not is_wanted and deadlines is None) or (deadlines and is_compiling):
                deadlines = self._cpu_time() + _GRACE, time.monotonic() + _LONGEST_GRACE
            if deadlines and (self._cpu_time() > deadlines[0] or time.monotonic() > deadlines[1]):
                self.rest()
                return None

    def _answer(self, question: Question, watch: Watch) -> bool:
        """Send the answer and return True, unless the job is cancelled meanwhile."""
        assert self._answerer is not None
        self._expect_reply(False)
        try:
            answer = self._answerer(question, watch)
        except Cancelled:
            return False
        finally:
            self._expect_reply(True)
        self._send(Answer(answer))
        return True

    def _expect_reply(self, is_expected: bool) -> None:
        if self._watchdog is not None:
            self._watchdog.owes_reply = is_expected

    def _memory(self) -> int:
        return self._gauge.memory_info().rss

    def _cpu_time(self) -> float:
        return sum(self._gauge.cpu_times()[:2])

    def _send(self, message: ToChild) -> None:
        assert self._process is not None and self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # if it is dead, the relay says so
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()


def is_unresponsive(worker: Worker) -> bool:
    """Return whether the worker seems hung. A cluster's workers are watched on their own machines."""
    return isinstance(worker, LocalWorker) and not worker.has_room()


class _IdleClock:
    """Measures the time for which a process did not run, since it was stopped or others had the cores."""

    def __init__(self, cpu_time: Callable[[], float]) -> None:
        self._cpu_time, self._then, self._used = cpu_time, time.monotonic(), cpu_time()

    def idle_seconds(self) -> float:
        """Return the idle seconds since the last report; 0 if that was too recent to tell."""
        if (passed := time.monotonic() - self._then) < _ACCOUNT_EVERY:
            return 0.0
        before, self._used, self._then = self._used, self._cpu_time(), self._then + passed
        return max(passed - (self._used - before), 0.0)


def _spawn(command: list[str], own_session: bool) -> subprocess.Popen[bytes]:
    """Return a child process that ignores Ctrl-C from its start. That reaches the whole group; the parent decides."""
    pipe, environment = subprocess.PIPE, os.environ | _QUIET_THREADS
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, creationflags=flags)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # the child inherits this thread's
    try:
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, start_new_session=own_session)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _lower_priority(pid: int, priority: int) -> None:
    with contextlib.suppress(OSError, psutil.Error):
        if priority and sys.platform == "win32":
            psutil.Process(pid).nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        elif priority:
            psutil.Process(pid).nice(min(os.nice(0) + priority, 19))


def _relay(pipe: IO[bytes], replies: queue.SimpleQueue[FromChild]) -> None:
    # Only our own child writes to this pipe, so unpickling is safe.
    with pipe, contextlib.suppress(Exception):
        while True:
            reply = pickle.load(pipe)
            replies.put(Finished(_spooled(pipe)) if reply is Signal.FILE else reply)
    replies.put(Signal.GONE)


def _spooled(pipe: IO[bytes]) -> Spool | Failure:
    chunks = iter(lambda: pickle.load(pipe), b"")
    try:
        return Spool(chunks)
    except OSError:
        for _ in chunks:
            pass
        return NO_ROOM
