"""A file for a user to download. The web process holds it on disk, never in memory."""

import contextlib
import json
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

from fracheat.solver.jobs.temporary import temporary_prefix

CHUNK = 2**20


@dataclass(frozen=True)
class Download:
    """In the worker that made it."""

    pieces: Sequence[Any]  # buffers of bytes

    @classmethod
    def noted(cls, content: Any, notes: Sequence[str]) -> Self:
        """The notes go ahead of it, as a line of JSON."""
        return cls([f"{json.dumps(notes)}\n".encode(), content])

    def chunks(self) -> Iterator[bytes]:
        for view in (memoryview(piece) for piece in self.pieces):
            yield from (bytes(view[start : start + CHUNK]) for start in range(0, len(view), CHUNK))


class Spool:
    """A temporary file, which goes when this does. It holds no descriptor."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        descriptor, self.path = tempfile.mkstemp(prefix=temporary_prefix())
        weakref.finalize(self, _remove, self.path)
        with open(descriptor, "wb") as file:
            self._size = sum(map(file.write, chunks))

    def __len__(self) -> int:
        return self._size

    def open(self) -> BinaryIO:
        file = open(self.path, "rb")  # noqa: SIM115
        weakref.finalize(file, len, self)  # it outlives the file, which Windows would refuse to delete
        return file

    def chunks(self) -> Iterator[bytes]:
        with self.open() as file:
            yield from iter(lambda: file.read(CHUNK), b"")


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)
