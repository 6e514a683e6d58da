"""Results on disk, across restarts, in a diskcache. The cache is a convenience: any trouble with it is a miss.

diskcache opens a connection for each thread that uses it. So one thread of ours writes, and a few others look up.
An entry's tag is its kind and its checksum.
"""

import contextlib
import errno
import hashlib
import io
import itertools
import logging
import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import diskcache

from fracheat.solver.jobs.cache_folder import (
    delete_database,
    delete_orphans,
    open_stores,
    stored_key,
    take_old_uploads,
)
from fracheat.solver.jobs.spool import CHUNK, Spool

_RESULT, _FILE = b"R", b"F"
_READERS = 4
_PATIENCE = 5.0  # seconds that a caller waits for a lookup or a write
_MOST_UNWRITTEN = 64 * 10**6  # bytes in memory that wait for the disk; beyond that, results are not kept
_ROW_BYTES = 8192  # what a row may add to the database beside its value: a page, and one of an index
_QUIET = 60.0  # seconds between warnings

log = logging.getLogger("fracheat")


class ResultCache:
    def __init__(self, directory: Path, size_limit: int) -> None:
        self._folder, self._size_limit = Path(os.path.expandvars(directory)), size_limit  # as diskcache reads it
        self._reading: diskcache.Cache | None = None
        self._writing: diskcache.Cache | None = None
        self._readers, self._writer = [ThreadPoolExecutor(1) for _ in range(_READERS)], ThreadPoolExecutor(1)
        self._turns = itertools.cycle(self._readers)
        self._lock = threading.Lock()  # for the next two
        self._unwritten: dict[str, bytes | Spool] = {}
        self._used: dict[str, None] = {}  # stored keys that were read since the last write, oldest first
        self._warned = -math.inf
        wait(self._in_writer(self._opened), _PATIENCE)
        self._in_writer(self._tidy)

    def get(self, key: str) -> bytes | Spool | None:
        if (unwritten := self._unwritten.get(key)) is not None:
            return unwritten
        name = stored_key(key)
        value, tag = self._look_up(lambda store: store.get(name, read=True, tag=True)) or (None, None)
        if value is None or not isinstance(tag, bytes):
            return None
        try:
            with io.BytesIO(value) if isinstance(value, bytes) else value as file:
                content = Spool(iter(lambda: file.read(CHUNK), b"")) if tag.startswith(_FILE) else file.read()
            is_sound = tag == _tag(name, content)
        except OSError:
            return None
        if not is_sound:
            self._in_writer(lambda: self._opened().delete(name))
            return None
        with self._lock:
            self._used.pop(name, None)
            self._used[name] = None
        return content

    def __contains__(self, key: str) -> bool:
        return key in self._unwritten or bool(self._look_up(lambda store: stored_key(key) in store))

    def put(self, key: str, content: bytes | Spool) -> None:
        """Return once it is on the disk, or has failed to get there."""
        wait(self.put_later(key, content), _PATIENCE)

    def put_later(self, key: str, content: bytes | Spool) -> list[Future[None]]:
        """Return at once, with the write if one was queued. `get` finds the content meanwhile."""
        with self._lock:
            if sum(len(other) for other in self._unwritten.values() if isinstance(other, bytes)) > _MOST_UNWRITTEN:
                return []
            self._unwritten[key] = content
        return self._in_writer(lambda: self._write_queued(key))

    def close(self) -> None:
        self._in_writer(self._record_use)
        self._in_writer(self._disconnect)
        self._writer.shutdown()
        self._read_from(None)
        for reader in self._readers:
            reader.shutdown()

    def _look_up(self, question: Callable[[diskcache.Cache], Any]) -> Any:
        """Return the answer from a reader's thread, or None if the lookup fails."""
        if (store := self._reading) is None:
            return None
        try:
            answer = next(self._turns).submit(question, store)
        except RuntimeError:  # the process is ending
            return None
        try:
            return answer.result(_PATIENCE)
        except Exception as error:
            answer.cancel()
            if _calls_for_emptying(failure := error):
                self._in_writer(lambda: self._recover(failure) if store is self._reading else None)
            return None

    def _read_from(self, store: diskcache.Cache | None) -> None:
        """Have each reader close its connection to the last store, which no other thread can do."""
        last, self._reading = self._reading, store
        if last is not None:
            with contextlib.suppress(RuntimeError):  # the process is ending
                for reader in self._readers:
                    reader.submit(last.close)

    def _in_writer(self, action: Callable[[], object]) -> list[Future[None]]:
        def guarded() -> None:
            try:
                action()
            except Exception as error:  # a damaged row or setting can make diskcache raise anything
                self._recover(error)

        try:
            return [self._writer.submit(guarded)]
        except RuntimeError:  # the process is ending
            return []

    # The rest runs in the writer's thread.

    def _opened(self) -> diskcache.Cache:
        if self._writing is None:
            reading, self._writing = open_stores(self._folder)
            self._read_from(reading)
            delete_orphans(self._folder, self._writing)
        return self._writing

    def _tidy(self) -> None:
        """Carry over an earlier release's uploads, and evict what was kept under a higher limit."""
        for key, content in take_old_uploads(self._folder):
            with contextlib.suppress(OSError, sqlite3.Error, diskcache.Timeout):  # the rest must still go
                self._write(key, content)
        self._make_room(0)

    def _write_queued(self, key: str) -> None:
        if (content := self._unwritten.get(key)) is not None:
            try:
                self._write(key, content)
            finally:
                with self._lock:
                    if self._unwritten.get(key) is content:
                        del self._unwritten[key]

    def _write(self, key: str, content: bytes | Spool) -> None:
        if len(content) >= self._size_limit / 4:
            return
        name, is_file = stored_key(key), isinstance(content, Spool)
        self._make_room(len(content) + _ROW_BYTES)
        with content.open() if isinstance(content, Spool) else contextlib.nullcontext(content) as value:
            self._opened().set(name, value, read=is_file, tag=_tag(name, content))

    def _make_room(self, size: int) -> None:
        """Have diskcache evict the least recently used entries, until so many bytes more fit."""
        store = self._opened()
        store.reset("size_limit", self._size_limit - size, update=False)
        if store.volume() > store.size_limit:
            self._record_use()
            store.cull()

    def _record_use(self) -> None:
        """Repeat the readers' hits on the handle that notes the time of a read."""
        with self._lock:
            used, self._used = self._used, {}
        for name in used:
            if isinstance(value := self._opened().get(name, read=True), io.IOBase):
                value.close()

    def _recover(self, error: Exception) -> None:
        """Log the error and disconnect, so that the next write opens the database afresh."""
        if time.monotonic() - self._warned > _QUIET:
            self._warned = time.monotonic()
            log.warning("the cache in %s is out of order: %s", self._folder, str(error) or "it is locked")
        with self._lock:
            self._unwritten.clear()  # each would wait for the same lock, or fail in the same way
        self._disconnect()  # a failed commit keeps its lock
        if _calls_for_emptying(error):
            self._read_from(None)
            delete_database(self._folder)

    def _disconnect(self) -> None:
        if self._writing is not None:
            self._writing.close()
        self._writing = None


def _calls_for_emptying(error: Exception) -> bool:
    """Return True for damage or a full disk, and False for a lock, a lack of descriptors or a replaced database."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    passing = sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY_DBMOVED
    return not isinstance(error, diskcache.Timeout) and getattr(error, "sqlite_errorcode", None) not in passing


def _tag(name: str, content: bytes | Spool) -> bytes:
    chunks: Iterable[bytes]
    kind, chunks = (_FILE, content.chunks()) if isinstance(content, Spool) else (_RESULT, [content])
    checksum = hashlib.sha256(name.encode() + kind)
    for chunk in chunks:
        checksum.update(chunk)
    return kind + checksum.digest()
