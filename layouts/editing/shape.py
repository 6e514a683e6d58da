"""What a cylinder or a sphere takes over while there is one: it needs a tolerance, and radii from 0 up."""

from collections.abc import Iterator
from contextlib import contextmanager

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import end_names, is_round
from fracheat.layouts.editing.mesh import switch_method
from fracheat.layouts.editing.numbers import Numbers

_ROUND, _FLAT = "round", "flat"


@contextmanager
def shape_following(draft: Draft) -> Iterator[None]:
    """Around any edit. What a round shape has changed returns when the sample is flat again."""
    was_round, had_tolerance = is_round(draft.entries), "tolerance" in draft.entries
    yield
    low, entries = end_names(0)[0], draft.entries
    if is_round(entries) and "tolerance" not in entries:
        if was_round:
            draft.notes["tolerance"] = "Make the shape flat to choose the steps."
        elif not had_tolerance:
            draft.keep("shape", "on a mesh")
        switch_method(draft, "tolerance")
    elif was_round and not is_round(entries) and draft.recall("shape", "on a mesh") and had_tolerance:
        switch_method(draft, "mesh")
    if was_round != is_round(entries) and low in entries:
        is_negative = not was_round and (Numbers(entries)[low] or 0) < 0
        draft.rewrite(low, "0" if is_negative else entries[low], *((_ROUND, _FLAT) if was_round else (_FLAT, _ROUND)))
        if was_round:
            entries.setdefault("walls.left", "sealed")
