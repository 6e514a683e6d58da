"""Results as bytes, for pipes and the cache: the length of a JSON outline, the outline, and the raw arrays.

Both directions take the result's type annotation, and handle only the dataclasses that it names, directly or through
their fields. So what is read from the disk can neither import a module nor construct any other class.
"""

import json
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

type_hints = cache(get_type_hints)


def full_name(definition: Callable[..., Any]) -> str:
    """Return the name of a function or a class, as `pkgutil.resolve_name` reads it."""
    return f"{definition.__module__}:{definition.__qualname__}"


def encode(result: Any, annotation: Any = None) -> bytes:
    """Return the bytes of a result. Raise TypeError if it holds a dataclass that `decode` would refuse."""
    buffers = bytearray()

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            start = len(buffers)
            buffers.extend(_aligned(value.tobytes()))
            return {"$array": start, "dtype": value.dtype.str, "shape": value.shape}
        if isinstance(value, np.generic):
            return value.item()
        if (name := full_name(type(value))) not in _records_in(annotation):
            raise TypeError(f"{name} is no dataclass that the annotation {annotation} names")
        return {"$record": name, **{f.name: getattr(value, f.name) for f in fields(value)}}

    outline = _aligned(json.dumps(result, default=plain).encode())
    return len(outline).to_bytes(8) + outline + buffers


def decode(content: bytes, annotation: Any = None) -> Any:
    """Return the result that was encoded. Its arrays are read-only views of the content."""
    end, records = 8 + int.from_bytes(content[:8]), _records_in(annotation)

    def revive(table: dict[str, Any]) -> Any:
        if "$array" in table:  # `frombuffer` refuses to make objects
            flat = np.frombuffer(content, table["dtype"], math.prod(table["shape"]), end + table["$array"])
            return flat.reshape(table["shape"])
        if "$record" not in table:
            return table
        record = records[table.pop("$record")]
        tuples = {f.name: _tupled(table[f.name]) for f in fields(record) if get_origin(f.type) is tuple}
        return record(**table | tuples)

    return json.loads(content[8:end], object_hook=revive)


@cache
def _records_in(annotation: Any) -> dict[str, type]:
    """Return the dataclasses that a value of this type may hold, by their full names."""
    records: dict[str, type] = {}
    waiting = [annotation]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if isinstance(kind, type) and is_dataclass(kind) and full_name(kind) not in records:
            records[full_name(kind)] = kind
            waiting += get_type_hints(kind).values()
    return records


def _tupled(value: Any) -> Any:
    """Return nested lists as the tuples that they were before JSON."""
    return tuple(map(_tupled, value)) if isinstance(value, list) else value


def _aligned(content: bytes) -> bytes:
    return content + b" " * (-len(content) % 8)
