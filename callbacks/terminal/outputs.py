"""The files that a command writes. They replace earlier ones together, and only once all of them are complete."""

import contextlib
import errno
import io
import os
import re
import signal
import stat
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from fracheat.solver.jobs.temporary import has_ended

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def writing(paths: Sequence[Path], folder: Path | None = None) -> Iterator[list[BinaryIO]]:
    """A stream for each path, after making `folder` if need be.

    A path that cannot be written raises OSError at once, with its name. After any failure the earlier files are whole,
    and nothing new is left.
    """
    outputs = [_Output(path) for path in paths]
    new_folders = [path for path in (folder, *folder.parents) if not os.path.lexists(path)] if folder else []

    def clean_up() -> None:
        for output in outputs:
            output.discard()
        for path in new_folders:
            with contextlib.suppress(OSError):  # it holds the results
                path.rmdir()

    with ExitStack() as stack:
        stack.enter_context(_before_ending(clean_up))
        stack.callback(clean_up)
        if folder:
            with _named(f"cannot make the folder {folder}"):
                folder.mkdir(parents=True, exist_ok=True)
        for output in outputs:
            stack.callback(output.abandon_stream)
        yield [output.open() for output in outputs]
        for output in outputs:
            output.finish()
        for output in outputs:
            output.put_in_place()


class _Output:
    """A hidden partial file beside the target, which is the file that `path` names or links to."""

    def __init__(self, path: Path) -> None:
        self._complaint, self._target = f"cannot write {path}", Path(os.path.realpath(path))
        self._stream: BinaryIO | None = None
        name = self._target.name  # one near the system's limit leaves no room for more
        self._stem = name if len(os.fsencode(name)) < 200 else f"{zlib.crc32(os.fsencode(name)):08x}"
        self._partial = self._target.parent / f".{self._stem}.{os.getpid()}.partial"

    def open(self) -> BinaryIO:
        with _named(self._complaint):
            mode = self._checked_mode()
            self._delete_abandoned()
            self._stream = io.BufferedWriter(_NamedFile(self._partial, self._complaint))
        if mode is not None:
            with contextlib.suppress(OSError):  # some file systems have no permissions
                self._partial.chmod(stat.S_IMODE(mode))
        return self._stream

    def finish(self) -> None:
        assert self._stream is not None
        self._stream.close()
        with _named(self._complaint):
            self._checked_mode()  # the work may have taken hours

    def put_in_place(self) -> None:
        with _named(self._complaint):
            self._partial.replace(self._target)

    def abandon_stream(self) -> None:
        if self._stream is not None:
            with contextlib.suppress(OSError):  # the first failure is the one to report
                self._stream.close()

    def discard(self) -> None:
        with contextlib.suppress(OSError):
            self._partial.unlink()

    def _checked_mode(self) -> int | None:
        """The target's mode, or None if there is none yet. Raises OSError if it must not be replaced."""
        try:
            mode = self._target.stat().st_mode
        except FileNotFoundError:
            return None
        if not stat.S_ISREG(mode):
            raise OSError(errno.EINVAL, "it is a folder" if stat.S_ISDIR(mode) else "it is not a regular file")
        if not (mode & 0o222 and os.access(self._target, os.W_OK)):
            raise OSError(errno.EACCES, "it is read-only")
        return mode

    def _delete_abandoned(self) -> None:
        """Deletes the partial files that killed commands left for this target."""
        pattern = re.compile(rf"\.{re.escape(self._stem)}\.(\d+)\.partial")
        with contextlib.suppress(OSError):
            for path in self._target.parent.iterdir():
                if (found := pattern.fullmatch(path.name)) and has_ended(int(found[1])):
                    path.unlink()


class _NamedFile(io.FileIO):
    """Its failures say which output it is."""

    def __init__(self, path: Path, complaint: str) -> None:
        self._complaint = complaint
        super().__init__(path, "w")

    def write(self, content: Any) -> int:
        with _named(self._complaint):
            return super().write(content)

    def close(self) -> None:
        with _named(self._complaint):  # a network's file system may report a full disk only now
            super().close()


@contextmanager
def _named(complaint: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(f"{complaint}: {error.strerror or error}") from None


@contextmanager
def _before_ending(clean_up: Callable[[], None]) -> Iterator[None]:
    """Runs `clean_up` if a signal is about to end the process. An exception might be swallowed by compiled code."""

    def handle(number: int, _: object) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in _ENDING_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
