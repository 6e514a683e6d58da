"""Data that the mesh cannot follow: features between its points or within one step, and singularities at t = 0."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

import numpy as np

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.subgrid import SubgridFeature, masked_feature, subgrid_feature
from fracheat.solver.model.domain import Domain, Side
from fracheat.solver.model.equation import Equation, time_mesh
from fracheat.solver.model.grid import VALUE, Grid
from fracheat.solver.support.arrays import open_mesh, spread
from fracheat.solver.support.caution import Caution

NOTABLE = 0.01  # of a field's range or integral: a smaller effect is not worth a warning
_STEEP = 0.8  # the b in t⁻ᵇ above which the error estimate is too low by a factor of about 2 or more
_SAMPLED = 33  # points along each axis


def missed_by_the_mesh(equation: Equation) -> Iterator[Caution | None]:
    """Yield at most one caution for each field, about the first thing in it that the mesh cannot follow."""
    timing, has_long_jumps = (equation.T, equation.step_count, equation.grading), not equation.is_local
    inner = (*equation.initial_data, equation.diffusivity, equation.source, equation.supply, *equation.velocity)
    for side, field in (*((None, field) for field in inner), *equation.walls.items()):
        states = [state for state in equation.at_likely_states(field) if state.depends_on]
        adds_mass = field.key == "source" or side in equation.flux_sides
        singular = (_singular_start(equation, state, side) for state in states if adds_mass)
        features = (_missed(state, equation.domain, equation.grid, timing, side, has_long_jumps) for state in states)
        is_dose = any(field is dose for dose, _ in equation.doses)  # its integral over each step is true
        missed = (caution_about(field.key, one, equation.memory.is_wave or is_dose) for one in features if one)
        yield next(filter(None, chain(singular, missed)), None)


@lru_cache(maxsize=128)
def _missed(
    field: Field, domain: Domain, grid: Grid, timing: tuple[float, int, float], side: Side | None, has_long_jumps: bool
) -> SubgridFeature | None:
    """Return a feature below the mesh, in the domain or on this wall. `timing` gives the time mesh."""
    mesh = {name: np.union1d(x, span) for name, x, span in zip(AXES, grid.axes, domain.spans, strict=False)}
    if side is not None:
        name, line = AXES[side.axis], grid.lines[side.axis]
        if has_long_jumps and side.kind == VALUE:  # they read it beyond the wall too
            mesh[name] = line.at(np.arange(line.points) + (2 * side.end - 1) * line.steps)
        else:
            field = field.on_plane(name, domain.spans[side.axis][side.end])
    if is_initial := field.key in ("initial", "initial_rate"):
        field = field.at_start()
    elif "t" in field.depends_on:
        mesh["t"] = time_mesh(*timing)[1:]
    feature = subgrid_feature(field, mesh, NOTABLE, from_zero=not is_initial)
    return feature or masked_feature(field, mesh, NOTABLE)


def caution_about(key: str, feature: SubgridFeature, has_step_means: bool = False) -> Caution:
    """Return the caution that places the feature, and names a step that would resolve it."""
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
    if has_step_means and feature.axis == "t":  # each step is then sampled several times
        effect = "for less than a time step, so the solution blurs it or misses it"
    return Caution(key, f"{what}, {effect}. Lower {step} to {feature.width / 3:.1g} or less", True)


def _singular_start(equation: Equation, field: Field, side: Side | None) -> Caution | None:
    """Return a caution if this source, or flux on `side`, grows like t⁻ᵇ towards t = 0 with b near 1.

    The share of its integral before the time ε·T is ε^(1−b), so then even the error estimate's finer steps miss it.
    """
    if "t" not in field.depends_on:
        return None
    grid = equation.grid
    points = grid.coordinates if side is None else side.points(grid)
    mesh = open_mesh([x.ravel()[spread(x.size, _SAMPLED)] for x in points])
    earliest, early = (np.abs(field.unchecked(*mesh, share * equation.T)).max() for share in (1e-14, 1e-12))
    b = round(float(np.log10(earliest / early) / 2), 3)
    if not _STEEP < b < np.inf:
        return None
    growth = f"grows like t^-{b:g} towards t = 0"
    if b >= 1:
        return Caution(field.key, f"{growth}, so it adds an infinite amount, and no mesh converges", True)
    if equation.memory.is_wave:  # its scheme integrates the pole
        return None
    t = equation.times / equation.T
    missed = 1 - (1 - b) * float(np.diff(t) @ t[1:] ** -b)
    effect = f"so the time steps miss {missed:.0%} of its integral, and shorter ones help little. Give a tolerance"
    return Caution(field.key, f"{growth}, {effect}", True) if missed > NOTABLE else None
