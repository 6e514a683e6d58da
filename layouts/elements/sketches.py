"""Thumbnails as inline SVG: a formula's preview, and the operator's jump weights."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats, spread
from fracheat.solver.support.errors import ProblemError


def preview(equation: Equation, field: Field) -> str:
    """Return a thumbnail of one of the equation's fields. It is blank if the field has no value there."""
    try:
        if "u" in field.depends_on:
            shapes = _against_u(equation, field)
        else:
            shapes = (_curves if equation.dim == 1 else _cells)(field, equation.domain, equation.T)
    except ProblemError:
        shapes = ""
    return f'<svg viewBox="0 0 96 48" role="img" aria-label="Preview of {field.key}">{shapes}</svg>'


def _scaled(values: Floats) -> Floats:
    """To [0, 1], with zero in the range."""
    values = np.clip(np.nan_to_num(values, posinf=0, neginf=0), -1e300, 1e300)
    low, high = min(values.min(), 0), max(values.max(), 0)
    return (values - low) / ((high - low) or 1)


@lru_cache(maxsize=64)  # most moves of a slider leave them as they are
def _curves(field: Field, domain: Domain, end: float) -> str:
    """Later times are fainter."""
    x, is_timed = domain.across(97), field.key == "diffusivity" and "t" in field.depends_on
    times = end * np.array([0.1, 0.5, 1]) if is_timed else np.zeros(1)
    return _lines(np.broadcast_to(field.unchecked(x, times[:, None]), (len(times), len(x))))


def _against_u(equation: Equation, field: Field) -> str:
    """Over the range of the data, in the middle of the domain."""
    low, high = equation.data_range
    u = np.linspace(low, high if high > low else low + (abs(low) or 1), 97)
    middle = [np.full(len(u), sum(span) / 2) for span in equation.domain.spans]
    values = field.in_time_and_u(*middle)(equation.T / 2, u)
    return _lines(np.broadcast_to(values, (1, len(u)))) + '<text x="5" y="14">against u</text>'


def table_sketch(x: Floats, value: Floats) -> str:
    shapes = _lines(np.interp(np.linspace(x[0], x[-1], 385), x, value)[None])
    return f'<svg viewBox="0 0 96 48" role="img" aria-label="The table as a curve">{shapes}</svg>'


def signed_sketch(axes: Sequence[Floats], u: Floats) -> str:
    """Return a thumbnail of a function with a peak of 1, as a curve or as cells in one colour for each sign."""
    if len(axes) == 1:
        points = " ".join(f"{48 * n / (len(u) - 1):.1f},{12 - 11 * value:.1f}" for n, value in enumerate(u.tolist()))
        return f'<svg viewBox="0 0 48 24" aria-hidden="true"><path d="M0 12H48"/><polyline points="{points}"/></svg>'
    shades = u[np.ix_(spread(len(u), 17), spread(u.shape[1], 17)[::-1])]
    signs = np.where(shades < 0, "negative", "positive")
    cells = "".join(
        f'<rect x="{i}" y="{j}" width="1" height="1" opacity="{abs(shades[i, j]):.2f}" class="{signs[i, j]}"/>'
        for i, j in np.argwhere(np.abs(shades) > 0.02)
    )
    return f'<svg viewBox="0 0 17 17" aria-hidden="true" shape-rendering="crispEdges">{cells}</svg>'


def _lines(values: Floats) -> str:
    heights, spacing = 44 - 38 * _scaled(values), 96 / (values.shape[1] - 1)
    lines = [" ".join(f"{i * spacing:g},{y:.1f}" for i, y in enumerate(row.tolist())) for row in heights]
    curves = "".join(f'<polyline points="{line}" opacity="{0.55**n:.2f}"/>' for n, line in enumerate(lines))
    return f'<polygon points="0,48 {lines[0]} 96,48"/>{curves}'


def _cells(field: Field, domain: Domain, end: float) -> str:
    x, y = domain.across(23), domain.across(23, 1)
    aspect = min(max(float(np.ptp(x) / np.ptp(y)), 0.5), 4)
    width, height = min(2 * aspect, 4), min(4 / aspect, 2)  # of a cell
    t = end / 2 if field.key == "diffusivity" else 0.0
    shades = _scaled(np.broadcast_to(field.unchecked(x[:, None], y[::-1], t), (23, 23)))
    cells = (
        f'<rect x="{i}" y="{j}" width="1" height="1" opacity="{shades[i, j]:.2f}"/>'
        for i, j in np.argwhere(shades > 0.02)
    )
    place = f"translate({48 - 11.5 * width:g} {24 - 11.5 * height:g}) scale({width:g} {height:g})"
    return f'<g shape-rendering="crispEdges" transform="{place}">{"".join(cells)}</g>'


def jump_weights(lengths: Floats, weights: Floats) -> str:
    """On log-log axes, where a fractional Laplacian is a straight line."""
    marks = ""
    if len(weights):
        seen = weights > 1e-10 * weights.max()
        x, y = np.log10(lengths[seen]), np.log10(weights[seen])
        left, bottom = math.floor(x.min()), math.floor(y.min() - 0.01)
        right, top = max(math.ceil(x.max()), left + 1), math.ceil(y.max())
        across, down = 50 + 126 * (x - left) / (right - left), 50 - 44 * (y - bottom) / (top - bottom)
        radius = 1.5 if len(x) > 8 else 3
        marks = "".join(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="{radius}"/>' for a, b in zip(across, down, strict=True))
        marks += power_of_ten(top, 45, 13) + power_of_ten(bottom, 45, 52)
        marks += power_of_ten(left, 68, 65) + power_of_ten(right, 182, 65)
    names = '<text x="114" y="65" text-anchor="middle">jump length</text>'
    names += '<text transform="translate(10 29) rotate(-90)" text-anchor="middle">weight</text>'
    label = "The operator's jump weights against jump length, on log-log axes"
    return f'<svg viewBox="0 0 186 68" role="img" aria-label="{label}"><path d="M50 4V50H180"/>{marks}{names}</svg>'


def power_of_ten(power: int, x: int, y: int) -> str:
    """The label of a tick, which ends at x."""
    raised = f'<tspan dy="-4" font-size="8">{str(power).replace("-", "−")}</tspan>'
    return f'<text x="{x}" y="{y}" text-anchor="end">10{raised}</text>'
