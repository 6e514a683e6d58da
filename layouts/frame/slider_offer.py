"""The offer to turn a form's unknown names into parameters."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fracheat.layouts.editing.entries import entries_of
from fracheat.layouts.editing.numbers import idle_entries
from fracheat.layouts.form import is_form, problem_from, texts_in
from fracheat.solver.fields.formula import unknown_names
from fracheat.solver.fields.formula.name_hints import KEYS_AS_NAMES
from fracheat.solver.fields.validation import number
from fracheat.solver.problem.parameters import MAX_PARAMETERS, fault_in_name
from fracheat.solver.problem.problem import KEYS
from fracheat.solver.support.errors import ProblemError, clue_of

_VARIABLES = ("x", "y", "z", "t", "u", "s", "alpha")
_FORMULAS = ("data", "formula", "formulas", "condition")  # controls
_QUANTITY = re.compile(r"(?<=\d) ?\[[^\[\]]*\]")  # the unit after a number
_MOST_TEXT = 10_000  # characters in all, since a formula is read once for each of its unknown names
_STARTS = ("1", "0.1", "0.01", "0.001", "0", "2", "-1")  # the name at fault gets the first that its box accepts
_BOX_CALLED = {name: key for name, (key, _) in KEYS_AS_NAMES.items()}
# These mean their boxes only within a step. Elsewhere they are a transfer coefficient and a decay time.
_STEPS = {"h": "h", "tau": "tau"}


class Offer(NamedTuple):
    label: str
    parameters: dict[str, str]  # the new ones, with their first values
    changes: dict[str, str]  # boxes whose number becomes a parameter, with their new texts


def slider_offer(form: Any, error: ProblemError) -> Offer | None:
    """Return the offer for the unknown names of all boxes at once, or None if no parameter would mend the error."""
    first = clue_of(error).unknown
    if not first or fault_in_name(first):
        return None
    names = _unknown_names(form, first)
    called = _BOX_CALLED | (_STEPS if error.key in _STEPS else {})
    boxes = {name: called[name] for name in names if name in called and _holds_its_own(form, called[name], name)}
    # A second T beside a final time that is itself a formula would be another number under the same name.
    names = [name for name in names if name not in boxes or _is_number(form[boxes[name]])]
    if first not in names:
        return None
    boxes = {name: box for name, box in boxes.items() if name in names}
    starts = {name: form[boxes[name]] if name in boxes else _STARTS[0] for name in names}
    changes = {box: name for name, box in boxes.items()}
    if first not in boxes:
        accepted = (start for start in _STARTS if _is_accepted(form | changes, starts | {first: start}, error.key))
        starts[first] = next(accepted, _STARTS[0])
    shown = [f"{name} = {starts[name]}" if name in boxes else name for name in names]
    return Offer(f"Add {'sliders' if len(names) > 1 else 'a slider'} for {', '.join(shown)}", starts, changes)


def _unknown_names(form: Any, first: str) -> list[str]:
    known = list(form["parameters"]) if isinstance(form.get("parameters"), Mapping) else []
    room = MAX_PARAMETERS - len(known)
    texts = [(key, text) for key, text in texts_in(form) if _may_use_parameters(form, key)]
    names = [first]
    if sum(len(text) for _, text in texts) <= _MOST_TEXT:
        for key, text in texts:
            names += unknown_names(_QUANTITY.sub("", text), [*_VARIABLES, *_own_variables(key), *known], room)
    return [name for name in dict.fromkeys(names) if not fault_in_name(name)][:room]


def _own_variables(key: str) -> list[str]:
    """A density is a formula in the length r of a jump, or in the order a."""
    return ["a" if key.startswith("memory") else "r"] * key.endswith(".density")


def _may_use_parameters(form: Any, key: str) -> bool:
    if key.startswith("walls."):
        return isinstance(form["walls"].get(key.removeprefix("walls.")), Mapping)
    if key.startswith(("operator[", "memory[")):
        return not key.endswith((".kind", ".axis"))
    declared = KEYS.get(key.partition("[")[0])
    is_read = declared is not None and (declared.holds_numbers or declared.control in _FORMULAS)
    return is_read and _is_in_use(form, key)


def _is_in_use(form: Any, key: str) -> bool:
    if key == "initial_rate" and is_form(form):
        return key not in idle_entries(entries_of(form))
    return key != ("X" if "domain" in form else "region") and not (
        key in ("h", "tau", "grading") and "tolerance" in form
    )


def _holds_its_own(form: Any, box: str, name: str) -> bool:
    """Return whether the box that is called so has a value that does not come from the name."""
    if box not in form or not _is_in_use(form, box):
        return False
    text = form[box]
    return not isinstance(text, str) or name not in unknown_names(text, [*_VARIABLES, *form.get("parameters", ())], 8)


def _is_number(text: Any) -> bool:
    try:
        number("", text)
    except ProblemError:
        return False
    return True


def _is_accepted(form: Any, added: Mapping[str, str], key: str) -> bool:
    """Return whether, with these parameters, neither the key nor the mesh is at fault."""
    try:
        problem_from(form | {"parameters": {**added, **form.get("parameters", {})}})
    except ProblemError as error:
        return error.key != key and error.key not in _STEPS
    return True
