"""A region in a plot: its outline, in the colour of a wall with a value, and a cover over the rest."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import SERIES, Figure
from fracheat.solver.analysis.outline import Outline
from fracheat.solver.support.places import digits_within

_COVER = {"name": "outside", "fillcolor": "var(--page)"}
_LINE = {"color": SERIES[1], "width": 2.5}
_FAR = 20  # lengths of the domain: the cover's own edge lies so far off that no plot shows it


def blanked(u: np.ndarray, outline: Outline | None) -> np.ndarray:
    """The frames, with NaN at the points that are not shown."""
    return u if outline is None else np.where(outline.is_shown, u, np.nan).astype(u.dtype)


def plane_cover(outline: Outline, spans: Sequence[tuple[float, float]]) -> Figure:
    """One shape, for a plot of x and y: a large rectangle, less the region."""
    return _cover(outline.loops, spans)


def ring_cover(inner: float, outer: float) -> Figure:
    """The same for the cut through a cylinder or a sphere, which is hollow if its inner radius is above 0."""
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    cover = _cover([radius * circle for radius in (inner, outer) if radius], [(-outer, outer)] * 2)
    return cover | {"fillcolor": "var(--surface)", "line": {"color": "var(--edge)", "width": 1.5}}


def _cover(outlines: Sequence[np.ndarray], spans: Sequence[tuple[float, float]]) -> Figure:
    (left, right), (bottom, top) = ((low - _FAR * (high - low), high + _FAR * (high - low)) for low, high in spans)
    around, digits = [[left, bottom], [right, bottom], [right, top], [left, top]], max(map(digits_within, spans))
    loops = (around, *(loop.tolist() for loop in outlines))
    path = "".join("M" + "L".join(f"{x:.{digits}g},{y:.{digits}g}" for x, y in loop) + "Z" for loop in loops)
    return _COVER | {"type": "path", "path": path, "fillrule": "evenodd", "line": _LINE}


def line_covers(outline: Outline) -> dict[str, Any]:
    """For a plot along x. The page knows the cut, so it places these shapes at the edges of that row."""
    upright = {"yref": "y domain", "y0": 0, "y1": 1}
    return {
        "edges": outline.edges,
        "cover": _COVER | upright | {"type": "rect", "line": {"width": 0}},
        "edge": upright | {"type": "line", "name": "outline", "line": _LINE},
    }
