"""A problem between the three walls at which a fractional Laplacian has three meanings."""

from dataclasses import replace
from typing import Any

from fracheat.solver.model.grid import SEALED, VALUE
from fracheat.solver.model.walls import SPECTRAL
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import walls_of
from fracheat.solver.problem.walls import is_spectral, wall_at
from fracheat.solver.support.errors import ProblemError

RESTRICTED = "restricted"
WAYS = (RESTRICTED, SPECTRAL, SEALED)


def _compared_sides(problem: Problem) -> dict[str, Any]:
    """Return the value of each side that has one; or, if none has, 0 for each sealed side."""
    domain = equation_of(problem).domain
    sides = [side for side in domain.sides() if problem.walls and (side.end or not domain.has_centre)]
    walls = {side.name: wall_at(walls_of(problem), side.name) for side in sides}
    values = {name: wall.given for name, wall in walls.items() if wall.kind == VALUE}
    return values or {name: "0" for name, wall in walls.items() if wall.kind == SEALED}


def way_of(problem: Problem) -> str:
    """Return the one of WAYS that all compared sides have, or "" if they differ or there are none."""
    walls = walls_of(problem)
    ways = {
        SEALED if wall_at(walls, side).kind == SEALED else SPECTRAL if is_spectral(walls, side) else RESTRICTED
        for side in _compared_sides(problem)
    }
    return ways.pop() if len(ways) == 1 else ""


def wall_twin(problem: Problem, way: str) -> Problem:
    """Return the problem with the compared sides made that way. Raise ProblemError if that is no problem."""
    if problem.region is not None:
        raise ProblemError("region", "has only the restricted operator")
    if not (values := _compared_sides(problem)):
        raise ProblemError("walls", "none of them has a value, or is sealed")
    flag = {SPECTRAL: True} if way == SPECTRAL else {}
    walls = {side: SEALED if way == SEALED else {VALUE: value, **flag} for side, value in values.items()}
    return replace(problem, walls={**(problem.walls or {}), **walls}, exact=None, observe={})
