"""The switch between 1D and 2D."""

import re
from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import control_of, end_names, has_region, wall_names
from fracheat.layouts.editing.examples import example_entries, example_of
from fracheat.layouts.editing.mesh import mesh_following
from fracheat.layouts.editing.pickers import preset_of
from fracheat.layouts.form import components_of
from fracheat.solver.model.grid import SEALED

_ALONG_Y = (*end_names(1), *wall_names(1), "velocity[1]")


def switch_dimension(draft: Draft, dim: int) -> None:
    """Presets and examples become their twins, and the user's own formulas stay. What belongs to y is set aside."""
    old = draft.dim
    if dim == old:
        return
    # Once the form has been in that dimension, what it was there comes before an example's twin.
    is_first_visit = draft.recall("dim", f"{dim}D") is None
    twin = example_entries(dim).get(example_of(draft.entries), {}) if is_first_visit else {}
    draft.keep("dim", f"{old}D")
    with mesh_following(draft):
        for name in _ALONG_Y:
            draft.hide(name)
        for name in [name for name in draft.entries if name != "dim" and control_of(name) != "step"]:
            convert(draft, name, old, dim, twin.get(name))
        if dim == 2 and "region" not in draft.entries and (region := draft.recall("region", "2D")) is not None:
            draft.entries["region"] = region  # a form has no blank one to convert
        draft.entries["dim"] = dim
        if dim == 2:
            new_axis = _new_axis(draft).items()
            draft.entries |= {name: draft.recall(name, otherwise=twin.get(name, entry)) for name, entry in new_axis}
    if twin:
        draft.entries |= {name: entry for name, entry in twin.items() if control_of(name) == "step"}
        draft.notes.clear()


def convert(draft: Draft, name: str, old: int, dim: int, twin: Any = None) -> None:
    """Rewrite one entry for the other dimension, so that the way back restores it."""
    entry = draft.entries[name]
    converted = _in_dimension(name, entry, dim, draft.kept(name, f"{dim}D")) if twin is None else twin
    draft.rewrite(name, converted, f"{old}D", f"{dim}D", is_reversible=_in_dimension(name, entry, old) == entry)


def _in_dimension(name: str, entry: Any, dim: int, earlier: Any = None) -> Any:
    """The entry as that dimension needs it. A vector that lacks its y takes that of the `earlier` entry, or 0."""
    control = control_of(name)
    if control == "axis":
        return entry if dim == 2 else ""
    if isinstance(entry, dict) and "y" in entry and dim == 1:  # a table in the plane leaves its middle line
        return {"x": entry["x"], "value": [row[len(row) // 2] for row in entry["value"]]}
    if control == "condition":
        return "" if dim == 1 and re.search(r"(?<![A-Za-z_])x?y(?![A-Za-z_0-9])", entry) else entry
    if control in ("vector", "vectors"):
        vectors, former = ([components_of(vector) for vector in text.split(";")] for text in (entry, earlier or ""))
        if all(len(vector) == dim for vector in vectors):
            return entry
        along_y = [*(vector[1:] for vector in former), *[[]] * len(vectors)]
        filled = ([*vector, *y, "0"][:dim] for vector, y in zip(vectors, along_y, strict=False))
        return "; ".join(", ".join(map(str.strip, vector)) for vector in filled)
    preset = preset_of(name, entry, 3 - dim)
    return preset.formula(dim) if preset else entry


def _new_axis(draft: Draft) -> dict[str, Any]:
    """It copies x, between sealed walls; or between walls like the left one, as a region needs."""
    if not draft.has_domain:
        return {"velocity[1]": ""}
    ends = {new: draft.entries[old] for old, new in zip(end_names(0), end_names(1), strict=True)}
    wall = draft.entries.get(wall_names(0)[0], SEALED) if has_region(draft.entries) else SEALED
    return ends | dict.fromkeys(wall_names(1), wall) | {"velocity[1]": ""}
