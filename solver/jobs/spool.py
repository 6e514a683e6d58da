"""A file for a user to download. The web process holds it on disk, never in memory."""

import contextlib
import json
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

from fracheat.solver.analysis.export import data_file
from fracheat.solver.jobs.temporary import temporary_prefix
from fracheat.solver.problem.problem import Problem

CHUNK = 2**20


@dataclass(frozen=True)
class Download:
    """A file in the memory of the worker that made it. The web process receives it as a Spool."""

    pieces: Sequence[Any]  # buffers of bytes

    def chunks(self) -> Iterator[bytes]:
        for view in (memoryview(piece) for piece in self.pieces):
            yield from (bytes(view[start : start + CHUNK]) for start in range(0, len(view), CHUNK))


def data_download(problem: Problem, **options: Any) -> Download:
    """Return the file that `data_file` makes with these options, after its notes as one line of JSON."""
    content, notes = data_file(problem, **options)
    return Download([f"{json.dumps(notes)}\n".encode(), content])


class Spool:
    """A temporary file, which is deleted with this object. It holds no descriptor."""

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
