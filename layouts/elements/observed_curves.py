"""Observables against time, in one plot."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import (
    SERIES,
    Figure,
    across,
    axis,
    curve,
    packed,
    room_for,
    scientific,
    steady_range,
)
from fracheat.solver.support.arrays import Floats

_ALIKE = 10  # a curve within this factor of the largest one shares its scale
_FROM = 0.01  # of the time: earlier values do not set the scale, since a flux is unbounded there


def _settled(t: Floats, values: Floats) -> Floats:
    """The values that set a curve's scale."""
    is_wild = (t < _FROM * t[-1]) & (not np.isfinite(values[0]))
    return values[np.isfinite(values) & ~is_wild]


def scale_factors(t: Floats, observed: Mapping[str, Floats]) -> dict[str, float]:
    """Return the power of ten by which each curve is multiplied, so that all are about as high as the largest."""
    sizes = {name: float(np.abs(_settled(t, values)).max(initial=0)) for name, values in observed.items()}
    largest = max(sizes.values()) or 1.0
    ratios = {name: math.log10(largest) - math.log10(size or largest) for name, size in sizes.items()}
    return {
        name: 10.0 ** min(math.floor(ratio + 0.1), 300) if ratio > math.log10(_ALIKE) else 1.0
        for name, ratio in ratios.items()
    }


def observed_curve(name: str, t: Floats, values: Floats, factor: float, *style: Any, **options: Any) -> Figure:
    """The pointer shows the true values."""
    shown = np.where(np.isfinite(values), values, np.nan)
    return curve(
        name, t, factor * shown, *style, customdata=packed(shown), hovertemplate="%{customdata:.6g}", **options
    )


def observed_figure(t: Floats, observed: Mapping[str, Floats], units: Mapping[str, str]) -> Figure:
    """`units` are those of `units_of`."""
    factors, curves = scale_factors(t, observed), []
    for n, (name, values) in enumerate(observed.items()):
        unit, factor = units.get(f"observe.{name}"), factors[name]
        times = f" × {scientific(factor).removeprefix('1.0×')}" if factor != 1 else ""
        label = name + f" ({unit})" * bool(unit) + times
        curves.append(
            observed_curve(
                label, t, values, factor, SERIES[n % len(SERIES)], ("solid", "dash", "dot")[n // len(SERIES)]
            )
        )
    seen = np.concatenate([np.zeros(1), *(factors[name] * _settled(t, values) for name, values in observed.items())])
    span = steady_range(float(seen.min()), float(seen.max()), 0.04)
    layout = {
        "xaxis": across("time <i>t</i>", float(t[0]), float(t[-1])),
        "yaxis": axis(curves[0]["name"] if len(curves) == 1 else "observed", range=span),
        "margin": {"l": room_for(*span)},
        "showlegend": len(curves) > 1,
    }
    return {"data": curves, "layout": layout}
