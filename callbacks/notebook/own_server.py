"""The one server behind `fracheat.show`. It is a process of its own, so a busy cell does not stall the page."""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from fracheat.layouts.form import Form
from fracheat.layouts.sharing.shown import FOLDER_VARIABLE, write_shown
from fracheat.solver.jobs.temporary import temporary_prefix

_PATIENCE = 180  # seconds, for it to listen
_GRACE = 15  # seconds, for it to end


class OwnServer:
    def __init__(self) -> None:
        self.holds_exit = False  # a script would end before anybody saw the page
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._owner = threading.Lock(), os.getpid()
        atexit.register(self._at_exit)

    def address_of(self, form: Form) -> str:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self.stop()
                try:
                    self._url = self._start()
                except BaseException:
                    self.stop()
                    raise
            return f"{self._url}#{write_shown(self._folder, form)}"

    def _start(self) -> str:
        self._folder = Path(tempfile.mkdtemp(prefix=temporary_prefix()))
        log, deadline = self._folder / "server.log", time.monotonic() + _PATIENCE
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "fracheat.callbacks.notebook.server_process"],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=os.environ | {FOLDER_VARIABLE: str(self._folder), "PYTHONIOENCODING": "utf-8"},
                start_new_session=True,  # interrupting a cell signals the kernel's whole group
            )
        while True:
            has_ended, text = self._process.poll() is not None, log.read_text("utf-8", "replace")
            if found := re.search(r"fracheat is at (http://\S+)\s", text):
                return found[1]
            if has_ended or time.monotonic() > deadline:
                cause = text.strip().rpartition("\n")[2].removeprefix("fracheat: ") if has_ended else "it took too long"
                raise RuntimeError(f"The dashboard did not start: {cause}")
            time.sleep(0.05)

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE)
            process.kill()
            process.wait()
            shutil.rmtree(self._folder, ignore_errors=True)

    def _at_exit(self) -> None:
        if self._process is None or os.getpid() != self._owner:
            return
        with suppress(KeyboardInterrupt):
            if self.holds_exit and not hasattr(sys, "last_value"):  # which an uncaught exception sets
                print("The dashboard stays open until Ctrl-C.", flush=True)
                while self._process.poll() is None:
                    time.sleep(0.2)
        self.stop()


OWN_SERVER = OwnServer()
