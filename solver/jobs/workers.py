"""Where tasks run. `Worker` is the whole interface; `LocalWorker` is a warm process on this machine."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Protocol

from fracheat.solver.fitting.outcome import Step
from fracheat.solver.jobs.task import Failure

_GRACE = 3.0  # seconds that a cancelled task gets to stop by itself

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


class Worker(Protocol):
    def start(self) -> None:
        """Return once it can take a task. May be called again after a loss."""

    def is_alive(self) -> bool: ...

    def has_room(self) -> bool:
        """A cluster's workers come and go, so not every slot for it is in use."""

    def run(self, message: str, threads: int, watch: Callable[[float | None], bool]) -> bytes | Failure | None:
        """`watch` is called often, with the share that is done when that is news, and returns False to cancel."""

    def stop(self) -> None:
        """For good. May be called from another thread."""


class Driver(Protocol):
    """Runs, in the calling thread, a task that only hands out others."""

    def run(self, message: str, threads: int, watch: Callable[[Step | None], bool]) -> bytes | Failure | None: ...


class LocalWorker:
    """A plain subprocess. Forking would break OpenMP, and multiprocessing would import the dashboard into it."""

    def __init__(self, background: bool) -> None:
        self._background = background
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False
        self._lock = threading.Lock()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def start(self) -> None:
        self._kill()
        command = [
            sys.executable,
            "-P",
            "-m",
            "fracheat.solver.jobs.worker_process",
            *["--background"] * self._background,
        ]
        with self._lock:
            if self._stopped:
                raise WorkerLost("the server is stopping")
            try:
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _QUIET_THREADS
                )
            except OSError as error:
                raise WorkerLost(f"a worker process could not start: {error}") from None
        if self._background and hasattr(os, "setpriority"):
            with contextlib.suppress(OSError):  # from here, so that its imports are in the background too
                os.setpriority(os.PRIO_PROCESS, self._process.pid, 15)
        self._replies: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()
        if self._replies.get() != ("ready",):
            raise WorkerLost("a worker process could not start")

    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def has_room(self) -> bool:
        return True

    def run(self, message: str, threads: int, watch: Callable[[float | None], bool]) -> bytes | Failure | None:
        self._send("run", message, threads)
        deadline = None
        while True:
            try:
                kind, *details = self._replies.get(timeout=0.02)
            except queue.Empty:
                kind, details = "progress", [None]
            if kind == "outcome":
                return details[0]
            if kind == "gone":
                self._kill()
                raise WorkerLost("its worker process died")
            if not watch(details[0]) and deadline is None:
                self._send("cancel")
                deadline = time.monotonic() + _GRACE
            if deadline is not None and time.monotonic() > deadline:
                self._kill()
                return None

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
        self._kill()

    def _send(self, *message: Any) -> None:
        assert self._process is not None and self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # if it is dead, the relay says so
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _kill(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            self._process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()


def _relay(pipe: IO[bytes], replies: queue.SimpleQueue[tuple[Any, ...]]) -> None:
    # Only our own child writes to this pipe, so unpickling is safe.
    with pipe, contextlib.suppress(Exception):
        while True:
            replies.put(pickle.load(pipe))
    replies.put(("gone",))
