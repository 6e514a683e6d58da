"""An equation without the terms that its numbers switch off, so that a view judges its values and not its text."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fracheat.solver.fields.field import Field, normalise
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, SEALED

_FAR = 1e100  # beyond any place, time or value of u that a run meets


def simplified(equation: Equation) -> Equation:
    """Return the same equation, with a number for each formula that is constant, and no velocity if that is zero.

    `v = 0` is then no drift, `k*u` with k = 0 no source, and a flux that vanishes a sealed wall.
    """

    def plain(field: Field) -> Field:
        if not field.depends_on or (value := _constant(field)) is None:
            return field
        return Field(field.key, normalise(field.key, value), field.variables, equation.dim)

    sealed = [side for side in equation.domain.sides(FLUX) if _constant(equation.walls[side]) == 0]
    ends = [list(pair) for pair in equation.domain.ends]
    for side in sealed:
        ends[side.axis][side.end] = SEALED
    return replace(
        equation,
        diffusivity=plain(equation.diffusivity),
        source=plain(equation.source),
        supply=plain(equation.supply),
        velocity=() if all(_constant(field) == 0 for field in equation.velocity) else equation.velocity,
        walls={side: plain(wall) for side, wall in equation.walls.items() if side not in sealed},
        domain=replace(equation.domain, ends=tuple((low, high) for low, high in ends)),
    )


@lru_cache(maxsize=256)
def _constant(field: Field) -> float | None:
    """Return the value of a formula, if interval arithmetic shows that it has only one."""
    if field.formula is None:
        return None
    field = field.with_u_last() if "u" in field.depends_on else field
    lows = [np.float64(0 if name == "t" else -_FAR) for name in field.variables]
    with np.errstate(all="ignore"):
        low, high = map(float, field.bounds(lows, [np.float64(_FAR)] * len(lows)))
    return low + 0.0 if low == high and np.isfinite(low) else None  # the sum turns −0 into 0
