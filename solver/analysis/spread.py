"""How much there is, how high it stands and how wide it lies, against time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fracheat.solver.analysis.norms import max_norm
from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.exact.finding import constant_value
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.model.grid import FLUX, OPEN, VALUE, ZERO, Line
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    equation_of,
    field_of,
    grid_of,
    parameters_of,
    terms_of,
    velocity_of,
    wall_field,
)
from fracheat.solver.problem.walls import wall_at
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True)
class Spread:
    t: Floats
    mass: Floats  # within the box
    peak: Floats
    width: Floats  # of the middle half of the mass, along x; NaN where there is no such thing


def spread_of(problem: Problem, t: Floats, u: Floats, axes: Sequence[Floats]) -> Spread:
    """`u` may be given on every few points of the grid, which are `axes`."""
    lines = grid_of(problem).lines
    edges = [_cell_edges(x, line) for x, line in zip(axes, lines, strict=True)]
    profile = np.asarray(u, dtype=float)
    for across in edges[:0:-1]:
        profile = profile @ np.diff(across)
    cells = profile * np.diff(edges[0])
    mass, width = cells.sum(axis=1), np.full(len(t), np.nan)
    widths = np.broadcast_to(np.diff(edges[0]), cells.shape)
    cuts = [-end for end, kind in enumerate(lines[0].ends) if kind in (OPEN, ZERO)]
    lowest = max(profile[0].min(), profile[0, cuts].max(initial=0))  # a heap does not ride on a background
    if profile.min() >= -1e-4 * profile.max() and lowest <= 0.1 * profile.max():
        if lines[0].is_periodic:
            cells, widths = _centred(cells, axes[0], edges[0])
        # What has left through a cut still counts, in equal shares.
        whole = np.maximum(mass, mass[0]) if cuts and _loses_only_at_cuts(problem) else mass
        share = cuts.count(0) / len(cuts) if cuts else 0.0
        below = np.c_[np.zeros(len(t)), np.cumsum(np.maximum(cells, 0), axis=1)] + share * (whole - mass)[:, None]
        for n in np.flatnonzero((whole - mass) * max(share, 1 - share) < whole / 4):
            left, right = np.interp([whole[n] / 4, 3 * whole[n] / 4], below[n], np.r_[0, np.cumsum(widths[n])])
            width[n] = right - left
    return Spread(t, mass, max_norm(u), width)


def _centred(cells: Floats, x: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Their masses and widths, from the point opposite the heap on, so that it does not lie across the seam."""
    period = edges[-1] - edges[0]
    opposite = np.angle(-cells @ np.exp(2j * np.pi * (x - edges[0]) / period)) % (2 * np.pi) * period / (2 * np.pi)
    order = (np.arange(len(x)) + np.searchsorted(x - edges[0], opposite)[:, None]) % len(x)
    return np.take_along_axis(cells, order, 1), np.diff(edges)[order]


def _cell_edges(x: Floats, line: Line) -> Floats:
    """A cell ends at a wall."""
    beyond = 0.0 if line.span and not line.is_periodic else (x[1] - x[0] if len(x) > 1 else line.h) / 2
    return np.r_[x[0] - beyond, (x[1:] + x[:-1]) / 2, x[-1] + beyond]


def _loses_only_at_cuts(problem: Problem) -> bool:
    """Whether the equation and its walls conserve mass, and no drift favours one side."""
    problem = simplified(problem)
    if problem.velocity is not None or any(domain_of(problem).sides(VALUE, FLUX)):
        return False
    has_a_flow = problem.conservative or field_of(problem, "diffusivity").depends_on <= {"t"}
    return has_a_flow and constant_value(equation_of(problem), "source") == 0


def scaling_obstacle(problem: Problem) -> str:
    """What the problem would need, for its width to grow like a power of t; nothing if it does."""
    problem = simplified(problem)
    terms, domain = terms_of(problem), domain_of(problem)
    if len(terms) != 1 or not isinstance(terms[0], Fractional | Laplacian) or 0 not in terms[0].axes(problem.dim):
        return "one fractional Laplacian that acts along x"
    if not constant_value(equation_of(problem), "diffusivity"):
        return "a constant D above 0"
    if constant_value(equation_of(problem), "source") != 0:
        return "a problem without a source"
    if problem.velocity is not None:
        return "a problem without drift"
    is_walled_in = problem.domain is not None and OPEN not in domain.ends[0]
    return "open space, without walls" if is_walled_in or any(domain.sides(VALUE, FLUX)) else ""


def width_exponent(problem: Problem) -> float | None:
    """α/2s, if the problem has that scaling: the width then grows like t to this power, once u₀ is forgotten."""
    return None if scaling_obstacle(problem) else problem.alpha / terms_of(problem)[0].order(problem.dim)


def classical_twin(problem: Problem) -> Problem:
    """The heat equation with the same data. Formulas keep the values that α and s had."""
    values = {name: value for name, value in parameters_of(problem).items() if name not in problem.parameters}

    def kept(field: Field, given: Any) -> Any:
        formula = field.formula
        return given if formula is None or formula.names.isdisjoint(values) else plain(formula.tree, values)

    data = {key: kept(field_of(problem, key), getattr(problem, key)) for key in ("diffusivity", "initial", "source")}
    if problem.velocity is not None:
        data["velocity"] = list(map(kept, velocity_of(problem), problem.velocity))
    if problem.walls is not None:
        data["walls"] = {}
        for side in domain_of(problem).sides():
            key, kind, given = wall_at(problem.walls, side.name)
            wall = kind if given is None else {kind: kept(wall_field(problem, side), given)}
            data["walls"][key.removeprefix("walls.")] = wall
    return replace(problem, alpha=1, operator=[{"kind": "fractional", "s": 1}], exact=None, grading=1, **data)
