"""The scales of measurements, from which an experiment's file takes its guesses and the start of its fit."""

import numpy as np

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

_FEWEST = 4  # distinct points


def scales_of(data: Measurements) -> dict[str, float]:
    """Return the first, the last and the extreme times, places and values y; and where y is half way.

    The values are those of the first series: of its last profile, or of its mean against time.
    """
    part = data.parts[0]
    rows = part.t == part.t.max() if part.places else np.ones(len(part.t), bool)
    along, index = np.unique((part.places[0] if part.places else part.t)[rows], return_inverse=True)
    y = np.bincount(index, part.values[rows]) / np.bincount(index)
    if len(y) < _FEWEST or not data.t.any():
        raise ProblemError(
            "data", f"has {len(y)} distinct point{'s' * (len(y) > 1)}, but a fit needs {_FEWEST} or more after t = 0"
        )
    if not np.ptp(y):
        raise ProblemError("data", f"has the value {y[0]:g} throughout, so there is nothing to fit")
    first, tail = float(data.t[data.t > 0].min()), max(len(y) // 4, 2)
    found = {
        "t_first": first,
        "t_last": data.t.max(),
        "y_first": y[0],
        "y_last": y[-1],
        "y_min": y.min(),
        "y_max": y.max(),
    }
    if not part.places:
        found |= {
            "t_half": max(_reached(along, y, 0.5), first),
            "last_slope": np.polyfit(along[-tail:] / along[-1], y[-tail:], 1)[0] / along[-1],
        }
    else:
        width = max(_reached(along, y, 0.75) - _reached(along, y, 0.25), float(np.diff(along).min()))
        found |= {
            "x_first": data.places[0].min(),
            "x_last": data.places[0].max(),
            "x_half": _reached(along, y, 0.5),
            "x_width": width,
        }
    return {name: float(value) for name, value in found.items()}


def _reached(along: Floats, y: Floats, share: float) -> float:
    """Return where y has first made this share of its largest change."""
    change = np.maximum.accumulate(np.abs(y - y[0]))
    return float(np.interp(share * change[-1], change, along))
