"""The `region` key: a condition in the coordinates, and the walls that go with it."""

import reprlib
from collections.abc import Mapping
from typing import Any

from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.logic import is_condition
from fracheat.solver.model.domain import Domain
from fracheat.solver.model.grid import VALUE
from fracheat.solver.model.walls import OTHER_SIDES
from fracheat.solver.problem.walls import is_spectral, wall_at
from fracheat.solver.support.errors import ProblemError

_EXAMPLE = '"x^2 + y^2 < 1"'


def check_region(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ProblemError(key, f"must be a condition as text, such as {_EXAMPLE}, not {reprlib.repr(value)}")
    return value


def read_condition(text: str, dim: int, parameters: Mapping[str, float]) -> Field:
    """Return the field that is 1 in the region. Raise ProblemError unless it is a condition in the place alone."""
    field = Field("region", text, (*AXES[:dim], "t"), dim, parameters, may_use_u=True)
    for name in sorted(field.depends_on & {"t", "u"}):
        raise ProblemError("region", f"cannot depend on {name}: its shape is fixed")
    assert field.formula is not None
    if not is_condition(field.formula.tree):
        remedy = "join several with `and` or `or`"
        raise ProblemError("region", f"must be a condition, such as {_EXAMPLE}, and not a number", remedy=remedy)
    return field


def check_region_walls(walls: Mapping[str, Any], domain: Domain) -> None:
    """Raise ProblemError unless all sides have one and the same value, which u then has outside the region."""
    first = wall_at(walls, OTHER_SIDES if OTHER_SIDES in walls else next(domain.sides()).name)
    remedy = 'give all sides one value, as in walls.all = { value = "0" }, or remove the region'
    for side in domain.sides():
        wall = wall_at(walls, side.name)
        if side.kind != VALUE or is_spectral(walls, side.name):
            kind = "spectral" if side.kind == VALUE else wall.kind
            cause = f"is a {kind} wall, but outside a region u must be given by a plain value"
            raise ProblemError(wall.key, cause, remedy=remedy)
        if wall[1:] != first[1:]:
            cause = f"differs from {first.key}, but outside a region one formula gives u, which may vary with the place"
            raise ProblemError(wall.key, cause, remedy=remedy)
