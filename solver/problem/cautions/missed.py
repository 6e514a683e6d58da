"""Features of the data that fall between the mesh's points, or within one step."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.subgrid import SubgridFeature, masked_feature, subgrid_feature
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.grid import FLUX, VALUE, Grid
from fracheat.solver.model.time_mesh import time_mesh
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.levy_measure import LevyMeasure
from fracheat.solver.problem.cautions.singular_start import singular_start
from fracheat.solver.problem.problem import (
    Problem,
    domain_of,
    equation_of,
    field_of,
    grid_of,
    step_count,
    terms_of,
    velocity_of,
    wall_field,
)
from fracheat.solver.support.caution import Caution

NOTABLE = 0.01  # as a share of a field's range
_CHECKED_RADIUS = {1: 2**15, 2: 100, 3: 14}  # in steps


def missed_by_the_mesh(problem: Problem) -> Iterator[Caution | None]:
    domain, grid = domain_of(problem), grid_of(problem)
    timing = problem.T, step_count(problem), problem.grading
    inner = [*(field_of(problem, key) for key in ("initial", "diffusivity", "source")), *velocity_of(problem)]
    placed: list[tuple[Field, Side | None]] = [(field, None) for field in inner]
    placed += [(wall_field(problem, side), side) for side in domain.sides(VALUE, FLUX)]
    jumps_far = not all(term.is_local for term in terms_of(problem))
    for field, side in placed:
        states = [state for state in equation_of(problem).at_likely_states(field) if state.depends_on]
        is_gain = field.key == "source" or (side is not None and side.kind == FLUX)
        singular = (singular_start(problem, state, side) for state in states if is_gain)
        unseen = (_unseen(state, domain, grid, timing, side, jumps_far) for state in states)
        yield next(filter(None, chain(singular, unseen)), None)
    for index, term in enumerate(problem.operator):
        if isinstance(term, Levy) and term.weight > 0:
            yield _unseen_jumps(term, term.density_field(grid.dim), grid, index)


@lru_cache(maxsize=128)
def _unseen(
    field: Field, domain: Domain, grid: Grid, timing: tuple[float, int, float], side: Side | None, jumps_far: bool
) -> Caution | None:
    mesh = {name: np.union1d(x, span) for name, x, span in zip(AXES, grid.axes, domain.spans, strict=False)}
    if side is not None:
        name, line = AXES[side.axis], grid.lines[side.axis]
        if jumps_far and side.kind == VALUE:  # they read it beyond the wall too
            mesh[name] = line.at(np.arange(line.points) + (2 * side.end - 1) * line.steps)
        else:
            field = field.on_plane(name, domain.spans[side.axis][side.end])
    if field.key == "initial":
        field = field.at_start()
    elif "t" in field.depends_on:
        mesh["t"] = time_mesh(*timing)[1:]
    feature = subgrid_feature(field, mesh, NOTABLE, from_zero=field.key != "initial")
    feature = feature or masked_feature(field, mesh, NOTABLE)
    return _about(field.key, feature) if feature else None


@lru_cache(maxsize=32)
def _unseen_jumps(term: Levy, density: Field, grid: Grid, index: int) -> Caution | None:
    """A density is integrated from a few points in each cell, and exactly in the innermost ones."""
    if density.depends_on != {"r"}:
        return None
    lengths = min(grid.spacing) * np.arange(1.5, 2 * max(grid.shape), 0.25)
    feature = subgrid_feature(density, {"r": lengths}, 1e-6, from_zero=True)
    if feature is None or (density.formula is not None and _weights_hold(term, grid, feature)):
        return None
    return _about(f"operator[{index}].density", feature)


def _weights_hold(term: Levy, grid: Grid, ring: SubgridFeature) -> bool:
    """A cell that notices a thin ring closes in on it. If all did, the weights have the density's second moment."""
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


def _about(key: str, feature: SubgridFeature) -> Caution:
    place = ", ".join(f"{name} = {value:.4g}" for name, value in feature.place.items())
    what = f"is {feature.value:.4g} at {place}"
    step, points = ("tau", "time steps") if feature.axis == "t" else ("h", "grid's points")
    if not feature.width:
        return Caution(key, f"{what}, between the {points}, so the solution never sees that value", True)
    effect = (
        f"between the {points}, so the solution misses it"
        if feature.missed
        else "on a peak narrower than one step, which the solution takes for a whole step wide"
    )
    return Caution(key, f"{what}, {effect}. Lower {step} to {feature.width / 3:.1g} or less", True)
