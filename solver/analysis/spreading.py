"""The mass, the peak and the width of u against time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.exact.recognition import constant_value
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, VALUE, ZERO, Line
from fracheat.solver.model.shapes import volume
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.solution.error.norms import max_norm
from fracheat.solver.support.arrays import Floats, open_mesh

# u has a width only if it is localised. These are shares of its peak.
_UNDERSHOOT = 1e-4  # the most that u may fall below 0, as a solve to a tolerance does a little
_BACKGROUND = 0.1  # the most that u₀ may be at its lowest place, and at a cut


@dataclass(frozen=True)
class Spreading:
    t: Floats
    mass: Floats  # within the box, or the region
    peak: Floats
    width: Floats  # of the middle half of the mass, along x; NaN where there is no such thing


def spreading_of(equation: Equation, t: Floats, u: Floats, axes: Sequence[Floats]) -> Spreading:
    """Return the mass, the peak and the width of each frame. `axes` may be every few points of the grid."""
    lines = equation.grid.lines
    edges = [_cell_edges(x, line) for x, line in zip(axes, lines, strict=True)]
    profile = np.asarray(u, dtype=float)
    if equation.region:
        u = profile = profile * equation.region.holds(*open_mesh(axes))
    for across in edges[:0:-1]:
        profile = profile @ np.diff(across)
    cells = profile * volume(lines[0].radial_power, edges[0][:-1], edges[0][1:])
    mass, width = cells.sum(axis=1), np.full(len(t), np.nan)
    widths = np.broadcast_to(np.diff(edges[0]), cells.shape)
    cuts = [-end for end, kind in enumerate(lines[0].ends) if kind in (OPEN, ZERO)]
    lowest = max(profile[0].min(), profile[0, cuts].max(initial=0))
    if profile.min() >= -_UNDERSHOOT * profile.max() and lowest <= _BACKGROUND * profile.max():
        if lines[0].is_periodic:
            cells, widths = _centred(cells, axes[0], edges[0])
        # What has left through a cut still counts, in equal shares.
        whole = np.maximum(mass, mass[0]) if cuts and _loses_only_at_cuts(equation) else mass
        share = cuts.count(0) / len(cuts) if cuts else 0.0
        below = np.c_[np.zeros(len(t)), np.cumsum(np.maximum(cells, 0), axis=1)] + share * (whole - mass)[:, None]
        for n in np.flatnonzero((whole - mass) * max(share, 1 - share) < whole / 4):
            left, right = np.interp([whole[n] / 4, 3 * whole[n] / 4], below[n], np.r_[0, np.cumsum(widths[n])])
            width[n] = right - left
    return Spreading(t, mass, max_norm(u), width)


def _centred(cells: Floats, x: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Return the cells' masses and widths from the point opposite the mass on, so that it does not cross the seam."""
    period = edges[-1] - edges[0]
    opposite = np.angle(-cells @ np.exp(2j * np.pi * (x - edges[0]) / period)) % (2 * np.pi) * period / (2 * np.pi)
    order = (np.arange(len(x)) + np.searchsorted(x - edges[0], opposite)[:, None]) % len(x)
    return np.take_along_axis(cells, order, 1), np.diff(edges)[order]


def _cell_edges(x: Floats, line: Line) -> Floats:
    """Return the edges of the cells around these points. A cell ends at a wall."""
    beyond = 0.0 if line.span and not line.is_periodic else (x[1] - x[0] if len(x) > 1 else line.h) / 2
    return np.r_[x[0] - beyond, (x[1:] + x[:-1]) / 2, x[-1] + beyond]


def _loses_only_at_cuts(equation: Equation) -> bool:
    """Return whether the equation and its walls conserve mass, and no drift favours one side."""
    equation = simplified(equation)
    if equation.velocity or equation.initial_rate or equation.doses or any(equation.domain.sides(VALUE, FLUX)):
        return False
    has_a_flow = equation.conservative or equation.diffusivity.depends_on <= {"t"}
    return has_a_flow and constant_value(equation, "source") == 0


def scaling_obstacle(equation: Equation) -> str:
    """Return what the problem would need for its width to grow like a power of t; nothing if it does."""
    equation = simplified(equation)
    terms, domain = equation.terms, equation.domain
    if not equation.memory.monomial:
        return "a memory of one order, without tempering"
    if equation.initial_rate:
        return "a wave that starts from rest"
    if len(terms) != 1 or not isinstance(terms[0], Fractional | Laplacian) or 0 not in terms[0].axes(equation.dim):
        return "one fractional Laplacian that acts along x"
    if not constant_value(equation, "diffusivity"):
        return "a constant D above 0"
    if equation.doses or constant_value(equation, "source") != 0:
        return "a problem without a source"
    if equation.velocity:
        return "a problem without drift"
    if domain.radial_power and not domain.has_centre:
        return f"a solid {domain.shape}"
    is_walled_in = not domain.is_centred and OPEN not in domain.ends[0]
    return "open space, without walls" if is_walled_in or any(domain.sides(VALUE, FLUX)) else ""


def width_exponent(equation: Equation) -> float | None:
    """Return α/2s, if the equation has that scaling. Once u₀ is forgotten, the width grows like t to this power."""
    return None if scaling_obstacle(equation) else equation.memory.order / equation.terms[0].order(equation.dim)
