"""The ways in which a solve fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from fracheat.solver.support.pickling import PickledAsData


class Clue(NamedTuple):
    """What a form needs to know of an error, so that it never has to read the cause."""

    brief: str = ""  # the cause as it should stand beside its box, if that differs
    entry: tuple[int, ...] = ()  # the indices of the number at fault, where the key holds several
    unknown: str = ""  # a name that a new parameter would define
    has_place: bool = False  # a field has no valid value at one point, which the cause names
    box: str = ""  # another key, at whose box `brief` should stand, where two keys conflict


NO_CLUE = Clue()


class ProblemError(PickledAsData, ValueError, stored_as="ProblemError"):
    """Some input is invalid.

    Attributes
    ----------
    key : str
        The field or the argument at fault, such as "alpha" or "walls.left".
    cause : str
        What is wrong with it.
    """

    _clue = NO_CLUE

    def __init__(self, key: str, cause: str, clue: Clue = NO_CLUE, *, remedy: str = "") -> None:
        """A `remedy` is appended to the cause, and is kept apart too, so that `without_remedy` can leave it out."""
        self.key = key
        self.cause = f"{cause}; {remedy}" if remedy else cause
        self._finding, self._remedy, self._clue = cause, remedy, clue
        super().__init__(key, self.cause)

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"

    def _to_plain(self) -> dict[str, Any]:
        return vars(self) | {"_clue": self._clue._asdict()}

    def _from_plain(self, data: dict[str, Any]) -> None:
        ProblemError.__init__(self, data["key"], data["cause"])
        self._set(data | {"_clue": Clue(**data.get("_clue", {}))})


class ConvergenceError(PickledAsData, RuntimeError, stored_as="ConvergenceError"):
    """A time step could not be solved to the promised accuracy, so there is no result."""

    def _to_plain(self) -> dict[str, Any]:
        return vars(self) | {"args": self.args}


class StepTooLong(ConvergenceError, stored_as="StepTooLong"):
    """u grows faster than a time step can follow. The remedy lies in τ, and not in h."""


class SolutionOutOfRange(ProblemError, ConvergenceError, stored_as="SolutionOutOfRange"):
    """u has gone where a field has no value. The field is at fault, and the steps before it stand."""


class Cancelled(Exception):
    """Raised from a progress report, or a checkpoint, to stop the work."""


def clue_of(error: ProblemError) -> Clue:
    """Return the error's clue, in which `brief` is never empty."""
    return error._clue._replace(brief=error._clue.brief or error.cause)


def without_remedy(error: ProblemError) -> str:
    """Return the cause without the `remedy` that it was given, for a caller to whom that does not apply."""
    return error._finding


@contextmanager
def within(table: str) -> Iterator[None]:
    """Prefix the key of any ProblemError with the name of this table."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{table}.{error.key}", error._finding, error._clue, remedy=error._remedy) from None


@contextmanager
def at_entry(*indices: int) -> Iterator[None]:
    """Record in any ProblemError that the number at fault has these indices in its key's list."""
    try:
        yield
    except ProblemError as error:
        clue = error._clue._replace(entry=(*indices, *error._clue.entry))
        raise ProblemError(error.key, error._finding, clue, remedy=error._remedy) from None
