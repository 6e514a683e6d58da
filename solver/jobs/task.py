"""A task is a call of a function, to be made in another process.

Its arguments are serialised when it is made, so the web process can queue a task without ever reading its problem.
"""

import base64
import hashlib
import json
import pickle
import pkgutil
import uuid
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

from fracheat.solver.jobs.failure import Failure, guarded
from fracheat.solver.jobs.results import decode, encode, full_name, type_hints
from fracheat.solver.jobs.spool import Download, Spool
from fracheat.solver.problem.problem import Problem

_PLACEHOLDER = uuid.uuid4().hex  # no text of a user's can hold it
_LONG = 500  # items of a list, or characters; a study of hundreds of runs should not hold a copy of these for each
_SMALLER_INPUT = "Use simpler formulas, fewer terms or a smaller file"
_FEWER_UNKNOWNS = "Free fewer numbers, or use the command fracheat fit"


class LargeOptions(NamedTuple):
    """Options that are too large to hash or to encode for every request. They are loaded only if the task runs."""

    name: str  # stands for them in the task's key
    load: Callable[[], dict[str, Any]]  # it has to pickle, since a planner sends its tasks to the web process


@dataclass(frozen=True)
class Task:
    """Make one with `Task.of` or `Task.call`. Tasks with equal keys share one job and one cached result."""

    function: Callable[..., Any]
    key: str
    arguments: tuple[str, ...] | bytes = field(repr=False)  # pieces of JSON; a pickle for `Task.call`
    remedy: str  # the advice if it passes a limit of time or memory
    seconds: float = 0.0  # a forecast, for scheduling only
    batch: bool = False  # it is one of many, so it keeps out of the quick lane
    optional: bool = False  # nobody waits for it, so it goes last
    incidental: bool = False  # the rest is worth showing even if this fails
    is_fit: bool = False  # it queues other tasks and waits for them, so it runs in a planner
    after_fits: bool = False  # it waits while anybody's own fit is young, as a rival does
    large: LargeOptions | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        problem: Problem | None,
        options: Mapping[str, Any] | None = None,
        seconds: float = 0.0,
        large: LargeOptions | None = None,
        batch: bool = False,
        optional: bool = False,
        incidental: bool = False,
        is_fit: bool = False,
        after_fits: bool = False,
    ) -> Self:
        """Return the task in which a worker calls `function(problem, **options, progress=...)`.

        The function must stand in a module of solver/, since the key changes only with that source. Its return
        annotation says which dataclasses the result may hold. The options are JSON, or `enclosed`.
        """
        stated, options = None if problem is None else problem.to_dict(), dict(options or {})
        pieces = _json_pieces([full_name(function), stated, options])
        digest = hashlib.sha256(numerics_version().encode())
        for piece in (*pieces, large.name if large else ""):
            digest.update(piece.encode(errors="replace"))
        remedy = _FEWER_UNKNOWNS if is_fit or after_fits else _SMALLER_INPUT
        if problem is not None and not (is_fit or after_fits):
            remedy = f"Raise {'h or τ' if problem.tolerance is None else 'the tolerance'}, or use simpler formulas"
        flags = batch, optional, incidental, is_fit, after_fits
        return cls(function, digest.hexdigest(), pieces, remedy, seconds, *flags, large)

    @classmethod
    def call(cls, function: Callable[..., Any], *arguments: Any, same_as: Any = None) -> Self:
        """Return the task in which a planner calls `function(scheduler_proxy, *arguments)`. It is never cached.

        `same_as`, if given, takes the place of the arguments in the key.
        """
        pickled = pickle.dumps((function, arguments))
        key = hashlib.sha256(pickled if same_as is None else pickle.dumps((function, same_as))).hexdigest()
        return cls(function, key, pickled, _SMALLER_INPUT)

    @property
    def is_call(self) -> bool:
        return isinstance(self.arguments, bytes)

    @property
    def message(self) -> str | bytes:
        """What is sent to the process that performs it."""
        if isinstance(self.arguments, bytes):
            return self.arguments
        listed = "".join(self.arguments)
        return f"{listed.removesuffix(']')}, {json.dumps(self.large.load())}]" if self.large else listed

    def result_from(self, content: bytes | Spool) -> Any:
        """Return the result that these bytes encode. Only a call's is unpickled, and that never comes from the disk."""
        if isinstance(content, Spool):
            return content
        return pickle.loads(content) if self.is_call else decode(content, type_hints(self.function)["return"])


def perform(message: str, **context: Any) -> bytes | Download | Failure | None:
    """Return the encoded result of a `Task.of`, or its failure, or None if it was cancelled.

    The function also gets the `context`, which for a worker is `progress`.
    """
    name, stated, options, *large = json.loads(message)
    options.update(*large)

    def work() -> bytes | Download:
        function = pkgutil.resolve_name(name)
        hints = type_hints(function)
        for key, option in options.items():
            if isinstance(option, dict) and "$result" in option:
                options[key] = decode(zlib.decompress(base64.b64decode(option["$result"])), hints[key])
        problems = [] if stated is None else [Problem.from_dict(stated)]
        result = function(*problems, **options, **context)
        return result if isinstance(result, Download) else encode(result, hints["return"])

    return guarded(work, message, has_mesh=stated is None or "h" in stated)


def enclosed(record: Any) -> dict[str, str]:
    """Return a dataclass, such as an earlier task's result, in a form that can be an option of a task."""
    return {"$result": base64.b64encode(zlib.compress(encode(record, type(record)), 1)).decode()}


@cache
def numerics_version() -> str:
    """Return a hash of the solver's source, so that no cached result outlives the code that made it."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # Git on Windows changes the line ends
    return digest.hexdigest()


def _json_pieces(value: Any) -> tuple[str, ...]:
    """Return strings that join to the value's JSON. A long table is one of them, which equal tables share."""
    long: list[str] = []

    def outline(part: Any) -> Any:
        if isinstance(part, dict):
            return {name: outline(part[name]) for name in sorted(part)}
        is_list = isinstance(part, list | tuple)
        if (isinstance(part, str) or (is_list and part and isinstance(part[0], float))) and len(part) > _LONG:
            long.append(_shared_json(tuple(part) if is_list else part))
            return _PLACEHOLDER
        return list(map(outline, part)) if is_list else part

    first, *rest = json.dumps(outline(value)).split(f'"{_PLACEHOLDER}"')
    return (first, *(piece for pair in zip(long, rest, strict=True) for piece in pair))


_shared_json = lru_cache(maxsize=32)(json.dumps)
