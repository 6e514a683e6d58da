"""How much there is, how high it stands and how wide it lies, against time."""

from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.analysis.norms import max_norm
from fracheat.solver.exact.exact import constant_value
from fracheat.solver.fields.formula.plain import plain
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.problem.problem import Problem, domain_of, field_of, parameters_of, terms_of


@dataclass(frozen=True)
class Spread:
    t: Floats
    mass: Floats  # within the box
    peak: Floats
    width: Floats  # of the middle half of the mass, along x; NaN where there is no such thing


def spread_of(problem: Problem, t: Floats, u: Floats, h: float) -> Spread:
    peak, periodic = max_norm(u), domain_of(problem).is_periodic
    cells = u.reshape(len(t), u.shape[1], -1).sum(axis=2, dtype=float) * h**problem.dim
    mass, width = cells.sum(axis=1), np.full(len(t), np.nan)
    is_a_heap = cells.min() >= -1e-4 * cells.max() and (periodic or cells[0, [0, -1]].max() <= 0.1 * cells.max())
    if is_a_heap:
        # Where the equation conserves mass, what the box has lost still counts: half of it on each side.
        conserved = field_of(problem, "diffusivity").depends_on <= {"t"} and constant_value(problem, "source") == 0
        whole = np.maximum(mass, mass[0]) if conserved else mass
        below = np.c_[np.zeros(len(t)), np.cumsum(np.maximum(cells, 0), axis=1)] + (whole - mass)[:, None] / 2
        edges = h * np.arange(u.shape[1] + 1)
        for n in np.flatnonzero(mass > whole / 2):
            left, right = np.interp([whole[n] / 4, 3 * whole[n] / 4], below[n], edges)
            width[n] = right - left
    return Spread(t, mass, peak, width)


def width_exponent(problem: Problem) -> float | None:
    """α/2s, if the problem has that scaling: the width then grows like t to this power, once u₀ is forgotten."""
    terms = terms_of(problem)
    if len(terms) != 1 or not isinstance(terms[0], Fractional | Laplacian) or 0 not in terms[0].axes(problem.dim):
        return None
    if not constant_value(problem, "diffusivity") or constant_value(problem, "source") != 0:
        return None
    return problem.alpha / terms[0].order(problem.dim)


def classical_twin(problem: Problem) -> Problem:
    """The heat equation with the same data. Formulas keep the values that α and s had."""
    values = parameters_of(problem)
    formulas = {key: field_of(problem, key).formula for key in ("diffusivity", "initial", "source")}
    kept = {key: plain(f.tree, values) for key, f in formulas.items() if f and not f.names.isdisjoint(values)}
    return replace(problem, alpha=1, operator=[{"kind": "fractional", "s": 1}], exact=None, grading=1, **kept)  # type: ignore[arg-type]
