"""Pieces of Plotly figures, as plain dicts. A colour is a CSS variable, which the page resolves for its theme."""

import base64
from typing import Any

import numpy as np

Figure = dict[str, Any]
SERIES = [f"var(--series-{index})" for index in range(1, 8)]
INK, MUTED = "var(--ink)", "var(--muted)"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def packed(values: np.ndarray) -> dict[str, str]:
    """A typed array, flat: a third the size of JSON text."""
    kind = "f4" if values.dtype == np.float32 else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype("<" + kind).tobytes()).decode()}


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **options}


def log_axis(title: str, *values: np.ndarray, decades: float = 8, most_ticks: int = 6) -> dict[str, Any]:
    """Spans the positive values, to at most `decades` below the largest, and at least one decade."""
    positive = np.concatenate([np.zeros(0), *(np.ravel(part)[np.ravel(part) > 0] for part in values)])
    top, bottom = (np.log10(positive.max()), np.log10(positive.min())) if len(positive) else (-15.0, -17.0)
    bottom = max(bottom, top - decades)
    margin = max((1.3 - (top - bottom)) / 2, 0.06 * (top - bottom))
    span = top - bottom + 2 * margin
    ticks = (
        {"dtick": "D2", "minorloglabels": "complete"}
        if span < most_ticks / 3
        else {"dtick": int(span / most_ticks) + 1}
    )
    return axis(title, type="log", range=[float(bottom - margin), float(top + margin)], exponentformat="power", **ticks)


def curve(
    name: str, x: np.ndarray, y: np.ndarray, colour: str, dash: str = "solid", width: float = 2, **options: Any
) -> Figure:
    return {
        "type": "scatter",
        "mode": "lines" if len(x) > 1 else "markers",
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
    return f"{mantissa}×10{str(int(power)).translate(_SUPERSCRIPTS)}"


def duration(seconds: float) -> str:
    return f"{max(round(seconds), 1)} s" if seconds < 90 else f"{round(seconds / 60)} min"
