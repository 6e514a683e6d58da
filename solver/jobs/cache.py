"""Results on disk, across restarts. The cache is a convenience: any trouble with it is a miss."""

import hashlib
import logging
import shutil
import sqlite3
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import diskcache

_MOST_TIMEOUTS = 3
_RETRY_AFTER = 10.0  # seconds without a cache, after it could not be opened

log = logging.getLogger("fracheat")


class _BytesOnly(diskcache.Disk):
    """diskcache would unpickle whatever a row claims to be a pickle."""

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> Any:
        if mode not in (diskcache.core.MODE_RAW, diskcache.core.MODE_BINARY):
            raise ValueError("not a stored result")
        return super().fetch(mode, filename, value, read)

    def get(self, key: Any, raw: bool) -> Any:
        return key


class ResultCache:
    def __init__(self, directory: Path, size_limit: int) -> None:
        self._directory = directory
        self._size_limit = size_limit
        self._store: diskcache.Cache | None = None
        self._next_attempt = 0.0
        self._timeouts = 0
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        stored = self._use(lambda store: store.get(key))
        if isinstance(stored, bytes) and stored[:32] == _checksum(key, stored[32:]):
            return stored[32:]
        return None

    def __contains__(self, key: str) -> bool:
        return bool(self._use(lambda store: key in store))

    def put(self, key: str, content: bytes) -> None:
        def write(store: diskcache.Cache) -> None:
            store.set(key, _checksum(key, content) + content)
            self._timeouts = 0
            if store.volume() > self._size_limit:
                store.cull()

        if len(content) < self._size_limit / 4:
            self._use(write)

    def close(self) -> None:
        with self._lock:
            if self._store is not None:
                self._store.close()

    def _use(self, action: Callable[[diskcache.Cache], Any]) -> Any:
        try:
            store = self._open()
            return None if store is None else action(store)
        except ValueError:
            return None  # a bad entry is overwritten once it has been computed again
        except diskcache.Timeout as error:
            # That is how diskcache reports a read-only database too, so it cannot be put down to a busy one for ever.
            self._timeouts += 1
            if self._timeouts >= _MOST_TIMEOUTS:
                self._start_over(error)
            return None
        except Exception as error:
            self._start_over(error)
            return None

    def _open(self) -> diskcache.Cache | None:
        with self._lock:
            if self._store is None and time.monotonic() >= self._next_attempt:
                self._directory.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._store = diskcache.Cache(
                    str(self._directory),
                    timeout=0.5,
                    disk=_BytesOnly,
                    size_limit=self._size_limit,
                    cull_limit=0,
                    eviction_policy="least-recently-used",
                )
            return self._store

    def _start_over(self, error: Exception) -> None:
        """Emptying it mends a corrupt cache and a full disk alike."""
        log.warning("the result cache failed and is being reset: %r", error)
        with self._lock:
            was_open, self._store = self._store is not None, None
            corrupt = isinstance(error, sqlite3.DatabaseError) and not isinstance(error, sqlite3.OperationalError)
            self._next_attempt = time.monotonic() + (0 if was_open or corrupt else _RETRY_AFTER)
            shutil.rmtree(self._directory, ignore_errors=True)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.blake2b(content, key=key.encode()[:64], digest_size=32).digest()
