"""Results on disk, across restarts. The cache is a convenience: any trouble with it is a miss.

Each is a file with a checksum, which is renamed into place. So no descriptor stays open, several processes can share
the folder, and damage costs only the entries that it touches.
"""

import contextlib
import errno
import hashlib
import logging
import math
import os
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fracheat.solver.jobs.spool import CHUNK, Spool

_RESULT, _FILE = b"R", b"F"
_SMALLEST = 4096  # what a file takes on disk
_MOST_UNWRITTEN = 8
_QUIET = 60.0  # seconds between warnings

log = logging.getLogger("fracheat")


class ResultCache:
    def __init__(self, directory: Path, size_limit: int) -> None:
        self._directory = directory
        self._size_limit = size_limit
        self._size = math.inf  # unknown until the folder has been looked through
        self._warned = -math.inf
        self._culling = threading.Lock()
        self._writer = ThreadPoolExecutor(1)
        self._unwritten: dict[str, bytes | Spool] = {}

    def get(self, key: str) -> bytes | Spool | None:
        if (unwritten := self._unwritten.get(key)) is not None:
            return unwritten
        path, checksum = self._path(key), hashlib.sha256(_bytes(key))

        def summed(chunk: bytes) -> bytes:
            checksum.update(chunk)
            return chunk

        try:
            with open(path, "rb") as file:
                kind, stored = summed(file.read(1)), file.read(checksum.digest_size)
                chunks = iter(lambda: summed(file.read(CHUNK)), b"")
                content = Spool(chunks) if kind == _FILE else summed(file.read())
        except OSError:
            return None
        is_sound = stored == checksum.digest()
        with contextlib.suppress(OSError):
            os.utime(path) if is_sound else os.unlink(path)  # the least recently used go first
        return content if is_sound else None

    def __contains__(self, key: str) -> bool:
        return key in self._unwritten or os.path.exists(self._path(key))

    def put(self, key: str, content: bytes | Spool) -> None:
        if len(content) >= self._size_limit / 4:
            return
        try:
            self._write(key, content)
        except OSError as error:
            if time.monotonic() - self._warned > _QUIET:
                self._warned = time.monotonic()
                log.warning("a result could not be kept in the cache: %s", error)
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                self._cull(is_disk_full=True)
            return
        self._size += max(len(content), _SMALLEST)
        if self._size > self._size_limit:
            self._cull()

    def put_later(self, key: str, content: bytes | Spool) -> None:
        """So that a worker need not wait for the disk. If that falls behind, it does."""
        if len(self._unwritten) >= _MOST_UNWRITTEN:
            return self.put(key, content)
        self._unwritten[key] = content
        with contextlib.suppress(RuntimeError):  # the process is ending
            self._writer.submit(self.put, key, content).add_done_callback(lambda _: self._unwritten.pop(key, None))

    def close(self) -> None:
        self._writer.shutdown()

    def _path(self, key: str) -> str:
        """The key may come from a page."""
        return os.path.join(self._directory, hashlib.sha256(_bytes(key)).hexdigest()[:40])

    def _write(self, key: str, content: bytes | Spool) -> None:
        kind, chunks = (_FILE, content.chunks()) if isinstance(content, Spool) else (_RESULT, iter([content]))
        checksum, draft = hashlib.sha256(_bytes(key) + kind), os.path.join(self._directory, uuid.uuid4().hex)
        if not os.path.isdir(self._directory):
            self._directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            with open(draft, "wb") as file:
                file.write(kind + bytes(checksum.digest_size))
                for chunk in chunks:
                    checksum.update(chunk)
                    file.write(chunk)
                file.seek(1)
                file.write(checksum.digest())
            os.replace(draft, self._path(key))
        except OSError:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            raise

    def _cull(self, is_disk_full: bool = False) -> None:
        """Well below the limit, so that the folder is seldom looked through."""
        with self._culling:
            entries = []
            for folder, _, names in os.walk(self._directory):
                for path in (os.path.join(folder, name) for name in names):
                    with contextlib.suppress(OSError):
                        status = os.stat(path)
                        entries.append((status.st_mtime_ns, max(status.st_size, _SMALLEST), path))
            self._size = sum(size for _, size, _ in entries)
            goal = self._size / 2 if is_disk_full else 0.8 * self._size_limit
            for _, size, path in sorted(entries):
                if self._size <= goal:
                    break
                with contextlib.suppress(OSError):
                    os.unlink(path)
                self._size -= size


def _bytes(key: str) -> bytes:
    return key.encode(errors="replace")
