"""A wall's picker, and its box."""

from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import has_region, wall_names
from fracheat.solver.model.grid import PERIODIC, VALUE
from fracheat.solver.model.walls import SPECTRAL, WALL_KINDS
from fracheat.solver.model.walls.kind import WallKind

_JOINED = "joined"  # when the opposite side's choice took this wall's place


def wall_choices() -> dict[str, WallKind]:
    """The picker's entries. A kind with a flag set is KIND:FLAG."""
    meaning = "the same, with the spectral operator, which mirrors u in the wall, in place of the restricted one"
    spectral = WALL_KINDS[VALUE]._replace(title="Value, spectral", meaning=meaning)
    return {VALUE: WALL_KINDS[VALUE], f"{VALUE}:{SPECTRAL}": spectral} | WALL_KINDS


def kind_of(wall: Any) -> str:
    """Its entry in the picker."""
    if not isinstance(wall, dict):
        return wall or ""
    return next(kind for kind in wall if kind != SPECTRAL) + f":{SPECTRAL}" * bool(wall.get(SPECTRAL))


def _wall(choice: str, given: Any) -> dict[str, Any]:
    kind, *flags = choice.split(":")
    return {kind: given} | dict.fromkeys(flags, True)


def pick_wall(draft: Draft, name: str, kind: str) -> None:
    """Each kind has the formula that it was left with; a kind that never had one takes the present formula."""
    before = draft.entries.get(name)
    if not draft.has_domain or kind == kind_of(before):
        return
    if isinstance(before, dict):
        draft.keep(name, kind_of(before))
    given = before[kind_of(before).partition(":")[0]] if isinstance(before, dict) else "0"
    wall = draft.entries[name] = draft.recall(name, kind, _wall(kind, given)) if wall_choices()[kind].prompt else kind

    (opposite,) = next(set(wall_names(axis)) - {name} for axis in range(2) if name in wall_names(axis))
    if wall_choices()[kind].condition == PERIODIC:
        draft.keep(opposite, _JOINED)
        draft.entries[opposite] = wall
        # The ends may be parted again from either side.
        draft.aside |= {f"{name}|{_JOINED}": before} if before else {}
        if isinstance(other := draft.kept(opposite, _JOINED), dict):
            draft.aside[f"{opposite}|{kind_of(other)}"] = other
    elif (left := WALL_KINDS.get(kind_of(before))) and left.condition == PERIODIC:
        draft.recall(name, _JOINED)
        other = draft.recall(opposite, _JOINED, wall)
        draft.entries[opposite] = wall if other == before else other


def type_wall(draft: Draft, name: str, text: Any) -> None:
    """Outside a region, u has one value, so there the walls that are alike change together."""
    if isinstance(wall := draft.entries.get(name), dict):
        alike = [other for other, entry in draft.entries.items() if entry == wall and other.startswith("walls.")]
        draft.entries |= dict.fromkeys(alike if has_region(draft.entries) else [name], _wall(kind_of(wall), text))
