"""The ways in which a solve fails."""

from collections.abc import Iterator
from contextlib import contextmanager


class ProblemError(ValueError):
    """The problem is invalid. `key` names the field at fault, and `cause` says what is wrong with it."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class ConvergenceError(RuntimeError):
    """A time step could not be solved to the promised accuracy, so there is no result."""


class SolutionOutOfRange(ProblemError, ConvergenceError):
    """u has gone where a field has no value. The field is at fault, and the steps before it stand."""


class Cancelled(Exception):
    """Raised from a progress report, or a checkpoint, to stop the work."""


def without_remedy(error: ProblemError) -> str:
    """Its cause, less the advice after the last semicolon, for a caller to whom that does not apply."""
    return error.cause.rpartition("; ")[0] or error.cause


@contextmanager
def within(table: str) -> Iterator[None]:
    """A key at fault belongs to this table."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{table}.{error.key}", error.cause) from None
