"""Where a note can stand in a plot without lying over its curves."""

from collections.abc import Sequence

import numpy as np

from fracheat.layouts.elements.figures import Figure

_HALF_NOTE = 0.1  # of the plot's height: three lines of text in the lowest main plot


def clear_height(heights: Sequence[float], frames: np.ndarray, yaxis: Figure) -> float:
    """The first of the heights, as shares of the axis, that no frame crosses; or else, not the first or the last.

    `frames` has the values in the note's strip, indexed [time, ...].
    """
    if not frames.size:
        return heights[0]
    values = frames.reshape(len(frames), -1)
    spans = np.array([values.min(axis=1), values.max(axis=1)], dtype=float)
    if yaxis.get("type") == "log":
        spans = np.log10(np.maximum(spans, np.finfo(float).tiny))
    bottom, top = yaxis["range"]
    low, high = (spans - bottom) / (top - bottom)

    def crossings(height: float) -> tuple[bool, bool]:
        crossed = (low < height + _HALF_NOTE) & (high > height - _HALF_NOTE)
        return bool(crossed[0] or crossed[-1]), bool(crossed.any())

    return min(heights, key=crossings)
