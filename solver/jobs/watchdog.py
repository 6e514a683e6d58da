"""Tell a hung process from one that is slow, or starved of CPU time, and end it."""

import contextlib
import logging
import subprocess
import threading
import time

import psutil

_LOOK_EVERY = 0.5  # seconds
# These count looks, not seconds, so that no time passes while the server itself is suspended.
_UNRESPONSIVE_AFTER, _HUNG_AFTER = 3, 20
_WANTS_TO_RUN = psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP

log = logging.getLogger("fracheat")


class Watchdog:
    """Kills a process that stays stopped, or owes a reply and neither uses CPU time nor waits for a core or a disk.

    Its children count as part of it. The watching thread ends with the process.
    """

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self.owes_reply = True
        self.has_killed = False
        self._process, self._still_looks, self._cpu_time = process, 0, -1.0
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def is_unresponsive(self) -> bool:
        return self._still_looks >= _UNRESPONSIVE_AFTER

    def _watch(self) -> None:
        while self._process.poll() is None:
            time.sleep(_LOOK_EVERY)
            with contextlib.suppress(psutil.Error, OSError):  # one has just ended, or descriptors have run out
                self._look(psutil.Process(self._process.pid))
        self._still_looks = 0

    def _look(self, own: psutil.Process) -> None:
        status = own.status()
        is_still = status == psutil.STATUS_STOPPED or (self.owes_reply and not self._is_working(own))
        self._still_looks = self._still_looks + 1 if is_still else 0
        if self._still_looks == _HUNG_AFTER:
            seconds = _HUNG_AFTER * _LOOK_EVERY
            log.warning("worker %d is hung: it has been %s for %g s; replacing it", own.pid, status, seconds)
            self.has_killed = True
            children = own.children(recursive=True)
            self._process.kill()
            for child in children:
                child.kill()

    def _is_working(self, own: psutil.Process) -> bool:
        if own.status() in _WANTS_TO_RUN:  # the usual case, which needs no search through all processes
            return True
        family = [own, *own.children(recursive=True)]
        before, self._cpu_time = self._cpu_time, sum(sum(member.cpu_times()[:2]) for member in family)
        threads = [psutil.Process(thread.id) for thread in own.threads()] if psutil.LINUX else []
        return self._cpu_time != before or any(member.status() in _WANTS_TO_RUN for member in family + threads)
