"""The `walls` key: the kind of each side of a domain, and its formula."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.fields.field import Definition, normalise
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.fields.validation import check_keys
from fracheat.solver.model.domain import SIDES, Domain
from fracheat.solver.model.grid import FLUX, PERIODIC, SEALED, VALUE
from fracheat.solver.model.walls import OTHER_SIDES, SPECTRAL, WALL_KINDS, takes_formula
from fracheat.solver.operators.term import Term
from fracheat.solver.support.errors import ProblemError, within
from fracheat.solver.support.frozen_table import FrozenTable

_NAMES = [name for pair in SIDES for name in pair]
_SYNONYMS = {"dirichlet": '{ value = "0" }', "zero": '{ value = "0" }', "absorbing": '{ value = "0" }'}
_SYNONYMS |= dict.fromkeys(("neumann", "reflecting", "insulated", "closed"), '"sealed"') | {"frozen": '"open"'}
_SYNONYMS[SPECTRAL] = '{ value = "0", spectral = true }'


class Wall(NamedTuple):
    """One side's entry in `walls`, as the user wrote it."""

    key: str  # such as "walls.left" or "walls.all"
    kind: str  # a name in WALL_KINDS
    given: Definition | None  # None for a kind that takes no formula


def check_walls(key: str, value: Any) -> FrozenTable:
    """Return the `walls` key in its normal form."""
    if not isinstance(value, Mapping):
        raise ProblemError(key, f'must be a table of sides, such as {{ all = "sealed" }}, not {reprlib.repr(value)}')
    with within(key):
        check_keys(value, [*_NAMES, OTHER_SIDES], ())
        return FrozenTable({name: _check_wall(name, wall) for name, wall in value.items()})


def _check_wall(name: str, wall: Any) -> str | FrozenTable:
    if isinstance(wall, str) and wall in WALL_KINDS and not takes_formula(wall):
        return wall
    if isinstance(wall, Mapping) and SPECTRAL in wall:
        rest = {kind: given for kind, given in wall.items() if kind != SPECTRAL}
        if set(rest) != {VALUE}:
            raise ProblemError(name, 'can be spectral only with a value, as in { value = "0", spectral = true }')
        if not isinstance(wall[SPECTRAL], bool | np.bool_):
            raise ProblemError(name, f"must have spectral = true or false, not {reprlib.repr(wall[SPECTRAL])}")
        checked = _check_wall(name, rest)
        assert not isinstance(checked, str)
        return FrozenTable({**checked, SPECTRAL: True}) if wall[SPECTRAL] else checked
    if not isinstance(wall, Mapping) or len(wall) != 1 or not takes_formula(*wall):
        meant = _SYNONYMS.get(wall.lower()) if isinstance(wall, str) else None
        raise ProblemError(name, f"must be {_choices()}, not {reprlib.repr(wall)}" + f"; write {meant}" * bool(meant))
    ((kind, given),) = wall.items()
    definition = LineTable.read(name, given, "t") if isinstance(given, Mapping) else normalise(name, given)
    return FrozenTable({kind: definition})


def _choices() -> str:
    """Return the ways to write a wall, as a list in words."""
    names = sorted(WALL_KINDS, key=takes_formula)
    *others, last = (f'{{ {name} = "…" }}' if takes_formula(name) else f'"{name}"' for name in names)
    return f"{', '.join(others)} or {last}"


def wall_at(walls: Mapping[str, Any], side: str) -> Wall:
    """Return the entry that holds for the side with this name. A flux of 0 is a sealed wall."""
    name = side if side in walls else OTHER_SIDES
    kind, given = (walls[name], None) if isinstance(walls[name], str) else next(iter(walls[name].items()))
    return Wall(f"walls.{name}", SEALED, None) if (kind, given) == (FLUX, "0") else Wall(f"walls.{name}", kind, given)


def is_spectral(walls: Mapping[str, Any], side: str) -> bool:
    """Return whether the entry that holds for the side with this name asks for the spectral operator."""
    wall = walls.get(side, walls.get(OTHER_SIDES))
    return isinstance(wall, Mapping) and SPECTRAL in wall


def conditions_of(walls: Mapping[str, Any], dim: int) -> tuple[tuple[str, str], ...]:
    """Return the conditions at the low and the high end of each axis. Raise ProblemError unless each side has one."""
    for name in set(walls) & set(_NAMES[2 * dim :]):
        raise ProblemError(f"walls.{name}", f"is no side in {dim}D, which has {', '.join(_NAMES[: 2 * dim])}")
    if missing := [name for name in _NAMES[: 2 * dim] if name not in walls and OTHER_SIDES not in walls]:
        raise ProblemError("walls", f"says nothing of {', '.join(missing)}; give each side, or `all`, as {_choices()}")
    at = {name: WALL_KINDS[wall_at(walls, name).kind].condition for name in _NAMES[: 2 * dim]}
    for names in SIDES[:dim]:
        for one, other in (names, names[::-1]):
            if at[one] == PERIODIC != at[other]:
                cause = f"is periodic, which joins it to {other}; make both periodic"
                raise ProblemError(wall_at(walls, one).key, cause)
    return tuple((at[low], at[high]) for low, high in SIDES[:dim])


def check_spectral(walls: Mapping[str, Any], domain: Domain, terms: Sequence[Term]) -> None:
    """Raise ProblemError if a spectral wall stands beside a term that is no function of Δ."""
    for side in (side for side in domain.sides(VALUE) if is_spectral(walls, side.name)):
        for term in terms:
            if term.weight > 0 and (fault := term.fault_at_spectral_walls(domain.dim)):
                cause = f"a spectral wall needs a function of Δ, but the {term.kind} term {fault}"
                remedy = "remove `spectral`, or use fractional, relativistic and laplacian terms"
                raise ProblemError(wall_at(walls, side.name).key, cause, remedy=remedy)


def check_fluxes(walls: Mapping[str, Any], domain: Domain, terms: Sequence[Term]) -> None:
    """Raise ProblemError if a nonlocal term jumps over a flux wall, where a flux has no meaning."""
    for side in domain.sides(FLUX):
        for term in terms:
            if term.weight > 0 and not term.is_local and side.axis in term.axes(domain.dim):
                reason = f"the {term.kind} term jumps over the wall, so nothing flows through it"
                what = "an inflow" if WALL_KINDS[wall_at(walls, side.name).kind].is_dose else "a flux"
                cause = f"{what} needs a local operator, but {reason}. Use a value, or seal it"
                raise ProblemError(wall_at(walls, side.name).key, cause)
