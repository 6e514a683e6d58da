"""A form while it is being edited, with the entries that its switches have set aside.

An entry that is set aside is kept as `NAME|WHEN`, where WHEN says under which position of a switch it applies again.
"""

from typing import Any

from fracheat.layouts.editing.entries import Entries, entries_of, form_from, is_entry
from fracheat.layouts.form import Form
from fracheat.solver.model.walls import OTHER_SIDES

MOST_ASIDE = 200  # entries; beyond that some go, so that a long session's state stays small


def is_aside(aside: Any) -> bool:
    is_table = isinstance(aside, dict) and len(aside) <= MOST_ASIDE
    return is_table and all(is_entry(name.rpartition("|")[0], entry) for name, entry in aside.items())


class Draft:
    def __init__(self, form: Form, aside: Entries) -> None:
        self.load(form)
        self.aside = dict(aside)
        self.notes: dict[str, str] = {}  # on what changed besides, by the control under which each stands

    def load(self, form: Form) -> None:
        self.entries = entries_of(form)
        self._shared_wall = form.get("walls", {}).get(OTHER_SIDES)

    @property
    def form(self) -> Form:
        return form_from(self.entries, self._shared_wall)

    @property
    def dim(self) -> int:
        return self.entries["dim"]

    @property
    def has_domain(self) -> bool:
        return "domain.0.0" in self.entries

    def keep(self, name: str, when: str = "") -> None:
        """Set a copy of the entry aside, if there is such an entry."""
        if name in self.entries:
            self.set_aside(name, self.entries[name], when)

    def set_aside(self, name: str, entry: Any, when: str = "") -> None:
        self.recall(name, when)
        self.aside[f"{name}|{when}"] = entry
        self.aside = dict(list(self.aside.items())[-MOST_ASIDE:])

    def hide(self, name: str) -> None:
        """Take the entry out of the form, and set it aside."""
        self.keep(name)
        self.entries.pop(name, None)

    def kept(self, name: str, when: str = "") -> Any:
        """What was set aside, or None."""
        return self.aside.get(f"{name}|{when}")

    def recall(self, name: str, when: str = "", otherwise: Any = None) -> Any:
        """What was set aside, which is then no longer kept."""
        return self.aside.pop(f"{name}|{when}", otherwise)

    def rewrite(self, name: str, converted: Any, leaving: str, reaching: str, is_reversible: bool = True) -> None:
        """Convert an entry for a switch's new position. If it is untouched since the switch left there, restore it.

        `is_reversible` says that an entry which this conversion leaves alone is left alone by the way back too.
        """
        entry = self.entries[name]
        earlier, became = self.recall(name, reaching), self.recall(name, f"after {reaching}")
        new = earlier if earlier is not None and became == entry else converted
        if new != entry or not is_reversible:
            self.keep(name, leaving)
            self.entries[name] = new
            self.keep(name, f"after {leaving}")
