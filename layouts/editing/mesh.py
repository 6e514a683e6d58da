"""The switch between a mesh and a tolerance, and what becomes of h and τ when the box or the dimension changes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.examples import example_entries
from fracheat.layouts.editing.numbers import Numbers, extent_of
from fracheat.layouts.form import step_text
from fracheat.solver.problem.presets import MESHES
from fracheat.solver.problem.problem import KEYS

_STEPS = ("h", "tau")
_FIRST_TOLERANCE = "1e-6"
_QUICK_COUNT = {1: 128, 2: 32}  # of steps, by dimension: about as many as answer at once
_USUAL_SIZES = {"h": (1, 64), "tau": (1 / 8, 8)}  # the lengths and times that the presets' meshes suit
# Counts of steps, by dimension. With fewer the problem is refused, and with more it takes minutes.
_WORKING_COUNTS = {"h": {1: (2, 2**16), 2: (2, 2**8)}, "tau": {1: (1, 2**16), 2: (1, 2**16)}}


def switch_method(draft: Draft, method: str) -> None:
    """The form keeps h, τ and the grading beside a tolerance, for the way back."""
    if method == "tolerance":
        draft.entries.setdefault("tolerance", draft.recall("tolerance", otherwise=_FIRST_TOLERANCE))
        return
    draft.hide("tolerance")
    for name, size in zip(_STEPS, extent_of(draft.entries), strict=True):
        if not draft.entries.get(name):
            draft.entries[name] = _quick_step(draft, name, size)


def step_for(size: float, dim: int, refinement: int = 1) -> str:
    """The power of two that divides this length or time into about as many steps as answer at once."""
    power = round(math.log2(size / _QUICK_COUNT[dim] / refinement))
    return f"1/{2**-power}" if -16 <= power < 0 else f"2^{power}"


@contextmanager
def mesh_following(draft: Draft) -> Iterator[None]:
    """Around a change of the box or the dimension. A step that the user chose stays for as long as it works."""
    old_dim, old_sizes = draft.dim, extent_of(draft.entries)
    yield
    numbers = Numbers(draft.entries)
    for index, (name, size) in enumerate(zip(_STEPS, extent_of(draft.entries), strict=True)):
        old_size, step = old_sizes[index], numbers[name]
        if name not in draft.entries or (old_dim, old_size) == (draft.dim, size):
            continue
        text, (least, most) = draft.entries[name], _WORKING_COUNTS[name][draft.dim]
        draft.keep(name, f"{old_dim}D over {old_size}")
        if (earlier := draft.recall(name, f"{draft.dim}D over {size}")) is not None:
            draft.entries[name] = earlier
        elif old_dim != draft.dim and (old_size, text) in _ready_made(index, old_dim):
            draft.entries[name] = _quick_step(draft, name, size)
        elif size and step and step > 0 and not least <= size / step <= most:
            draft.entries[name] = _quick_step(draft, name, size)
            if "tolerance" not in draft.entries:
                fault = "coarse" if size / step < least else "fine"
                draft.notes[name] = f"{KEYS[name].label} = {text} is too {fault} here. It returns if you switch back."


def _ready_made(index: int, dim: int) -> set[tuple[float | None, str]]:
    """The examples' steps, each with the length or the time that it divides."""
    return {(extent_of(entries)[index], entries[_STEPS[index]]) for entries in example_entries(dim).values()}


def _quick_step(draft: Draft, name: str, size: float | None) -> str:
    low, high = _USUAL_SIZES[name]
    if size and (draft.has_domain or not low <= size <= high):
        return step_for(size, draft.dim)
    return step_text(float(MESHES[draft.dim][name]))
