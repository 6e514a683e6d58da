"""What this process may use: cores, memory, descriptors and a cache directory. A container's limits count."""

import contextlib
import math
import os
import sys
from functools import cache
from pathlib import Path
from typing import BinaryIO

import platformdirs
import psutil

_CGROUP, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_DESCRIPTORS = 4096  # as many as are of any use


def _groups(controller: str) -> list[Path]:
    """Return our control group and all above it, as each may set a limit. Version 2 has the controller ""."""
    try:
        lines = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        lines = []
    own = next((line[2] for line in lines if len(line) == 3 and controller in line[1].split(",")), "/")
    names = [name for name in own.split("/") if name]
    return [_CGROUP.joinpath(controller, *names[:depth]) for depth in range(len(names) + 1)]


def _limits(controller: str, *files: str) -> list[list[float]]:
    """Return the numbers in these control files, for each group that has a limit."""
    found = []
    for group in _groups(controller):
        with contextlib.suppress(OSError, ValueError):
            found.append([float(word) for name in files for word in (group / name).read_text().split()])
    return [numbers for numbers in found if numbers and min(numbers) > 0]


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = _limits("", "cpu.max") + _limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return max(1, min([cores, *(math.floor(quota / period) for quota, period in quotas)]))


@cache  # asking the system takes as long as a small solve
def usable_memory() -> float:
    """Return the memory in bytes. `memory.high` counts as a limit, since past it a group is slowed to a crawl."""
    limits = _limits("", "memory.max") + _limits("", "memory.high") + _limits("memory", "memory.limit_in_bytes")
    return min([psutil.virtual_memory().total, *(limit for limit, *_ in limits)])


def usable_descriptors() -> int:
    """Return how many files may be open. The soft limit is raised first, as it is only 256 on macOS."""
    if sys.platform == "win32":
        return 512  # what `select` can watch
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft, hard = (_DESCRIPTORS if n == resource.RLIM_INFINITY else n for n in limits)
    wanted = min(hard, _DESCRIPTORS)
    if soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, limits[1]))
            return wanted
    return soft


def cache_directory() -> Path:
    return Path(os.environ.get("FRACHEAT_CACHE_DIR") or platformdirs.user_cache_dir("fracheat")).expanduser()


def private_stdin() -> BinaryIO:
    """Return standard input under another descriptor, with the null device in its place.

    On Windows, loading a library can query standard input, and hangs if a thread is blocked in reading that.
    """
    stream = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return stream
