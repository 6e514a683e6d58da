"""What a region takes over while there is one: it needs a mesh, and one value on all walls."""

from collections.abc import Iterator
from contextlib import contextmanager

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import has_region
from fracheat.layouts.editing.mesh import switch_method
from fracheat.layouts.editing.walls import kind_of
from fracheat.layouts.form import Form
from fracheat.solver.model.grid import VALUE

_WITH, _WITHOUT = "with a region", "without a region"


@contextmanager
def method_following(draft: Draft) -> Iterator[None]:
    """Around any edit. A region sets a tolerance aside, and that returns when the region goes."""
    had_region = has_region(draft.entries)
    yield
    if has_region(draft.entries) and "tolerance" in draft.entries:
        if had_region:
            draft.notes["h"] = "Clear the region to choose an accuracy."
        else:
            draft.keep("tolerance", _WITHOUT)
        switch_method(draft, "mesh")
    elif (
        had_region and not has_region(draft.entries) and (tolerance := draft.recall("tolerance", _WITHOUT)) is not None
    ):
        draft.entries["tolerance"] = tolerance


@contextmanager
def walls_following(draft: Draft) -> Iterator[None]:
    """Around typing. A new region gives all walls the first one's value, or 0. They return when it is cleared."""
    had_region = has_region(draft.entries)
    yield
    if had_region == has_region(draft.entries):
        return
    walls = {name: wall for name, wall in draft.entries.items() if name.startswith("walls.")}
    shared = {VALUE: next((wall[VALUE] for wall in walls.values() if kind_of(wall).startswith(VALUE)), "0")}
    for name, wall in walls.items():
        draft.rewrite(name, *((wall, _WITH, _WITHOUT) if had_region else (shared, _WITHOUT, _WITH)))


def on_mesh_if_needed(form: Form) -> Form:
    """For a form from a file or a link."""
    if "tolerance" not in form or not has_region((draft := Draft(form, {})).entries):
        return form
    switch_method(draft, "mesh")
    return draft.form
