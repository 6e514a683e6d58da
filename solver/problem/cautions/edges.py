"""Data that are lost beyond the edges of the box, or that jump at a periodic seam."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.features import BLOCKS, adaptive_samples, values_at
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, PERIODIC
from fracheat.solver.problem.cautions.subgrid import NOTABLE
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.caution import Caution

USE_REAL_WALLS = "Use real walls"
_FARTHEST = 1000  # half-widths, to which data outside the box are looked at


def at_the_edges(equation: Equation) -> Iterator[Caution | None]:
    """Yield the cautions about u₀, its rate and the source at and beyond the edges."""
    domain, initial = equation.domain, equation.initial
    if any(domain.sides(PERIODIC)):
        yield from (_at_the_seam(field, domain) for field in equation.initial_data)
    if domain.is_absorbing or any(domain.sides(OPEN)):
        yield _outside(initial, domain, equation.T, is_dropped=domain.is_absorbing)
        for rate in equation.initial_data[1:]:
            yield _outside(rate.at_start(), domain, equation.T, is_dropped=False)
    if domain.is_centred or any(domain.sides(OPEN)):
        for source in (*equation.at_likely_states(equation.source)[:1], equation.supply):
            yield _outside(source, domain, equation.T, is_dropped=False)


@np.errstate(all="ignore")
def spills_over(equation: Equation) -> bool:
    """Return whether a zero exterior drops some of the initial data."""
    domain = equation.domain
    return domain.is_absorbing and bool(_outside(equation.initial, domain, equation.T, is_dropped=True))


@lru_cache(maxsize=64)
def _outside(field: Field, domain: Domain, T: float, is_dropped: bool) -> Caution | None:
    """Return a caution about what the field does outside the box.

    With `is_dropped`, zero takes its place there. Otherwise the outside matters only if the box has none of it.
    """
    field = field.at_start() if field.key == "initial" else field
    names = [name for name in field.variables if name in field.depends_on]
    if not is_dropped and names in ([], ["t"]):
        return None
    names = names if set(names) - {"t"} else ["x"]
    blocks, axes = BLOCKS[len(names)], {name: AXES.index(name) for name in names if name != "t"}
    centres, halves = (np.array(domain.spans) @ [[0.5, -0.5], [0.5, 0.5]]).T

    def samples(lines: dict[str, Floats]) -> tuple[Floats, Floats]:
        edges = {name: lines.get(name, np.linspace(0, T, blocks + 1)[1:]) for name in names}
        return adaptive_samples(field, edges, NOTABLE, times=8)

    def through_the_cuts(axis: int) -> Floats:
        far, near = np.geomspace(1 + 1e-9, _FARTHEST, blocks // 2 + 2), np.linspace(0, 1, blocks // 2 + 1)[1:]
        below, above = (far if domain.is_centred or end == OPEN else near for end in domain.ends[axis])
        return centres[axis] + halves[axis] * np.r_[-below[::-1], 0, above]

    _, inside = samples({name: domain.across(blocks + 1, axis) for name, axis in axes.items()})
    points, values = samples({name: through_the_cuts(axis) for name, axis in axes.items()})
    if not len(inside) or not len(values):
        return None
    distance = np.max([np.abs(points[n] - centres[axis]) / halves[axis] for n, axis in enumerate(axes.values())], 0)
    level = 0.0 if is_dropped else inside[0]
    # An axis that the field does not depend on carries its values out of the box.
    leaves = (distance > 1 + 1e-12) | (is_dropped and len(names) < len(field.variables) - 1)
    sizes, within = np.abs(values - level) * leaves, np.abs(inside - level).max()
    index = int(np.lexsort((distance, -sizes))[0])
    grows = distance[index] > _FARTHEST / 4 or sizes[index] > 1e250
    notable = sizes > (NOTABLE if is_dropped else np.inf if grows and within else 1e4) * within + 1e-12 * abs(level)
    if not notable.any():
        return None
    if grows:
        index = int(np.argmax(sizes * (distance <= 2 * max(distance[notable].min(), 1))))
    place = ", ".join(f"{name} = {axis[index]:.3g}" for name, axis in zip(names, points, strict=True))
    what = f"{values[index]:.3g} at {place}" if field.depends_on else f"{values[index]:.3g} everywhere"
    if is_dropped:
        cause = (
            f"does not vanish outside the box (it is {what}), where u is held at zero. If the box is the sample, "
            "give it real walls; to solve on the whole space, widen X or freeze the exterior"
        )
        return Caution(field.key, cause, action=USE_REAL_WALLS, changes=domain.real_walls())
    box, wider = ("the box", "X") if domain.is_centred else ("the domain", "it")
    return Caution(field.key, f"varies only outside {box} (it is {what}). Widen {wider} to take that in", True)


@lru_cache(maxsize=32)
def _at_the_seam(initial: Field, domain: Domain) -> Caution | None:
    """Return a caution if u₀ or its rate is continuous in the box, but jumps where a periodic axis wraps round."""
    initial = initial.at_start()
    axes = {name: axis for axis, name in enumerate(AXES) if name in initial.depends_on}
    lines = [domain.across(257 if len(axes) < 3 else 33, axis) for axis in axes.values()]
    values = values_at(initial, dict(zip(axes, open_mesh(lines), strict=True)))
    values = np.where(np.isfinite(values), values, np.nan)
    for index, (name, axis) in enumerate(axes.items()):
        if domain.ends[axis][0] != PERIODIC:
            continue
        layers = np.moveaxis(values, index, 0)
        jump = np.fmax.reduce(np.abs(layers[-1] - layers[0]), axis=None)
        steepest = np.fmax.reduce(np.abs(np.diff(layers, axis=0)), axis=None)
        extent = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
        # Data with jumps of their own, as a square wave, may well have one at the seam.
        if jump > max(NOTABLE * extent, 1e-12 * np.fmax.reduce(np.abs(values), axis=None)) and steepest < extent / 2:
            low, high = ("−X", "X") if domain.is_centred else (f"{end:.4g}" for end in domain.spans[axis])
            seam = f"{name} = {high} wraps round to {low}"
            return Caution(initial.key, f"is not periodic: it jumps by {jump:.3g} where {seam}")
    return None
