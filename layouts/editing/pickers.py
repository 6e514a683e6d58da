"""The pickers of ready-made formulas."""

from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import term_of
from fracheat.solver.problem.presets import DENSITIES, DIFFUSIVITIES, INITIAL_DATA, Preset
from fracheat.solver.problem.problem import KEYS

PRESETS = {"diffusivity": DIFFUSIVITIES, "initial": INITIAL_DATA, "term-density": DENSITIES}  # by key, or PREFIX-KEY
OWN = "own"


def presets_for(name: str) -> dict[str, Preset]:
    return PRESETS.get(f"{term.terms.prefix}-{term.key}" if (term := term_of(name)) else name, {})


def preset_of(name: str, entry: Any, dim: int) -> Preset | None:
    return next((preset for preset in presets_for(name).values() if preset.formula(dim) == entry), None)


def pick_preset(draft: Draft, name: str, choice: str) -> None:
    """The user's own formula or table is set aside, and the choice `OWN` brings it back."""
    present = preset_of(name, draft.entries[name], draft.dim)
    if choice == OWN:
        if present:
            draft.entries[name] = draft.recall(name, OWN, draft.entries[name])
        return
    if not present:
        draft.keep(name, OWN)
    preset = presets_for(name)[choice]
    draft.entries[name] = preset.formula(draft.dim)
    if preset.settings and not draft.has_domain:
        _bring_box(draft, name, present, preset)


def _bring_box(draft: Draft, name: str, present: Preset | None, preset: Preset) -> None:
    """A preset's box replaces only the box of another preset. The user's own stays, even if some preset has it too."""
    box = {key: draft.entries.get(key) for key in preset.settings}
    is_own = not present or box != present.settings or box == {key: draft.kept(key, OWN) for key in box}
    if is_own:
        for key in box:
            draft.keep(key, OWN)
    elif box != preset.settings:
        draft.entries |= preset.settings
        X, exterior = preset.settings["X"], KEYS["exterior"].options[preset.settings["exterior"]].partition(":")[0]
        draft.notes[name] = f"With it comes its box: X = {X}, and a {exterior.lower()} exterior."
