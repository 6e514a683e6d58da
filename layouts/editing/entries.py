"""A form as a flat table of entries, each under the name of the control that shows it.

The names are a key of the problem, `term-INDEX-KEY`, `memory-INDEX-KEY`, `domain.AXIS.END`, `walls.SIDE`,
`velocity[AXIS]`, `parameters.NAME`, `observe.NAME` and `units.NAME`. scripts/form.js reads the same names.
"""

import re
from typing import Any, NamedTuple

from fracheat.layouts.editing.term_lists import TERM_LISTS, TermList
from fracheat.layouts.form import CONTROLS, Form
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.model.domain import SIDES
from fracheat.solver.model.shapes import FLAT
from fracheat.solver.model.walls import OTHER_SIDES
from fracheat.solver.problem.problem import KEYS

Entries = dict[str, Any]
_TERM_ENTRY = re.compile(rf"({'|'.join(TERM_LISTS)})-([0-9]{{1,2}})-(\w+)")
_TERM_KEYS = {
    prefix: {name: key for term in terms.kinds.values() for name, key in keys_of(term).items()}
    for prefix, terms in TERM_LISTS.items()
}
_TABLES = ("parameters", "observe", "units")
_IN_PARTS = ("domain", "walls", "velocity", *_TABLES)
UNIT_NAMES = ("units.length", "units.time", "units.u")
_NESTED = (*(terms.key for terms in TERM_LISTS.values()), *_IN_PARTS)


class TermEntry(NamedTuple):
    terms: TermList
    number: int  # the term's index
    key: str


def end_names(axis: int) -> list[str]:
    return [f"domain.{axis}.{end}" for end in range(2)]


def wall_names(axis: int) -> list[str]:
    return [f"walls.{side}" for side in SIDES[axis]]


def term_of(name: str) -> TermEntry | None:
    """Where in a sum of terms the entry stands, or None if it belongs to no term."""
    match = _TERM_ENTRY.fullmatch(name)
    return TermEntry(TERM_LISTS[match[1]], int(match[2]), match[3]) if match else None


def term_count(entries: Entries, terms: TermList) -> int:
    return sum(name.startswith(f"{terms.prefix}-") and name.endswith("-kind") for name in entries)


def tables_of(entries: Entries, terms: TermList) -> list[Form]:
    """The terms as a form lists them."""
    return [_with_prefix(entries, f"{terms.prefix}-{index}-") for index in range(term_count(entries, terms))]


def entries_of_tables(tables: list[Form], terms: TermList) -> Entries:
    return {f"{terms.prefix}-{index}-{key}": term[key] for index, term in enumerate(tables) for key in term}


def has_region(entries: Entries) -> bool:
    """The centred box keeps a region's text, but does not use it."""
    return end_names(0)[0] in entries and bool(entries.get("region", "").strip()) and not is_round(entries)


def is_round(entries: Entries) -> bool:
    """The centred box and the plane keep a shape, but do not use it."""
    return end_names(0)[0] in entries and entries["dim"] == 1 and entries.get("shape", FLAT) != FLAT


def control_of(name: str) -> str:
    """The kind of control of the key that the entry is part of, or "" if there is no such key."""
    term = term_of(name)
    key = _TERM_KEYS[term.terms.prefix].get(term.key) if term else KEYS.get(re.split(r"[.\[]", name)[0])
    return key.control if key else ""


def is_entry(name: str, entry: Any) -> bool:
    """Whether a form could hold this under that name. A sum of terms may be set aside as a whole."""
    control = control_of(name)
    if not control or name in _IN_PARTS:
        return False
    whole = {"spans": [[entry, entry]], "walls": {name: entry}, "formulas": [entry]}
    whole |= dict.fromkeys(("parameters", "observables", "named_units"), {name: entry})  # noqa: RUF024
    return CONTROLS[control].fits(whole.get(control, entry))


def entries_of(form: Form) -> Entries:
    """Every side has its own wall here, every axis its velocity, and every unit its text, be it blank."""
    entries = {"dim": KEYS["dim"].default} | {name: entry for name, entry in form.items() if name not in _NESTED}
    for terms in TERM_LISTS.values():
        entries |= entries_of_tables(form.get(terms.key, []), terms)
    walls, velocity = form.get("walls", {}), form.get("velocity", [])
    for axis, ends in enumerate(form.get("domain", [])):
        entries |= dict(zip(end_names(axis), ends, strict=True))
        found = {f"walls.{side}": walls.get(side, walls.get(OTHER_SIDES)) for side in SIDES[axis]}
        entries |= {name: wall for name, wall in found.items() if wall is not None}
    entries |= {f"velocity[{axis}]": velocity[axis] if axis < len(velocity) else "" for axis in range(entries["dim"])}
    entries |= dict.fromkeys(UNIT_NAMES, "")
    return entries | {f"{key}.{name}": text for key in _TABLES for name, text in form.get(key, {}).items()}


def form_from(entries: Entries, shared_wall: Any = None) -> Form:
    """The form, without keys that say nothing. Sides that have `shared_wall` are written as one."""
    form = {name: entry for name, entry in entries.items() if name in KEYS}
    form |= {terms.key: tables for terms in TERM_LISTS.values() if (tables := tables_of(entries, terms))}
    if "memory" in form:
        form.pop("alpha", None)
    if not form.get("region", "").strip():
        form.pop("region", None)
    if form.get("shape") == FLAT:
        del form["shape"]
    if axes := [axis for axis in range(len(SIDES)) if end_names(axis)[0] in entries]:
        form["domain"] = [[entries[name] for name in end_names(axis)] for axis in axes]
        walls = _with_prefix(entries, "walls.")
        form["walls"] = {side: wall for side, wall in walls.items() if wall != shared_wall}
        form["walls"] |= {OTHER_SIDES: shared_wall} if shared_wall in walls.values() else {}
    # On a domain, false says that the paper's form was chosen, so no warning asks about it.
    for name in ("X", "exterior") if axes else () if form.get("conservative") else ("conservative",):
        form.pop(name, None)
    velocity = [entries.get(f"velocity[{axis}]", "") for axis in range(entries["dim"])]
    form |= {"velocity": velocity} if any(str(component).strip() for component in velocity) else {}
    tables_by_key = {key: _with_prefix(entries, f"{key}.") for key in _TABLES}
    tables_by_key["units"] = {name: text for name, text in tables_by_key["units"].items() if text.strip()}
    return form | {key: table for key, table in tables_by_key.items() if table}


def _with_prefix(entries: Entries, prefix: str) -> Entries:
    return {name.removeprefix(prefix): entry for name, entry in entries.items() if name.startswith(prefix)}


def control_at(form: Any, key: str) -> str:
    """The name of the control that an error's key speaks of."""
    for terms in TERM_LISTS.values():
        key = re.sub(rf"^{terms.key}\[(\d+)\]\.", rf"{terms.prefix}-\1-", key)
    if not key.startswith("walls.") or not isinstance(form, dict):
        return "velocity[0]" if key == "velocity" else key
    side, sides = key.split(".")[1], [side for pair in SIDES[: 2 if form.get("dim") == 2 else 1] for side in pair]
    if side == OTHER_SIDES and isinstance(form.get("walls"), dict):
        side = next((name for name in sides if name not in form["walls"]), side)
    return f"walls.{side}" if side in sides else "walls"
