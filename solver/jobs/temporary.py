"""Temporary files and folders that name their process, so that a later start can delete what a killed one left."""

import contextlib
import os
import shutil
import socket
import tempfile
import zlib
from pathlib import Path

import psutil


def temporary_prefix() -> str:
    """Return the start of the temporary names that belong to this process."""
    return f"{_machine_prefix()}{os.getpid()}-"


def delete_abandoned() -> None:
    """Delete the files of processes that have ended. Call it before making any: a container reuses its process ids."""
    prefix = _machine_prefix()
    with contextlib.suppress(OSError):  # there may be no temporary folder
        for path in Path(tempfile.gettempdir()).glob(f"{prefix}*-*"):
            pid = path.name.removeprefix(prefix).partition("-")[0]
            if pid.isdecimal() and has_ended(int(pid)):
                with contextlib.suppress(OSError):  # another user's
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def has_ended(pid: int) -> bool:
    """Return whether the process that had this id is gone, given that it was not this one."""
    try:
        return pid == os.getpid() or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except (psutil.Error, OverflowError) as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine_prefix() -> str:
    """Machines and containers may share a folder, but not their process ids."""
    return f"fracheat-{zlib.crc32(os.fsencode(socket.gethostname())):08x}-"
