"""The program that a local worker runs: tasks in on standard input, progress and results out on standard output.

Its arguments are `solver` and the warm-ups to run first, or `desk` and the modules to import.
"""

import gc
import importlib
import os
import pickle
import queue
import sys
import threading
import time
from typing import Any

from fracheat.solver.jobs.desk import Queue
from fracheat.solver.jobs.fit_driver import drive_fit
from fracheat.solver.jobs.spool import Download
from fracheat.solver.jobs.task import guarded, perform
from fracheat.solver.jobs.warm_up import WARM_UPS
from fracheat.solver.support.compilation import limit_threads, on_compiling
from fracheat.solver.support.machine import private_stdin
from fracheat.solver.support.progress import cancellation, stop_if_cancelled

_REPORT_EVERY = 0.1


class _Parent:
    def __init__(self) -> None:
        self._orders = private_stdin()
        self._replies = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a stray print must not corrupt the replies
        self.tasks: queue.SimpleQueue[tuple[str | bytes, int]] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_report = 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, kind: str, detail: Any) -> None:
        pickle.dump((kind, detail), self._replies)
        self._replies.flush()

    def send_outcome(self, outcome: Any) -> None:
        if not isinstance(outcome, Download):
            return self.send("outcome", outcome)
        self.send("file", None)
        for chunk in outcome.chunks():
            pickle.dump(chunk, self._replies)
        pickle.dump(b"", self._replies)
        self._replies.flush()

    def ask(self, name: str, *arguments: Any) -> Any:
        stop_if_cancelled()
        self.send("question", (name, arguments))
        answer = self._answers.get()
        stop_if_cancelled()
        return answer

    def progress(self, done: int, total: int) -> None:
        stop_if_cancelled()
        if time.monotonic() - self._last_report > _REPORT_EVERY:
            self._last_report = time.monotonic()
            self.send("news", float(done / total))

    def _listen(self) -> None:
        try:
            while True:
                kind, *details = pickle.load(self._orders)
                if kind == "run":  # the last task has ended
                    cancellation.clear()
                    self._answers, self._last_report = queue.SimpleQueue(), time.monotonic()
                    self.tasks.put((details[0], details[1]))
                    continue
                if kind == "cancel":
                    cancellation.set()
                self._answers.put(details[0] if details else None)
        finally:
            os._exit(0)  # the pipe closes when the parent ends, however it ends


def _at_desk(message: str | bytes, parent: _Parent) -> Any:
    if isinstance(message, str):
        return drive_fit(message, Queue(parent.ask), lambda step: parent.send("news", step))

    def call() -> bytes:
        function, arguments = pickle.loads(message)
        return pickle.dumps(function(Queue(parent.ask), *arguments))

    return guarded(call, message, has_mesh=True)


def main(role: str, *names: str) -> None:
    parent = _Parent()
    usual = gc.get_threshold()
    gc.set_threshold(100_000)  # importing and compiling would spend a tenth of their time on collecting
    for name in names:
        importlib.import_module(name) if role == "desk" else WARM_UPS[name]()
    gc.freeze()
    gc.set_threshold(*usual)
    on_compiling(lambda is_compiling: parent.send("compiling", is_compiling))
    parent.send("ready", os.getpid())
    while True:
        message, threads = parent.tasks.get()
        limit_threads(threads)
        parent.send_outcome(_at_desk(message, parent) if role == "desk" else perform(str(message), parent.progress))


if __name__ == "__main__":
    main(*sys.argv[1:])
