"""Keep BLAS to one thread for a while.

NumPy and SciPy each bring their own pool, whose idle threads spin. Where small products and factorisations take turns,
the pools fight for the cores, and a solve can be thirty times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_turn, _limit = threading.Lock(), ExitStack()
_users = 0


@cache
def _pools() -> list[Any]:
    import scipy.linalg  # noqa: F401 - its pool must be loaded to be found

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is the whole process's, so the last thread to leave lifts it."""
    global _users
    with _turn:
        if not _users:
            for pool in _pools():
                if (threads := pool.num_threads) != 1:
                    _limit.callback(pool.set_num_threads, threads)
                    pool.set_num_threads(1)
        _users += 1
    try:
        yield
    finally:
        with _turn:
            _users -= 1
            if not _users:
                _limit.close()
