"""Other runs laid over the profile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure, packed
from fracheat.layouts.elements.region_marks import blanked
from fracheat.layouts.views.shared.scales import later_span
from fracheat.solver.analysis.outline import Outline

MAX_PINS = 4
# Dashes too, since a projector washes colours out.
PIN_STYLES = [(SERIES[2], "solid"), (SERIES[3], "dash"), (SERIES[4], "dashdot"), (SERIES[5], "dot")]
CLASSICAL_STYLE = SERIES[1], "solid"
WALL_STYLES = {
    "restricted": (SERIES[5], "longdash"),
    "spectral": (SERIES[3], "solid"),
    "sealed": (SERIES[4], "longdash"),
}
STEADY_STYLE = SERIES[2], "longdash"


def overlay(axes: Sequence[np.ndarray], t: np.ndarray, u: np.ndarray, outline: Outline | None = None) -> dict[str, Any]:
    seen = u if outline is None else u[:, outline.is_shown]
    return {
        **{name: packed(points) for name, points in zip("xy", axes, strict=False)},
        "t": packed(t),
        "u": packed(blanked(u, outline)),
        "dim": u.ndim - 1,
        "span": [float(seen.min()), float(seen.max())],
        "laterSpan": later_span(t, seen),
    }


def line_style(colour: str, dash: str, width: float = 2.5) -> Figure:
    return {"type": "scatter", "mode": "lines", "line": {"color": colour, "dash": dash, "width": width}}


def histogram_style() -> Figure:
    return {"type": "bar", "marker": {"color": SERIES[4], "opacity": 0.5, "line": {"width": 0}}}
