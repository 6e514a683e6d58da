"""The `walls` key: what each side of a domain is, and which operators give that a meaning."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from fracheat.solver.fields.field import Definition, normalise
from fracheat.solver.fields.samples import Samples
from fracheat.solver.fields.validation import check_keys
from fracheat.solver.model.domain import SIDES, Domain
from fracheat.solver.model.grid import FLUX, PERIODIC, SEALED
from fracheat.solver.model.wall_kinds import WALL_KINDS, takes_formula
from fracheat.solver.operators.term import Term
from fracheat.solver.support.errors import ProblemError, within
from fracheat.solver.support.frozen_table import FrozenTable

_NAMES = [name for pair in SIDES for name in pair]
_CHOICES = '"sealed", "periodic", "open", { value = "…" } or { flux = "…" }'
_OTHER_WORDS = {"dirichlet": '{ value = "0" }', "zero": '{ value = "0" }', "absorbing": '{ value = "0" }'}
_OTHER_WORDS |= dict.fromkeys(("neumann", "reflecting", "insulated", "closed"), '"sealed"') | {"frozen": '"open"'}


def check_walls(key: str, value: Any) -> FrozenTable:
    if not isinstance(value, Mapping):
        raise ProblemError(key, f'must be a table of sides, such as {{ all = "sealed" }}, not {reprlib.repr(value)}')
    with within(key):
        check_keys(value, [*_NAMES, "all"], ())
        return FrozenTable({name: _wall(name, wall) for name, wall in value.items()})


def _wall(name: str, wall: Any) -> str | FrozenTable:
    if isinstance(wall, str) and wall in WALL_KINDS and not takes_formula(wall):
        return wall
    if not isinstance(wall, Mapping) or len(wall) != 1 or not takes_formula(*wall):
        meant = _OTHER_WORDS.get(wall.lower()) if isinstance(wall, str) else None
        raise ProblemError(
            name, f"must be {_CHOICES}, not {reprlib.repr(wall)}" + (f"; write {meant}" if meant else "")
        )
    ((kind, given),) = wall.items()
    return FrozenTable({kind: Samples.read(name, given, "t") if isinstance(given, Mapping) else normalise(name, given)})


def wall_at(walls: Mapping[str, Any], side: str) -> tuple[str, str, Definition | None]:
    """The key that speaks for this side, the wall's kind, and its value or flux."""
    name = side if side in walls else "all"
    kind, given = (walls[name], None) if isinstance(walls[name], str) else next(iter(walls[name].items()))
    return (f"walls.{name}", SEALED, None) if (kind, given) == (FLUX, "0") else (f"walls.{name}", kind, given)


def ends_of(walls: Mapping[str, Any], dim: int) -> tuple[tuple[str, str], ...]:
    for name in set(walls) & set(_NAMES[2 * dim :]):
        raise ProblemError(f"walls.{name}", f"is no side in {dim}D, which has {', '.join(_NAMES[: 2 * dim])}")
    if missing := [name for name in _NAMES[: 2 * dim] if name not in walls and "all" not in walls]:
        raise ProblemError("walls", f"says nothing of {', '.join(missing)}; give each side, or `all`, as {_CHOICES}")
    ends = tuple((wall_at(walls, low)[1], wall_at(walls, high)[1]) for low, high in SIDES[:dim])
    for names, kinds in zip(SIDES, ends, strict=False):
        if kinds.count(PERIODIC) == 1:
            one, other = names if kinds[0] == PERIODIC else names[::-1]
            raise ProblemError(wall_at(walls, one)[0], f"is periodic, which joins it to {other}; make both periodic")
    return ends


def check_meaning(walls: Mapping[str, Any], domain: Domain, terms: Sequence[Term]) -> None:
    for side in domain.sides(FLUX, SEALED):
        key = wall_at(walls, side.name)[0]
        for term in (term for term in terms if side.axis in term.axes(domain.dim)):
            if side.kind == FLUX and not term.is_local:
                reason = f"the {term.kind} term jumps over the wall, so nothing flows through it"
                raise ProblemError(key, f"a flux needs a local operator, but {reason}. Use a value, or seal it")
            if not term.is_own_mirror_image(side.axis, domain.dim):
                reason = f"the {term.kind} term is slanted, so it has no mirror image there"
                raise ProblemError(key, f"a {side.kind} wall reflects the operator, but {reason}. Use a value instead")
