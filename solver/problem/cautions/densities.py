"""Lévy densities that the lattice's weights do not resolve, or that take the jump for the place."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.subgrid import SubgridFeature, subgrid_feature
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import Grid
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.levy_measure import LevyMeasure
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.cautions.meaning import CONSTANT
from fracheat.solver.problem.cautions.subgrid import NOTABLE, caution_about
from fracheat.solver.support.caution import Caution

_CHECKED_RADIUS = {1: 2**15, 2: 100, 3: 14}  # in steps: the largest block of weights that is computed for a check


def about_densities(stated: Sequence[Term], equation: Equation) -> Iterator[Caution | None]:
    """Yield the cautions about the densities among the terms, which are numbered as they were `stated`."""
    for index, term in enumerate(stated):
        if isinstance(term, Levy) and term.weight > 0:
            key, density = f"operator[{index}].density", term.density_field(equation.dim)
            yield _missed_ring(key, term, density, equation.grid) if equation.tolerance is None else None
            yield _uses_place(key, density, equation.domain.half_width)


@lru_cache(maxsize=32)
def _missed_ring(key: str, term: Levy, density: Field, grid: Grid) -> Caution | None:
    """Return a caution if a radial density has a ring so thin that the few quadrature points in a cell miss it."""
    if density.depends_on != {"r"}:
        return None
    lengths = min(grid.spacing) * np.arange(1.5, 2 * max(grid.shape), 0.25)
    feature = subgrid_feature(density, {"r": lengths}, 1e-6, from_zero=True)
    if feature is None or (density.formula is not None and _weights_hold(term, grid, feature)):
        return None
    return caution_about(key, feature)


def _weights_hold(term: Levy, grid: Grid, ring: SubgridFeature) -> bool:
    """Return whether the weights hold the ring all the same, that is, have the density's second moment."""
    dim, steps, r = grid.dim, np.array(grid.spacing), ring.place["r"]
    radius = min(2 * max(grid.shape), _CHECKED_RADIUS[dim])
    if r > (radius - 1) * steps.min():
        return False
    weights = term.weights(grid.spacing, dim, radius).values
    squares = sum((k * step) ** 2 for k, step in zip(np.indices(weights.shape) - radius, steps, strict=True))
    measure = LevyMeasure(term.density, dim, 10 * steps.min(), term.setting.parameters)
    whole = float(np.trace(measure.second_moments((radius + 0.5) * steps)))
    own = ring.value * ring.width * r ** (dim + 1) * 2 * math.pi ** (dim / 2) / math.gamma(dim / 2)
    return 0 < own < 3 * whole and abs(float(np.sum(weights * squares)) - whole) < NOTABLE * own


@lru_cache(maxsize=32)
def _uses_place(key: str, density: Field, length: float) -> Caution | None:
    """Return a caution if the density has both r and x, unless x only gives the jump's direction, as in x/r."""
    axes = [name for name in AXES if name in density.depends_on]
    if "r" not in density.depends_on or not axes or (density.function and density.function.arguments.takes_any):
        return None
    dim = len(density.variables) - 1
    if dim > 1 and _is_profile_times_direction(density, length, dim):
        return None
    radius = "abs(x)" if dim == 1 else f"sqrt({' + '.join(f'{name}^2' for name in AXES[:dim])})"
    cause = f"uses {axes[0]} beside r, but there it is the jump, not the place"
    remedy = "A coefficient that varies in space belongs in the diffusivity"
    return Caution(key, f"{cause}. {remedy}. If the jump is meant, write {radius} for r")


def _is_profile_times_direction(density: Field, length: float, dim: int) -> bool:
    """Return whether K(z) = a(z/|z|)·b(|z|), with an a that is not constant."""
    directions = np.random.default_rng(0).normal(size=(dim, 8, 1))
    r = length * np.geomspace(1e-3, 10, 24)
    jumps = directions / np.linalg.norm(directions, axis=0) * r
    values = np.broadcast_to(density.unchecked(r, *jumps), jumps.shape[1:])
    values = values[:, values.max(axis=0) > 1e-250]
    shares = values / values.max(axis=0)
    return bool(shares.size and np.ptp(shares, axis=1).max() < CONSTANT < np.ptp(shares))
