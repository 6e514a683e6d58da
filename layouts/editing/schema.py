"""What the scripts are told of a form's keys, so that they know none by name."""

from collections.abc import Mapping
from typing import Any

from fracheat.layouts.editing.pickers import PRESETS
from fracheat.layouts.editing.term_lists import TERM_LISTS
from fracheat.layouts.editing.terms import MAX_TERMS_SHOWN
from fracheat.layouts.editing.walls import wall_choices
from fracheat.layouts.form import default_entries
from fracheat.solver.fields.keys import Key, keys_of
from fracheat.solver.model.walls import OTHER_SIDES
from fracheat.solver.problem.problem import KEYS

# By action. A switch stands at its key's entry, or else says whether the key is given. Its position is written on the
# element `on`, as data-ACTION, and the style sheets hide the controls that do not apply there.
_SWITCHES = {
    "dim": {"key": "dim", "on": "app"},
    "place": {"key": "domain", "given": "domain", "absent": "centred", "on": "folded"},
    "method": {"key": "tolerance", "given": "tolerance", "absent": "mesh", "on": "controls"},
    "derivative": {"key": "memory", "given": "memory", "absent": "alpha", "on": "group-time"},
}


def schema() -> dict[str, Any]:
    """A preset has its formula for 1D, and then that for 2D."""
    return {
        "keys": _described(KEYS),
        "termLists": {
            prefix: {"key": terms.key, "kinds": {kind: _described(keys_of(term)) for kind, term in terms.kinds.items()}}
            for prefix, terms in TERM_LISTS.items()
        },
        "mostTerms": MAX_TERMS_SHOWN,
        "wallPrompts": {name: kind.prompt for name, kind in wall_choices().items()},
        "otherSides": OTHER_SIDES,
        "switches": _SWITCHES,
        "presets": {
            key: {name: [preset.formula(dim) for dim in (1, 2)] for name, preset in presets.items()}
            for key, presets in PRESETS.items()
        },
    }


def _described(keys: Mapping[str, Key]) -> dict[str, Any]:
    defaults = default_entries(keys)
    return {name: {"control": key.control, "default": defaults.get(name, "")} for name, key in keys.items()}
