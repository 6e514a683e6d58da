"""Results as bytes, for pipes and the cache: an NPZ archive with checksums, and never a pickle."""

import io
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from fracheat.solver.analysis.budget import ErrorBudget
from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.analysis.picture import Comparison, Picture
from fracheat.solver.analysis.regularity import Bounded, PowerLaw, Regularity
from fracheat.solver.analysis.spread import Spread
from fracheat.solver.analysis.walkers import Walk

_RECORDS = {
    record.__name__: record
    for record in (Bounded, Comparison, ErrorBudget, ErrorCurve, Picture, PowerLaw, Regularity, Spread, Walk)
}


def encode(result: Any) -> bytes:
    arrays: dict[str, Any] = {}

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[str(len(arrays))] = value
            return {"$array": str(len(arrays) - 1)}
        if is_dataclass(value):
            return {"$record": type(value).__name__, **{f.name: getattr(value, f.name) for f in fields(value)}}
        return value.item()

    outline = json.dumps(result, default=plain).encode()
    buffer = io.BytesIO()
    np.savez(buffer, outline=np.frombuffer(outline, dtype=np.uint8), allow_pickle=False, **arrays)
    return buffer.getvalue()


def decode(content: bytes) -> Any:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:

        def revive(table: dict[str, Any]) -> Any:
            if "$array" in table:
                return archive[table["$array"]]
            return _RECORDS[table.pop("$record")](**table) if "$record" in table else table

        return json.loads(archive["outline"].tobytes(), object_hook=revive)
