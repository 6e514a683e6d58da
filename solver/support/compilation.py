"""Numba compilation, and the choice between one thread and several."""

import os
import threading
import types
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event

from fracheat.solver.support.machine import usable_cores

# Reordering lets sums vectorise. The other fast-math flags would compile away the checks for NaN.
_FAST_MATH = ("reassoc", "contract", "nsz")
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_POINTS_PER_THREAD = 8192  # on fewer, waking a thread costs more than it saves

_thread_limit = min(usable_cores(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
# Numba's fallback threading layer aborts the process if two threads enter parallel code at once.
_parallel_turn = threading.Lock()


def limit_threads(count: int) -> None:
    global _thread_limit
    _thread_limit = max(1, min(count, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]


def threads_for(points: int) -> int:
    """Return the number of threads that pays on so many points."""
    return max(1, min(_thread_limit, points // _POINTS_PER_THREAD))


def threads_for_sweeps(points: int) -> int:
    """Return the number of threads that pays for a loop with only a few operations a point."""
    return threads_for(points // 4)


def kernel(function: Callable[..., Any], parallel: bool = False) -> Any:
    """Return the function compiled by Numba, and cached on disk where that is possible."""
    # Numba's cache goes by the name and the function's own file. But options and imported constants are compiled in.
    constants = {name: value for name, value in function.__globals__.items() if isinstance(value, int | float)}
    named = types.FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__)
    named.__qualname__ += f"_{zlib.crc32(repr((_OPTIONS, _FAST_MATH, parallel, constants)).encode()):08x}"
    compiler = partial(numba.njit, parallel=parallel, fastmath=set(_FAST_MATH), **_OPTIONS)
    try:
        return compiler(cache=True)(named)
    except RuntimeError:  # nowhere to write the cache: compile in every process
        return compiler()(named)


def threaded_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `prange` loop over `parts`, its first argument, twice: for one part, and for a thread each."""
    serial, parallel = kernel(function), kernel(function, parallel=True)

    def run(parts: int, *arguments: Any) -> Any:
        if parts == 1:
            return serial(parts, *arguments)
        with _parallel_turn:
            return parallel(parts, *arguments)

    return run


def on_compiling(tell: Callable[[bool], object]) -> None:
    """Call `tell` with True when compiling begins and False when it ends. Loading from the cache does not count."""

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                tell(True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if not self.depth:
                tell(False)

    event.register("numba:compile", Listener())


if hasattr(os, "register_at_fork"):  # OpenMP does not survive a fork
    os.register_at_fork(after_in_child=lambda: limit_threads(1))
