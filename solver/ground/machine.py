"""What this process may use: cores, memory and a cache directory. A container's limits count."""

import math
import os
from functools import cache
from pathlib import Path

import platformdirs
import psutil

_CGROUP = Path("/sys/fs/cgroup")


def _limits(*files: str) -> list[float]:
    """The positive numbers in these control files; none where there is no limit."""
    try:
        numbers = [float(word) for name in files for word in (_CGROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []
    return numbers if all(value > 0 for value in numbers) else []


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _limits("cpu.max") or _limits("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")
    return max(1, min(cores, math.floor(quota[0] / quota[1]))) if quota else cores


@cache  # asking the system takes as long as a small solve
def usable_memory() -> float:
    """In bytes."""
    return min([psutil.virtual_memory().total, *_limits("memory.max"), *_limits("memory/memory.limit_in_bytes")])


def cache_directory() -> Path:
    return Path(os.environ.get("FRACHEAT_CACHE_DIR") or platformdirs.user_cache_dir("fracheat")).expanduser()
