"""The ways in which a solve fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Clue(NamedTuple):
    """What a form needs to know of an error, so that it never has to read the cause."""

    brief: str = ""  # the cause as it should stand beside its box, if that differs
    entry: tuple[int, ...] = ()  # the indices of the number at fault, where the key holds several
    unknown: str = ""  # a name that a new parameter would define


NO_CLUE = Clue()


class ProblemError(ValueError):
    """Some input is invalid.

    Attributes
    ----------
    key : str
        The field or the argument at fault, such as "alpha" or "walls.left".
    cause : str
        What is wrong with it.
    """

    def __init__(self, key: str, cause: str, clue: Clue = NO_CLUE) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause
        self._clue = clue

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class ConvergenceError(RuntimeError):
    """A time step could not be solved to the promised accuracy, so there is no result."""


class SolutionOutOfRange(ProblemError, ConvergenceError):
    """u has gone where a field has no value. The field is at fault, and the steps before it stand."""


class Cancelled(Exception):
    """Raised from a progress report, or a checkpoint, to stop the work."""


def clue_of(error: ProblemError) -> Clue:
    """Its clue, in which `brief` is never empty."""
    return error._clue._replace(brief=error._clue.brief or error.cause)


def without_remedy(error: ProblemError) -> str:
    """Its cause, less the advice after the last semicolon, for a caller to whom that does not apply."""
    return error.cause.rpartition("; ")[0] or error.cause


@contextmanager
def within(table: str) -> Iterator[None]:
    """A key at fault belongs to this table."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{table}.{error.key}", error.cause, error._clue) from None


@contextmanager
def at_entry(*indices: int) -> Iterator[None]:
    """A number at fault has this place in its key's list."""
    try:
        yield
    except ProblemError as error:
        clue = error._clue._replace(entry=(*indices, *error._clue.entry))
        raise ProblemError(error.key, error.cause, clue) from None
