"""Explain an error in a field that is read outside the domain."""

from collections.abc import Iterator
from contextlib import contextmanager

from fracheat.solver.model.domain import Side
from fracheat.solver.model.grid import VALUE
from fracheat.solver.support.errors import ProblemError


@contextmanager
def read_beyond(side: Side, is_centred: bool = False) -> Iterator[None]:
    """Add to any ProblemError the reason why its field was read beyond this side, and the remedy."""
    try:
        yield
    except ProblemError as error:
        remedy = "An open side reads it outside the domain too: define it there, or close that side"
        if side.kind == VALUE:
            remedy = "Long jumps read it beyond the wall too: define it there"
        elif is_centred:
            remedy = "A frozen exterior reads it outside the box too: define it there, or choose another exterior"
        raise ProblemError(error.key, f"{error.cause}. {remedy}") from None
