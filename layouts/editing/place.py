"""The switch between the centred box and a domain of one's own."""

from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, end_names, wall_names
from fracheat.layouts.editing.mesh import mesh_following, step_for
from fracheat.layouts.editing.numbers import Numbers, extent_of
from fracheat.layouts.form import text_of
from fracheat.solver.model.grid import OPEN, PERIODIC, SEALED, VALUE

_WALLS: dict[str, Any] = {"frozen": OPEN, "zero": {VALUE: "0"}, "periodic": PERIODIC}  # by exterior


def switch_place(draft: Draft, place: str) -> None:
    """Each is as it was left. If it only repeated the other, it follows the other."""
    if (place == "domain") == draft.has_domain:
        return
    there, back = (_as_domain, _as_centred) if place == "domain" else (_as_centred, _as_domain)
    with mesh_following(draft):
        reached = {name: draft.recall(name, otherwise=entry) for name, entry in there(draft.entries).items()}
        derived = back(draft.entries | reached)
        is_repetition = all(draft.entries.get(name, entry) == entry for name, entry in derived.items())
        for name in derived:
            draft.hide(name)
            if is_repetition:
                draft.recall(name)
        draft.entries |= reached
    if place != "domain" and draft.entries.get("conservative") is False:
        draft.hide("conservative")
    elif place == "domain" and draft.recall("conservative") is False:
        draft.entries.setdefault("conservative", False)


def take_interval(draft: Draft, low: float, high: float) -> None:
    """Make a table's interval the x axis."""
    ends = [text_of(float(low)), text_of(float(high))]
    if not draft.has_domain:
        wall = _WALLS.get(draft.entries.get("exterior", ""), OPEN)
        if wall == OPEN:
            wall, draft.notes["h"] = SEALED, "The table's interval has sealed walls, which you can change."
        draft.hide("X")
        draft.hide("exterior")
        for axis in range(draft.dim):
            draft.entries |= dict(zip(end_names(axis), ends, strict=True)) | dict.fromkeys(wall_names(axis), wall)
    draft.entries |= dict(zip(end_names(0), ends, strict=True))
    if length := extent_of(draft.entries).length:
        draft.entries["h"] = step_for(length, draft.dim, refinement=2)


def _as_domain(entries: Entries) -> Entries:
    """The ends and walls of the same box."""
    X, numbers, found = entries.get("X", ""), Numbers(entries), dict[str, Any]()
    is_one_term = (value := numbers["X"]) is None or numbers.of(f"-{X}") == -value
    for axis in range(entries["dim"]):
        found |= dict(zip(end_names(axis), (f"-{X}" if is_one_term else f"-({X})", X), strict=True))
        found |= dict.fromkeys(wall_names(axis), _WALLS.get(entries.get("exterior", ""), OPEN))
    return found


def _as_centred(entries: Entries) -> Entries:
    """X and the exterior of the smallest centred box that holds the domain."""
    numbers, axes = Numbers(entries), range(entries["dim"])
    ends = [name for axis in axes for name in reversed(end_names(axis)) if name in entries]
    farthest = max(ends, key=lambda name: abs(numbers[name] or 0))
    X, value = entries[farthest], numbers[farthest] or 0
    if value < 0:
        unsigned = X.strip().removeprefix("-")
        X = unsigned if numbers.of(unsigned) == -value else f"-({X})"
    walls = [entries.get(name) for axis in axes for name in wall_names(axis)]
    return {"X": X, "exterior": next((name for name, wall in _WALLS.items() if walls == [wall] * len(walls)), "frozen")}
