"""What a valid problem's owner should know: input that the scheme drops, changes or cannot see.

The page, the terminal and Python's `warnings` all show this one list.
"""

import dataclasses
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from fracheat.solver.fields.features import BLOCKS, telling_points, values_at
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.unseen import Feature, unseen_feature
from fracheat.solver.ground.arrays import Floats, open_mesh
from fracheat.solver.operators.levy import Levy
from fracheat.solver.problem.grid import Grid
from fracheat.solver.problem.problem import Problem, domain_of, field_of, grid_of, is_nonlinear, terms_of
from fracheat.solver.problem.time_mesh import count_steps, time_mesh

_FARTHEST = 1000  # half-widths, to which data outside the box are looked at
_NOTABLE = 0.01  # as a share of a field's range


@dataclasses.dataclass(frozen=True)
class Caution:
    key: str
    cause: str
    hides_error: bool = False  # refining may not show what it costs
    action: str = ""  # the label of a button that makes the changes
    changes: dict[str, Any] = dataclasses.field(default_factory=dict)  # problem keys; None removes one

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


def warn_about(problem: Problem) -> None:
    """For a public function: the warnings point at its caller."""
    for caution in cautions_for(problem):
        warnings.warn(str(caution), stacklevel=3)


@np.errstate(all="ignore")  # data near overflow are the solver's to report
def cautions_for(problem: Problem) -> list[Caution]:
    if problem.domain is not None or is_nonlinear(problem):
        return []
    grid, timing = grid_of(problem), (problem.T, count_steps(problem.T, problem.tau), problem.grading)
    fields = {key: field_of(problem, key) for key in ("initial", "diffusivity", "source")}
    domain = domain_of(problem)
    X = domain.half_width
    found = [_unseen(field, grid, X, timing) for field in fields.values() if field.depends_on]
    found += [
        _unseen_jumps(term.density_field(grid.dim), grid, n)
        for n, term in enumerate(problem.operator)
        if _is_levy(term)
    ]
    if grid.periodic:
        found.append(_at_the_seam(fields["initial"], X))
    else:
        found.append(_outside(fields["initial"], X, problem.T, is_dropped=domain.is_absorbing))
    found.append(_outside(fields["source"], X, problem.T, is_dropped=False))
    return [*filter(None, found), *_reinterpreted(problem, fields)]


def _is_levy(term: object) -> bool:
    return isinstance(term, Levy) and term.weight > 0


@lru_cache(maxsize=64)
def _unseen(field: Field, grid: Grid, X: float, timing: tuple[float, int, float]) -> Caution | None:
    mesh = dict.fromkeys(AXES, np.union1d(grid.x, [-X, X]))
    if field.key == "initial":
        field = field.at_start()
    elif "t" in field.depends_on:
        mesh["t"] = time_mesh(*timing)[1:]
    feature = unseen_feature(field, mesh, _NOTABLE, from_zero=field.key != "initial")
    return _about(field.key, feature) if feature else None


@lru_cache(maxsize=32)
def _unseen_jumps(density: Field, grid: Grid, index: int) -> Caution | None:
    """A density is integrated from a few points in each cell, and exactly in the innermost ones."""
    if density.depends_on != {"r"}:
        return None
    lengths = grid.h * np.arange(1.5, 2 * grid.points, 0.25)
    feature = unseen_feature(density, {"r": lengths}, 1e-6, from_zero=True)
    return _about(f"operator[{index}].density", feature) if feature else None


def _about(key: str, feature: Feature) -> Caution:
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


@lru_cache(maxsize=64)
def _outside(field: Field, X: float, T: float, is_dropped: bool) -> Caution | None:
    """`is_dropped` if zero takes the field's place outside. Otherwise it matters only if the box holds none of it."""
    field = field.at_start() if field.key == "initial" else field
    names = [name for name in field.variables if name in field.depends_on]
    if not is_dropped and names in ([], ["t"]):
        return None
    names = names if set(names) - {"t"} else ["x"]
    blocks = BLOCKS[len(names)]

    def survey(line: Floats) -> tuple[Floats, Floats]:
        edges = {name: np.linspace(0, T, blocks + 1)[1:] if name == "t" else line for name in names}
        return telling_points(field, edges, _NOTABLE, times=8)

    reach = X * np.geomspace(1 + 1e-9, _FARTHEST, blocks // 2 + 2)
    _, inside = survey(np.linspace(-X, X, blocks + 1))
    points, values = survey(np.r_[-reach[::-1], 0, reach])
    if not len(inside) or not len(values):
        return None
    distance = np.abs(points[[name != "t" for name in names]]).max(axis=0)
    level = 0.0 if is_dropped else inside[0]
    # An axis that the field does not depend on carries its values out of the box.
    leaves = (distance > X) | (is_dropped and len(names) < len(field.variables) - 1)
    sizes, within = np.abs(values - level) * leaves, np.abs(inside - level).max()
    index = int(np.lexsort((distance, -sizes))[0])
    grows = distance[index] > X * _FARTHEST / 4 or sizes[index] > 1e250
    notable = sizes > (_NOTABLE if is_dropped else np.inf if grows and within else 1e4) * within + 1e-12 * abs(level)
    if not notable.any():
        return None
    if grows:
        index = int(np.argmax(sizes * (distance <= 2 * max(distance[notable].min(), X))))
    place = ", ".join(f"{name} = {axis[index]:.3g}" for name, axis in zip(names, points, strict=True))
    what = f"{values[index]:.3g} at {place}" if field.depends_on else f"{values[index]:.3g} everywhere"
    if is_dropped:
        remedy = "To solve on the whole space, widen X or freeze the exterior"
        return Caution(field.key, f"does not vanish outside the box (it is {what}), where u is held at zero. {remedy}")
    return Caution(field.key, f"varies only outside the box (it is {what}). Widen X to take that in", True)


@lru_cache(maxsize=32)
def _at_the_seam(initial: Field, X: float) -> Caution | None:
    initial = initial.at_start()
    names = [name for name in AXES if name in initial.depends_on]
    line = np.linspace(-X, X, 257 if len(names) < 3 else 33)
    values = values_at(initial, dict(zip(names, open_mesh([line] * len(names)), strict=True)))
    values = np.where(np.isfinite(values), values, np.nan)
    for axis, name in enumerate(names):
        layers = np.moveaxis(values, axis, 0)
        jump, steepest = (
            np.fmax.reduce(np.abs(d), axis=None) for d in (layers[-1] - layers[0], np.diff(layers, axis=0))
        )
        extent = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
        # Data with jumps of their own, as a square wave, may well have one at the seam.
        if jump > max(_NOTABLE * extent, 1e-12 * np.fmax.reduce(np.abs(values), axis=None)) and steepest < extent / 2:
            return Caution("initial", f"is not periodic: it jumps by {jump:.3g} where {name} = X wraps round to −X")
    return None


def _reinterpreted(problem: Problem, fields: dict[str, Field]) -> Iterator[Caution]:
    initial, grid = fields["initial"], grid_of(problem)
    if "t" in initial.depends_on and not (initial.function and initial.function.takes_any):
        yield Caution("initial", "depends on t, which is set to 0: u outside the box does not follow it either")
    orders = list(dict.fromkeys(term.s for term in problem.operator if hasattr(term, "s")))
    for key, field in fields.items():
        if len(orders) > 1 and field.formula is not None and "s" in field.formula.names:
            yield Caution(key, f"uses s, of which the operator has several; the first, {orders[0]:g}, is taken")
    if not terms_of(problem):
        yield Caution("operator", "has the weight 0 in every term, so nothing diffuses")
    step = problem.T / count_steps(problem.T, problem.tau)
    if step < 0.9 * problem.tau:
        yield Caution("tau", f"becomes {step:.4g}, so that a whole number of steps fills T")
    if abs(grid.h - problem.h) > 0.1 * problem.h:
        yield Caution("h", f"becomes {grid.h:.4g}, so that a whole number of steps fills the period")
    if not grid.periodic and grid.x[-1] < 0.9 * domain_of(problem).half_width:
        yield Caution("X", f"is no whole number of steps h, so the grid ends at {grid.x[-1]:.4g}")
