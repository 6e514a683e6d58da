"""The program that a local worker runs: tasks in on standard input, progress and results out on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import Any

from fracheat.solver.ground.compilation import limit_threads
from fracheat.solver.jobs.task import Cancelled, perform
from fracheat.solver.jobs.warm_up import warm_up, warm_up_samples, warm_up_threads

_REPORT_EVERY = 0.1


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent decides
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not corrupt the replies
    tasks: queue.SimpleQueue[tuple[str, int, threading.Event]] = queue.SimpleQueue()

    def send(*message: Any) -> None:
        pickle.dump(message, replies)
        replies.flush()

    def listen() -> None:
        cancelled = threading.Event()
        try:
            while True:
                kind, *details = pickle.load(sys.stdin.buffer)
                if kind == "cancel":
                    cancelled.set()
                else:
                    cancelled = threading.Event()
                    tasks.put((details[0], details[1], cancelled))
        finally:
            os._exit(0)  # the pipe closes when the parent ends, however it ends

    threading.Thread(target=listen, daemon=True).start()
    warm_up()
    if "--background" in sys.argv:
        warm_up_threads()
        threading.Thread(target=warm_up_samples, daemon=True).start()
    send("ready")
    while True:
        message, threads, cancelled = tasks.get()
        limit_threads(threads)
        last_report = time.monotonic()

        def progress(done: int, total: int, cancelled: threading.Event = cancelled) -> None:
            nonlocal last_report
            if cancelled.is_set():
                raise Cancelled
            if time.monotonic() - last_report > _REPORT_EVERY:
                last_report = time.monotonic()
                send("progress", done / total)

        send("outcome", perform(message, progress))


if __name__ == "__main__":
    main()
