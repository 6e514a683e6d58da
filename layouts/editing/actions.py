"""One edit of the page's form: which function each control calls, and what the page gets back."""

from contextlib import nullcontext
from typing import Any, TypedDict

from fracheat.layouts.editing.derivative import switch_derivative
from fracheat.layouts.editing.dimension import switch_dimension
from fracheat.layouts.editing.draft import Draft, is_aside
from fracheat.layouts.editing.entries import control_of, entries_of, is_entry, term_count, term_of, wall_names
from fracheat.layouts.editing.examples import TITLES, open_example
from fracheat.layouts.editing.mesh import switch_method
from fracheat.layouts.editing.observables import NEW_OBSERVABLE, add_observable
from fracheat.layouts.editing.parameters import NEW_PARAMETER, add_parameter
from fracheat.layouts.editing.pickers import OWN, pick_preset, presets_for
from fracheat.layouts.editing.place import switch_place, take_interval
from fracheat.layouts.editing.reading import FormReading, reading_of
from fracheat.layouts.editing.region import method_following, walls_following
from fracheat.layouts.editing.shape import shape_following
from fracheat.layouts.editing.term_lists import TERM_LISTS
from fracheat.layouts.editing.terms import add_term, pick_term, remove_term
from fracheat.layouts.editing.units import quantities_following
from fracheat.layouts.editing.walls import pick_wall, type_wall, wall_choices
from fracheat.layouts.form import is_form
from fracheat.solver.problem.problem import KEYS
from fracheat.solver.support.errors import ProblemError


class EditedForm(TypedDict):
    form: dict[str, Any]
    aside: dict[str, Any]  # entries that a switch has taken out of the form
    notes: dict[str, str]  # on what else has changed
    reading: FormReading | None


def edited(form: Any, aside: Any, action: Any, value: Any) -> EditedForm:
    """Return the form after an edit. `action` is the name of a picker, or the action of a button."""
    _require(is_form(form) and is_aside(aside) and isinstance(action, str))
    draft = Draft(form, aside)
    with (
        method_following(draft),
        shape_following(draft),
        nullcontext() if action == "example" else quantities_following(draft),
    ):
        _act(draft, action, value)
    _require(is_form(new := draft.form))
    return {"form": new, "aside": draft.aside, "notes": draft.notes, "reading": reading_of(new)}


def change(draft: Draft, changes: dict[str, Any]) -> None:
    """Set whole keys, or single entries. None removes a key; what goes is set aside."""
    keys = {name: entry for name, entry in changes.items() if name in KEYS}
    form = {name: entry for name, entry in (draft.form | keys).items() if entry is not None}
    _require(is_form(form))
    after = entries_of(Draft(form, {}).form)
    for name in [name for name in draft.entries if name not in after and control_of(name) not in ("", "switch")]:
        draft.keep(name)
    draft.load(form)
    for name in changes.keys() - keys.keys():
        if control_of(name) == "walls":
            type_wall(draft, name, changes[name])
        elif name in draft.entries:  # or a switch has hidden it meanwhile
            _require(is_entry(name, changes[name]))
            draft.entries[name] = changes[name]


def _act(draft: Draft, action: str, value: Any) -> None:
    verb, _, prefix = action.partition("-")
    terms = TERM_LISTS.get(prefix)
    match action, value:
        case "change", dict():
            with walls_following(draft):
                change(draft, value)
        case "dim", "1" | "2":
            switch_dimension(draft, int(value))
        case "place", "centred" | "domain":
            switch_place(draft, value)
        case "method", "mesh" | "tolerance":
            switch_method(draft, value)
        case "derivative", "alpha" | "memory":
            switch_derivative(draft, value)
        case "example", str() if value in TITLES:
            open_example(draft, value)
        case _ if terms and verb == "add":
            add_term(draft, terms)
        case _, str() if terms and verb == "remove" and value in map(str, range(term_count(draft.entries, terms))):
            remove_term(draft, terms, int(value))
        case "remove-parameter", str():
            draft.hide(f"parameters.{value}")
        case "remove-observable", str():
            draft.hide(f"observe.{value}")
        case _, str() if action == NEW_OBSERVABLE:
            add_observable(draft, value.strip())
        case "add-parameters", {"parameters": dict(starts), "changes": dict(changes)}:
            for name in (name for name in starts if f"parameters.{name}" not in draft.entries):
                if name in changes.values():  # it takes over a box's number, whatever it was before
                    draft.recall(f"parameters.{name}")
                add_parameter(draft, name, starts[name])
            change(draft, changes)
        case "table", {"key": str(key), "table": {"x": [low, *_, high]} as table} if control_of(key) == "data":
            _require(isinstance(low, int | float) and isinstance(high, int | float))
            change(draft, {key: table})
            take_interval(draft, low, high)
        case _, str() if action == NEW_PARAMETER:
            add_parameter(draft, value.strip())
        case _:
            _require(isinstance(value, str))
            _pick(draft, action, value)


def _pick(draft: Draft, picker: str, choice: str) -> None:
    name, term = picker.removeprefix("preset-").removesuffix(".kind"), term_of(picker)
    if picker.startswith("preset-") and name in draft.entries:
        _require(choice == OWN or choice in presets_for(name))
        pick_preset(draft, name, choice)
    elif name in (*wall_names(0), *wall_names(1)):
        _require(choice in wall_choices())
        if name in wall_names(0) or draft.dim == 2:
            pick_wall(draft, name, choice)
    elif term and term.key == "kind":
        kind, _, preset = choice.partition(":")
        _require(kind in term.terms.kinds and (not preset or preset in presets_for(picker.replace("kind", "density"))))
        if picker in draft.entries:
            pick_term(draft, term.terms, term.number, kind, preset)
    else:
        _require(control_of(picker))
        change(draft, {picker: choice})


def _require(condition: object) -> None:
    if not condition:
        raise ProblemError("", "The server does not know this change. Reload the page.")
