"""A problem without the terms that its numbers switch off, so that a view judges its values and not its text."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.problem.problem import Problem, domain_of, field_of, velocity_of, wall_field
from fracheat.solver.problem.walls import wall_at
from fracheat.solver.support.memo import remembered

_FAR = 1e100  # beyond any place, time or value of u that a run meets


def simplified(problem: Problem) -> Problem:
    """The same equation, with a number for each formula that is constant, and no velocity if that is zero.

    `v = 0` is then no drift, `k*u` with k = 0 no source, and a flux that vanishes a sealed wall.
    """
    return remembered(problem, simplified, lambda: _changed(problem)) or problem


def _changed(problem: Problem) -> Problem | None:
    changes: dict[str, Any] = {}
    for key in ("diffusivity", "source"):
        field = field_of(problem, key)
        if field.depends_on and (value := _constant(field)) is not None:
            changes[key] = value
    if problem.velocity is not None and all(_constant(field) == 0 for field in velocity_of(problem)):
        changes["velocity"] = None
    for side in domain_of(problem).sides(VALUE, FLUX):
        key, kind, given = wall_at(problem.walls or {}, side.name)
        if given != "0" and _constant(wall_field(problem, side)) == 0:
            changes["walls"] = {
                **(changes.get("walls") or problem.walls or {}),
                key.removeprefix("walls."): {kind: "0"},
            }
    return replace(problem, **changes) if changes else None


@lru_cache(maxsize=256)
def _constant(field: Field) -> float | None:
    """The value of a formula, if interval arithmetic shows that it has only one."""
    if field.formula is None:
        return None
    field = field.with_u_last() if "u" in field.depends_on else field
    lows = [np.float64(0 if name == "t" else -_FAR) for name in field.variables]
    with np.errstate(all="ignore"):
        low, high = map(float, field.bounds(lows, [np.float64(_FAR)] * len(lows)))
    return low + 0.0 if low == high and np.isfinite(low) else None  # the sum turns −0 into 0
