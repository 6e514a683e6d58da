"""A wall's picker, and its box."""

from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import wall_names
from fracheat.solver.model.grid import PERIODIC
from fracheat.solver.model.walls import WALL_KINDS

_JOINED = "joined"  # when the opposite side's choice took this wall's place


def kind_of(wall: Any) -> str:
    return next(iter(wall)) if isinstance(wall, dict) else wall or ""


def pick_wall(draft: Draft, name: str, kind: str) -> None:
    """Each kind has the formula that it was left with; a kind that never had one takes the present formula."""
    before = draft.entries.get(name)
    if not draft.has_domain or kind == kind_of(before):
        return
    if isinstance(before, dict):
        draft.keep(name, kind_of(before))
    given = before[kind_of(before)] if isinstance(before, dict) else "0"
    wall = draft.entries[name] = draft.recall(name, kind, {kind: given}) if WALL_KINDS[kind].prompt else kind

    (opposite,) = next(set(wall_names(axis)) - {name} for axis in range(2) if name in wall_names(axis))
    if WALL_KINDS[kind].condition == PERIODIC:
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
    if isinstance(wall := draft.entries.get(name), dict):
        draft.entries[name] = {kind_of(wall): text}
