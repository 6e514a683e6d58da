"""Pieces of Plotly figures, as plain dicts. A colour is a CSS variable, which the page resolves for its theme."""

import base64
import math
from typing import Any

import numpy as np

Figure = dict[str, Any]
SERIES = [f"var(--series-{index})" for index in range(1, 8)]
INK, MUTED = "var(--ink)", "var(--muted)"
WORKING_MARK = {"name": "working"}  # of a shape or an annotation that exports leave out, unless it is wanted
GUIDE: dict[str, Any] = {"hoverinfo": "skip", "hovertemplate": None}  # of a line that may leave the plot without a word
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def packed(values: np.ndarray) -> dict[str, str]:
    """A typed array, flat: a third the size of JSON text. The usual alphabet has a slash, which Dash would escape."""
    kind = "f4" if values.dtype == np.float32 else "f8"
    return {"dtype": kind, "bdata": base64.urlsafe_b64encode(values.astype("<" + kind).tobytes()).decode()}


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def _label_length(low: float, high: float) -> int:
    """About how many characters Plotly needs for a tick between these ends."""
    if not 0 < high - low < math.inf:
        return 1
    first, last = math.floor(math.log10(max(-low, high))), math.floor(math.log10((high - low) / 4))
    if abs(first) > 3:
        return (low < 0) + max(first - last + 2, 3) + 4 + (abs(first) > 9)
    return (low < 0) + max(first, 0) + 1 + (1 - last if last < 0 else 0)


def across(title: str, low: float, high: float, **options: Any) -> dict[str, Any]:
    """A horizontal axis. Long labels are few, or Plotly would turn them out of the margin."""
    few = {"nticks": 4, "tickangle": 0} if _label_length(low, high) > 5 else {}
    return axis(title, range=[low, high], **few, **options)


def room_for(low: float, high: float, *, least: int = 5) -> int:
    """The margin, in pixels, that holds a vertical scale between these ends, or `least` characters."""
    return 31 + 7 * max(_label_length(low, high), least)


def steady_range(low: float, high: float, margin: float) -> list[float]:
    """Widened by that share, and to coarse steps, so that a scale stays still while a slider moves a little."""
    span = max((high - low) or abs(high) or 1, 1e-300)
    step = 2.0 ** (math.floor(math.log2(span)) - 4)
    return [step * math.floor((low - margin * span) / step), step * math.ceil((high + margin * span) / step)]


def log_axis(title: str, *values: np.ndarray, decades: float = 8, most_ticks: int = 6) -> dict[str, Any]:
    """Spans the positive values, to at most `decades` below the largest, and at least one decade."""
    positive = np.concatenate([np.zeros(0), *(np.ravel(part)[np.ravel(part) > 0] for part in values)])
    top, bottom = (np.log10(positive.max()), np.log10(positive.min())) if len(positive) else (-15.0, -17.0)
    bottom = max(bottom, top - decades)
    margin = max((1.3 - (top - bottom)) / 2, 0.06 * (top - bottom))
    # In coarse steps, so that the axis stays still while a slider moves a little.
    bottom, top = math.floor(4 * (bottom - margin)) / 4, math.ceil(4 * (top + margin)) / 4
    span = top - bottom
    ticks = (
        {"dtick": "D2", "minorloglabels": "complete"}
        if span < most_ticks / 3
        else {"dtick": int(span / most_ticks) + 1}
    )
    return axis(title, type="log", range=[bottom, top], exponentformat="power", **ticks)


def curve(
    name: str, x: np.ndarray, y: np.ndarray, colour: str, dash: str = "solid", width: float = 2, **options: Any
) -> Figure:
    return {
        "type": "scatter",
        "mode": "markers" if len(x) == 1 else "lines",
        "name": name,
        "x": packed(x),
        "y": packed(y),
        "line": {"color": colour, "dash": dash, "width": width},
        "marker": {"color": colour},
        "hovertemplate": "%{y:.4g}",
        **options,
    }


def scientific(value: float) -> str:
    """Two digits, as in 3.1×10⁻⁴."""
    if value == 0 or 0.01 <= abs(value) < 100:
        return f"{value:.2g}"
    mantissa, power = f"{value:.1e}".split("e")
    return f"{mantissa}×10{superscript(int(power))}"


def superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)


def remark(text: str) -> Figure:
    """The part of a layout that says what the figure leaves out. The page adds what lies off its scales."""
    return {"meta": {"leftOut": text}} if text else {}


def duration(seconds: float) -> str:
    return f"{max(round(seconds), 1)} s" if seconds < 90 else f"{round(seconds / 60)} min"
