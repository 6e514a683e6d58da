"""The cache's folder: how diskcache is opened in it, and which of its files are fracheat's to delete."""

import contextlib
import hashlib
import os
import re
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import diskcache
from diskcache.core import DBNAME, MODE_BINARY, MODE_RAW

_LOCK_TIMEOUT = 0.5  # seconds to wait for another connection, which holds its lock for about a millisecond

_VALUE_FILE = re.compile(r"[0-9a-f]{40}-[0-9a-f]{32}\.val")
# Release 0.1 kept each entry under its key, after a byte for its kind and a SHA-256; a draft has 32 digits.
_OLD_FILE, _OLD_HEADER = re.compile(r"[0-9a-f]{40}|[0-9a-f]{32}"), 33
_OLDER_FILES = "[0-9a-f][0-9a-f]/[0-9a-f][0-9a-f]/*.val"  # diskcache's own layout, from before that release

_SQLITE = {
    # With a write-ahead log SQLite maps a file into memory, and truncating a mapped file kills the process.
    "sqlite_journal_mode": "truncate",
    "sqlite_mmap_size": 0,
    "sqlite_synchronous": 0,  # a power cut may damage the cache, which then starts empty
    "sqlite_cache_size": 512,  # pages, for each connection
}


class _BytesDisk(diskcache.Disk):
    """Stores only bytes, and trusts no row: diskcache itself would unpickle one, or delete any file that it names."""

    def get(self, key: Any, raw: bool) -> Any:
        return key

    def fetch(self, mode: int, filename: Any, value: Any, read: bool) -> bytes | BinaryIO | None:
        is_inline = mode == MODE_RAW and isinstance(value, bytes)
        is_file = mode == MODE_BINARY and _VALUE_FILE.fullmatch(str(filename))
        return super().fetch(mode, filename, value, read) if is_inline or is_file else None

    def filename(self, key: Any = None, value: Any = None) -> tuple[str, str]:
        """The name tells the key, so that a file without a row can be found. Subfolders would escape the size cap."""
        name = f"{key}-{uuid.uuid4().hex}.val"
        return name, os.path.join(self._directory, name)

    def remove(self, file_path: Any) -> None:
        if _VALUE_FILE.fullmatch(str(file_path)):
            _delete([Path(self._directory, file_path)])


def stored_key(key: str) -> str:
    """Return the key as the database and the files' names hold it. The original may come from a page."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()[:40]


def open_stores(folder: Path) -> tuple[diskcache.Cache, diskcache.Cache]:
    """Return two handles on one database: for reading, and for writing.

    Under the policy "least-recently-used" every read is a write, so only the second has it.
    """
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with contextlib.suppress(OSError):
        folder.chmod(0o700)
    # diskcache would wait a minute for a locked database, whatever its timeout.
    with contextlib.closing(sqlite3.connect(folder / DBNAME, _LOCK_TIMEOUT, isolation_level=None)) as probe:
        probe.execute("BEGIN EXCLUSIVE")
    reading, writing = (
        diskcache.Cache(folder, _LOCK_TIMEOUT, _BytesDisk, eviction_policy=policy, cull_limit=0, **_SQLITE)
        for policy in ("none", "least-recently-used")
    )
    reading.close()  # this thread's connection only
    return reading, writing


def delete_database(folder: Path) -> None:
    """Delete the database and the files of all its values."""
    _delete([*(folder / (DBNAME + end) for end in ("", "-journal", "-wal", "-shm")), *_matching(folder, _VALUE_FILE)])


def delete_orphans(folder: Path, store: diskcache.Cache) -> None:
    """Delete values without a row, which a write leaves when it is cut short."""
    files, keys = _matching(folder, _VALUE_FILE), set(store)
    _delete(path for path in files if path.name.partition("-")[0] not in keys)


def take_old_uploads(folder: Path) -> Iterator[tuple[str, bytes]]:
    """Delete the entries of release 0.1, and yield the key and content of each upload, since links name those."""
    _delete(folder.glob(_OLDER_FILES))
    for path in _matching(folder, _OLD_FILE):
        with contextlib.suppress(OSError):
            with path.open("rb") as file:
                header, start = file.read(_OLD_HEADER), file.read(4)
                # A result starts with its outline's length, in 8 bytes.
                content = start + file.read() if header[:1] == b"R" and any(start) else b""
            if header[:1] in (b"R", b"F", b""):
                path.unlink()
            if stored_key(key := upload_key(upload_name(content))) == path.name:
                yield key, content


def upload_name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def upload_key(name: str) -> str:
    return f"upload-{name}"


def _matching(folder: Path, pattern: re.Pattern[str]) -> list[Path]:
    try:
        return [folder / name for name in os.listdir(folder) if pattern.fullmatch(name)]
    except OSError:
        return []


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()
