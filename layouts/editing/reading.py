"""What the page cannot tell from the texts in its boxes."""

from typing import Any, TypedDict

from fracheat.layouts.editing.entries import Entries, entries_of, form_from, has_region, is_round
from fracheat.layouts.editing.examples import example_of
from fracheat.layouts.editing.numbers import idle_entries
from fracheat.layouts.editing.sliders import sliders_of
from fracheat.layouts.editing.term_lists import TERM_LISTS
from fracheat.layouts.form import has_centre, is_form
from fracheat.solver.fields.weighted_terms import MAX_TERMS
from fracheat.solver.problem.problem import FUNCTION_KEYS


class FormReading(TypedDict):
    sliders: dict[str, dict[str, Any]]  # the range and the position of each
    example: str  # the name of the example that the form states, or ""
    idle: list[str]  # what does not apply to this form, so that the parts with that `data-for` are hidden


def reading_of(form: Any) -> FormReading | None:
    """Return the form's reading, or None if the page could not show the form."""
    if not isinstance(form, dict):
        return None
    if any(isinstance(own := form.get(terms.key), list) and len(own) > MAX_TERMS for terms in TERM_LISTS.values()):
        return None
    # Checking a table takes time, and neither answer depends on what it holds.
    form = form | {name: "" for name in FUNCTION_KEYS if isinstance(form.get(name), dict)}
    if not is_form(form):
        return None
    entries = entries_of(form)
    return {"sliders": sliders_of(entries), "example": example_of(entries), "idle": _idle(entries)}


def _idle(entries: Entries) -> list[str]:
    """Also the looks for which the problem needs an edge, and what a region or a round shape brings or rules out."""
    has_walls = "domain.0.0" in entries
    is_bounded = has_walls or entries.get("exterior") in ("zero", "periodic")
    applies = {"steady": is_bounded, "modes": is_bounded, "walls": has_walls, "region": has_region(entries)}
    applies["walls"] &= not applies["region"]
    applies |= {"round": is_round(entries), "flat": not is_round(entries)}
    applies["left-wall"] = not (is_round(entries) and has_centre(form_from(entries)))
    return idle_entries(entries) + [name for name, does in applies.items() if not does]
