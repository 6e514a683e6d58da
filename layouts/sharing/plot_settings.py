"""What a link may say of each plot: its zoom, its lock and the curves that are switched off.

scripts/zoom.js and scripts/locks.js write these, and hand them to Plotly, so nothing else may pass.
"""

import math
from collections.abc import Callable
from typing import Any

Check = Callable[[Any], bool]
_WIDEST_MARGIN = 400  # pixels


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list) and all(map(check, value))


def _pair(first: Check, second: Check) -> Check:
    return lambda value: isinstance(value, list) and len(value) == 2 and first(value[0]) and second(value[1])


def _some_of(**checks: Check) -> Check:
    return lambda table: isinstance(table, dict) and all(key in checks and checks[key](table[key]) for key in table)


_is_range = _pair(_is_number, _is_number)
_is_point = _some_of(x=_is_number, y=_is_number, z=_is_number)
_are_ranges = _some_of(xaxis=_is_range, yaxis=_is_range)
_is_setting = _some_of(
    zoom=_some_of(of=_is_text, ranges=_are_ranges, camera=_some_of(eye=_is_point, center=_is_point, up=_is_point)),
    lock=_some_of(
        of=_is_text,
        ranges=_are_ranges,
        height=_is_range,
        margin=_some_of(**dict.fromkeys("lrtb", lambda size: _is_number(size) and 0 <= size <= _WIDEST_MARGIN)),
        colours=_some_of(
            **dict.fromkeys(("zmin", "zmax", "cmin", "cmax"), _is_number),
            colorscale=lambda scale: _is_text(scale) or _list_of(_pair(_is_number, _is_text))(scale),
        ),
    ),
    off=_list_of(_is_text),
)


def are_plot_settings(plots: Any) -> bool:
    return isinstance(plots, dict) and all(map(_is_setting, plots.values()))
