"""The data of a linear problem, as shapes in space times sums of steps and ramps in time, which may decay."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import couples, decaying_parts, is_affine_in, is_piecewise_linear
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.arrays import Floats

FORCING, STORED, DOSE = range(3)  # the rows of an input's shape, as `LinearForm` has them
STEP = np.array([[0.0], [1.0], [0.0]])  # the onsets of steady data
_SAMPLES = np.array([0.25, 0.75, 0.001, 0.618, 0.999])  # shares of a piece: two fix its line, and the others check it
_ON_THE_LINE = 1e-11  # of a datum's size
_STEEP = 1e-8  # of the last time. A shorter ramp counts by its mean, since its two bends would cancel to rounding
_MOST_SHAPES = 8  # for one datum
_MOST_VALUES = 2**23


class Datum(NamedTuple):
    """A field that adds `values(t)`, indexed [time, node], to one `row` of the shapes at some `nodes`.

    With an `exponent`, which is affine in t, they are multiplied by its exponential.
    """

    field: Field
    row: int
    nodes: slice
    values: Callable[[Floats], Floats]
    exponent: Callable[[Floats], Floats] | None = None


def has_linear_form(equation: Equation) -> bool:
    """Return whether its formulas are linear and steady, but for steps and ramps in the data; and whether its matrix is
    then a band, or may have eigenmodes that are quickly found. With a band, the data may have exponentials in t too."""
    D, is_band = equation.diffusivity, equation.dim == 1 and equation.is_local
    if any(field.depends_on & {"t", "u"} for field in (D, *equation.velocity)):
        return False
    has_robin_wall = any("u" in wall.depends_on for wall in equation.walls.values())
    is_uneven = couples(equation.source, "u", "x") or (equation.dim > 1 and D.depends_on)
    if not is_band and (equation.velocity or has_robin_wall or is_uneven):
        return False
    data = (equation.source, equation.supply, *equation.walls.values())
    if not all(is_affine_in(own, "u") and not couples(own, "u", "t") for own in data):
        return False
    factors = [factor for own in data for factor, _ in decaying_parts(own, "t")] if is_band else data
    return all(is_piecewise_linear(own, "t") for own in factors)


def inputs_of(
    data: Sequence[Datum], initial: Floats, breakpoints: Sequence[float], end: float
) -> tuple[Floats, list[Floats], list[float]] | None:
    """Return the `shapes`, `onsets` and `decays` of a `LinearForm`.

    None if some datum is not linear between the breakpoints, or grows exponentially.
    """
    shapes, onsets, decays = [np.zeros((3, len(initial)))], [STEP], [0.0]
    shapes[0][STORED] = initial
    for datum in data:
        if "t" in datum.field.depends_on:
            knots = np.asarray(datum.field.table.x if datum.field.table else breakpoints, dtype=float)
            if (parts := separated(datum.values, np.unique(np.r_[0, knots.clip(0, end), end]))) is None:
                return None
        elif datum.exponent:
            parts = [(datum.values(np.zeros(1))[0], STEP.copy(), STEP)]
        else:
            shapes[0][datum.row, datum.nodes] += datum.values(np.zeros(1))[0]
            continue
        first, last = datum.exponent(np.array([0, end])) if datum.exponent else (0.0, 0.0)
        if not first >= last:
            return None
        for profile, onset, _ in parts:
            shapes.append(np.zeros(shapes[0].shape))
            shapes[-1][datum.row, datum.nodes] = profile
            onset[1:] *= np.exp(datum.exponent(onset[0])) if datum.exponent else 1
            onsets.append(onset)
            decays.append(float(first - last) / end)
    if len(shapes) > 1 and not shapes[0].any():
        del shapes[0], onsets[0], decays[0]
    return np.array(shapes), onsets, decays


def separated(function: Callable[[Floats], Floats], edges: Floats) -> list[tuple[Floats, Floats, Floats]] | None:
    """Return a function of time, with values in rows, as a sum of products. None unless it is linear between the edges.

    Each has a row, the onsets of its factor in time, and that factor at ¼ of each piece and then at ¾.
    """
    widths = np.diff(edges)
    t = edges[:-1] + _SAMPLES[:, None] * widths
    if t.size * function(t[0, :1]).size > _MOST_VALUES:
        return None
    values = function(t.ravel()).reshape(*t.shape, -1)
    slopes = (values[1] - values[0]) / np.maximum(t[1] - t[0], widths / 4)[:, None]
    firsts = values[0] - slopes * (t[0] - edges[:-1])[:, None]
    sizes = np.abs(values).max(axis=(0, 1)) + 1e-300
    if np.any(np.abs(firsts + slopes * (t[2:] - edges[:-1])[..., None] - values[2:]) > _ON_THE_LINE * sizes):
        return None
    is_steep = (widths < _STEEP * edges[-1])[:, None]
    firsts, slopes = firsts + is_steep * slopes * widths[:, None] / 2, slopes * ~is_steep
    sampled = values[:2].reshape(-1, len(sizes)) / sizes
    _, singular, profiles = np.linalg.svd(sampled, full_matrices=False)
    profiles = profiles[singular > _ON_THE_LINE / 10 * singular[0]]
    if len(profiles) > _MOST_SHAPES:
        return None
    parts = []
    for profile in profiles:
        first, slope = (own / sizes @ profile for own in (firsts, slopes))
        onset = np.array([edges[:-1], first - np.r_[0, first + slope * widths][:-1], np.diff(slope, prepend=0)])
        parts.append((profile * sizes, np.ascontiguousarray(onset[:, onset[1:].any(axis=0)]), sampled @ profile))
    return parts
