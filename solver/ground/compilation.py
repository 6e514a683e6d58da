"""Numba compilation, and the choice between one thread and several."""

import os
import threading
import types
from collections.abc import Callable
from typing import Any

import numba

from fracheat.solver.ground.machine import usable_cores

# Reordering lets sums vectorise. The other fast-math flags would compile away the checks for NaN.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_POINTS_PER_THREAD = 8192  # on fewer, waking a thread costs more than it saves

_thread_limit = min(usable_cores(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
# Numba's fallback threading layer aborts the process if two threads enter parallel code at once.
_parallel_turn = threading.Lock()


def limit_threads(count: int) -> None:
    global _thread_limit
    _thread_limit = max(1, min(count, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]


def threads_for(points: int) -> int:
    return max(1, min(_thread_limit, points // _POINTS_PER_THREAD))


def threads_for_sweeps(points: int) -> int:
    """For loops with only a few operations a point."""
    return threads_for(points // 4)


def kernel(function: Callable[..., Any], parallel: bool = False) -> Any:
    try:
        return numba.njit(cache=True, parallel=parallel, **_OPTIONS)(function)
    except RuntimeError:  # nowhere to write the cache: compile in every process
        return numba.njit(parallel=parallel, **_OPTIONS)(function)


def threaded_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `prange` loop over `parts`, its first argument, twice: for one part, and for a thread each."""
    twin = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    twin.__qualname__ += "_parallel"  # Numba's cache goes by name
    serial, parallel = kernel(function), kernel(twin, parallel=True)

    def run(parts: int, *arguments: Any) -> Any:
        if parts == 1:
            return serial(parts, *arguments)
        with _parallel_turn:
            return parallel(parts, *arguments)

    return run


if hasattr(os, "register_at_fork"):  # OpenMP does not survive a fork
    os.register_at_fork(after_in_child=lambda: limit_threads(1))
