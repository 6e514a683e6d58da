"""The program that a local worker runs. Its messages come on standard input, and go on standard output.

Its arguments are `solver` and the warm-ups to run first, or `planner` and the modules to import.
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

from fracheat.solver.jobs import fit_work  # noqa: F401 (or the first fit would spend its turn on imports)
from fracheat.solver.jobs.failure import Failure
from fracheat.solver.jobs.messages import Answer, Compiling, Finished, FromChild, Question, Ready, Signal, StartTask
from fracheat.solver.jobs.planner import perform_in_planner
from fracheat.solver.jobs.spool import Download
from fracheat.solver.jobs.task import perform
from fracheat.solver.jobs.warm_up import WARM_UPS
from fracheat.solver.support.compilation import limit_threads, on_compiling
from fracheat.solver.support.machine import private_stdin
from fracheat.solver.support.progress import cancellation, stop_if_cancelled

_REPORT_EVERY = 0.1  # seconds


class _Parent:
    """The pipes to the parent. A thread listens all the time, so that a task can be cancelled."""

    def __init__(self) -> None:
        self._incoming = private_stdin()
        self._outgoing = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a stray print must not corrupt the messages
        self.tasks: queue.SimpleQueue[StartTask] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_report = 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: FromChild | bytes) -> None:
        pickle.dump(message, self._outgoing)
        self._outgoing.flush()

    def send_outcome(self, outcome: bytes | Download | Failure | None) -> None:
        if not isinstance(outcome, Download):
            return self.send(Finished(outcome))
        self.send(Signal.FILE)
        for chunk in outcome.chunks():
            self.send(chunk)
        self.send(b"")

    def ask(self, question: Question) -> Any:
        stop_if_cancelled()
        self.send(question)
        answer = self._answers.get()
        stop_if_cancelled()
        return answer

    def progress(self, done: int, total: int) -> None:
        stop_if_cancelled()
        if time.monotonic() - self._last_report > _REPORT_EVERY:
            self._last_report = time.monotonic()
            self.send(float(done / total))

    def _listen(self) -> None:
        try:
            while True:
                match pickle.load(self._incoming):
                    case StartTask() as start:  # the last task has ended
                        cancellation.clear()
                        self._answers, self._last_report = queue.SimpleQueue(), time.monotonic()
                        self.tasks.put(start)
                    case Answer(value):
                        self._answers.put(value)
                    case Signal.CANCEL:
                        cancellation.set()
                        self._answers.put(None)  # it may be waiting for an answer
        finally:
            os._exit(0)  # the pipe closes when the parent ends, however it ends


def main(role: str, *names: str) -> None:
    parent = _Parent()
    usual = gc.get_threshold()
    gc.set_threshold(100_000)  # importing and compiling would spend a tenth of their time on collecting
    for name in names:
        importlib.import_module(name) if role == "planner" else WARM_UPS[name]()
    gc.freeze()
    gc.set_threshold(*usual)
    on_compiling(lambda is_compiling: parent.send(Compiling(is_compiling)))
    parent.send(Ready(os.getpid()))
    while True:
        message, threads = parent.tasks.get()
        limit_threads(threads)
        if role == "planner":
            parent.send_outcome(perform_in_planner(message, parent.ask, parent.send))
        else:
            parent.send_outcome(perform(str(message), progress=parent.progress))


if __name__ == "__main__":
    main(*sys.argv[1:])
