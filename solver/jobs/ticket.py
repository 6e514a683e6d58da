"""Work for the queue without its problem, so that the web process can route what it has not had to understand."""

import hashlib
import json
import pickle
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

_GAP = uuid.uuid4().hex  # no text of a user's can hold it
_BULKY = 500  # items of a list, or characters


@dataclass(frozen=True)
class Ticket:
    """The fields are those of a `Task`."""

    function: str
    key: str
    pieces: tuple[str, ...] | bytes  # bytes are a call for a desk
    remedy: str
    seconds: float = 0.0
    batch: bool = False
    optional: bool = False
    incidental: bool = False
    drives: bool = False

    @property
    def message(self) -> str | bytes:
        return self.pieces if isinstance(self.pieces, bytes) else "".join(self.pieces)


def call_ticket(function: Callable[..., Any], *arguments: Any, same_as: Any = None) -> Ticket:
    """A desk is to call `function(queue, *arguments)`. Calls with an equal `same_as` share a job."""
    message = pickle.dumps((function, arguments))
    key = hashlib.sha256(message if same_as is None else pickle.dumps((function, same_as))).hexdigest()
    return Ticket(function.__name__, key, message, "Use simpler formulas, fewer terms or a smaller file")


def is_call(work: Any) -> bool:
    return isinstance(work, Ticket) and isinstance(work.pieces, bytes)


def json_pieces(value: Any) -> tuple[str, ...]:
    """Joined, they are its JSON. A table is a piece of its own, which all the runs of a study share."""
    bulky: list[str] = []

    def outline(part: Any) -> Any:
        if isinstance(part, dict):
            return {name: outline(part[name]) for name in sorted(part)}
        is_list = isinstance(part, list | tuple)
        if (isinstance(part, str) or (is_list and part and isinstance(part[0], float))) and len(part) > _BULKY:
            bulky.append(_shared_json(tuple(part) if is_list else part))
            return _GAP
        return list(map(outline, part)) if is_list else part

    first, *rest = json.dumps(outline(value)).split(f'"{_GAP}"')
    return (first, *(piece for pair in zip(bulky, rest, strict=True) for piece in pair))


_shared_json = lru_cache(maxsize=32)(json.dumps)
