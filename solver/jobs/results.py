"""Results as bytes, for pipes and the cache: the length of a JSON outline, the outline, and the raw arrays."""

import json
import math
from dataclasses import fields, is_dataclass
from typing import Any, get_origin

import numpy as np

from fracheat.solver.analysis.accurate_picture import ExactFrames
from fracheat.solver.analysis.budget import AwayFromSteep, ErrorBudget
from fracheat.solver.analysis.error_curve import ErrorCurve
from fracheat.solver.analysis.picture import Accuracy, Comparison, Picture
from fracheat.solver.analysis.point_value import PointValue
from fracheat.solver.analysis.race import Lap, Race
from fracheat.solver.analysis.regularity import Bounded, PowerLaw, Regularity
from fracheat.solver.analysis.spread import Spread
from fracheat.solver.analysis.walkers import Walk
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.outcome import Model, Outcome, Prediction
from fracheat.solver.fitting.reading import Reading
from fracheat.solver.jobs.fit_work import Attempt, DrawnFit
from fracheat.solver.problem.cautions import Caution

_RECORDS = {
    record.__name__: record
    for group in (
        (Picture, Accuracy, Caution, Comparison, ExactFrames, PointValue, Spread),
        (AwayFromSteep, ErrorBudget, ErrorCurve, Race, Lap, Regularity, Bounded, PowerLaw, Walk),
        (Measurements, Reading, Attempt, Model, Outcome, Prediction, DrawnFit),
    )
    for record in group
}


def encode(result: Any) -> bytes:
    buffers = bytearray()

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            start = len(buffers)
            buffers.extend(_aligned(value.tobytes()))
            return {"$array": start, "dtype": value.dtype.str, "shape": value.shape}
        if is_dataclass(value):
            return {"$record": type(value).__name__, **{f.name: getattr(value, f.name) for f in fields(value)}}
        return value.item()

    outline = _aligned(json.dumps(result, default=plain).encode())
    return len(outline).to_bytes(8) + outline + buffers


def decode(content: bytes) -> Any:
    """The arrays are read-only views of the content."""
    end = 8 + int.from_bytes(content[:8])

    def revive(table: dict[str, Any]) -> Any:
        if "$array" in table:  # `frombuffer` refuses to make objects
            flat = np.frombuffer(content, table["dtype"], math.prod(table["shape"]), end + table["$array"])
            return flat.reshape(table["shape"])
        return _record(_RECORDS[table.pop("$record")], table) if "$record" in table else table

    return json.loads(content[8:end], object_hook=revive)


def _record(kind: type, values: dict[str, Any]) -> Any:
    """JSON turns tuples into lists."""

    def tupled(value: Any) -> Any:
        return tuple(map(tupled, value)) if isinstance(value, list) else value

    return kind(**values | {f.name: tupled(values[f.name]) for f in fields(kind) if get_origin(f.type) is tuple})


def _aligned(content: bytes) -> bytes:
    return content + b" " * (-len(content) % 8)
