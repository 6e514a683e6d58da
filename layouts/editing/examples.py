"""The examples as forms, and which of them a form is."""

from functools import cache

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, entries_of
from fracheat.layouts.editing.numbers import idle_entries
from fracheat.layouts.form import Form, form_of
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES

TITLES = {name: example.title for name, example in (EXAMPLES | SAMPLES).items()}


@cache
def example_form(name: str, dim: int) -> Form:
    return form_of((EXAMPLES | SAMPLES)[name].problem(dim))


@cache
def example_entries(dim: int) -> dict[str, Entries]:
    return {name: _stated(entries_of(example_form(name, dim))) for name in TITLES}


def example_of(entries: Entries) -> str:
    """Its name, or "" if the problem is the user's own."""
    stated = _stated(entries)
    return next((name for name, example in example_entries(entries["dim"]).items() if example == stated), "")


def open_example(draft: Draft, name: str) -> None:
    """A tolerance is a way of solving, so it stays."""
    method = {key: entry for key, entry in draft.entries.items() if key == "tolerance"}
    draft.load(example_form(name, draft.dim) | method)
    draft.aside = {}


def _stated(entries: Entries) -> Entries:
    unstated = ("tolerance", *idle_entries(entries))
    return {name: entry for name, entry in entries.items() if name not in unstated and entry is not False}
