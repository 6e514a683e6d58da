"""Run workbook_process.py within limits, and name the cause if it fails.

Calamine lays a sheet out in full, and aborts if memory runs out. Two cells far apart in a tiny file can take 3 GB,
so it runs in a process of its own.
"""

import contextlib
import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from fracheat.solver.support.errors import ProblemError

_PROGRAM = Path(__file__).with_name("workbook_process.py")
_MAX_BYTES = 400 * 2**20
_MAX_SECONDS = 45  # a million cells take about a third of this
_FAULTS = {
    "large": "is too large when unpacked, or has cells far from its table. Copy the table to a new workbook",
    "locked": "is a workbook with a password; save it without one",
    "damaged": "is a damaged workbook, or an archive or document that is no workbook; save the sheet as CSV",
    "slow": f"took more than {_MAX_SECONDS} s to unpack; try again if the machine was busy, or save the sheet as CSV",
}

_one_at_a_time = threading.Lock()


def unpack(content: bytes, max_cells: int, sheet: str | None) -> list[dict[str, Any]]:
    """Return all sheets, as workbook_process.py describes them. Only `sheet`, or else the visible ones, have `rows`."""
    command = [sys.executable, "-P", str(_PROGRAM), json.dumps([_MAX_BYTES, max_cells, sheet])]
    try:
        with _one_at_a_time, tempfile.TemporaryFile() as source:
            source.write(content)
            source.seek(0)
            with subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
                reply = _reply_of(process)
    except OSError as error:
        raise _not_the_file(error.strerror or str(error)) from None
    if "fault" in reply:
        raise ProblemError("file", _FAULTS[reply["fault"]])
    return reply["sheets"]


def _reply_of(process: subprocess.Popen[bytes]) -> dict[str, Any]:
    deadline = time.monotonic() + _MAX_SECONDS
    while (is_in_time := time.monotonic() < deadline) and _memory_of(process.pid) < _MAX_BYTES:
        with contextlib.suppress(subprocess.TimeoutExpired):
            reply, errors = process.communicate(timeout=0.02)
            if process.returncode == -signal.SIGABRT:  # which is how Rust ends when it is denied memory
                return {"fault": "large"}
            if process.returncode:
                last_words = errors.decode(errors="replace").strip().rpartition("\n")[2][:200]
                raise _not_the_file(last_words or f"it was ended with the status {process.returncode}")
            return json.loads(reply)
    process.kill()
    return {"fault": "large" if is_in_time else "slow"}


def _not_the_file(cause: str) -> ProblemError:
    found = f"is a workbook, and the program that reads those failed ({cause})"
    return ProblemError("file", f"{found}. Try again, or save the sheet as CSV")


def _memory_of(pid: int) -> int:
    """Return the bytes that the process holds, with its children on Windows, where a venv's Python is a launcher.

    Only Linux holds a process to the limit that it sets itself.
    """
    try:
        process = psutil.Process(pid)
        family = [process, *(process.children() if sys.platform == "win32" else [])]
        return sum(member.memory_info().rss for member in family)
    except psutil.Error:
        return 0
