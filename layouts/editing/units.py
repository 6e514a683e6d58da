"""What becomes of quantities when α or s changes. D's unit follows the orders, so it is converted once, beforehand."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, control_of
from fracheat.layouts.editing.numbers import unit_system
from fracheat.solver.model.grid import FLUX
from fracheat.solver.problem.problem import KEPT_AS_TYPED
from fracheat.solver.problem.units.quantities import as_numbers, quantities_in, texts_in
from fracheat.solver.support.errors import ProblemError

_NOTE = "Its unit follows α and s. So quantities are now plain numbers in your units, as they were before the change."


@contextmanager
def quantities_following(draft: Draft) -> Iterator[None]:
    """Around any edit. Its own new texts stay as they are."""
    before = dict(draft.entries)
    yield
    if (system := unit_system(before)) is None or _orders(before) == _orders(draft.entries):
        return
    kept = {name: entry for name, entry in draft.entries.items() if before.get(name) == entry}
    if _follows_the_orders(kept):
        convertible = {name: entry for name, entry in kept.items() if name.split(".")[0] not in KEPT_AS_TYPED}
        with suppress(ProblemError):  # its box says what is wrong
            draft.entries |= as_numbers(convertible, quantities_in(convertible, system))
            draft.notes["diffusivity"] = _NOTE


def _orders(entries: Entries) -> Entries:
    return {name: entry for name, entry in entries.items() if control_of(name) == "exponent" or name.endswith("-kind")}


def _follows_the_orders(entries: Entries) -> bool:
    """Whether a quantity stands in a key whose unit has α or s in it, be it by way of a parameter."""
    with_unit = {
        name.removeprefix("parameters.") for name in entries if name.startswith("parameters.") and "[" in entries[name]
    }
    for name, entry in entries.items():
        is_flux = isinstance(entry, dict) and FLUX in entry
        if is_flux or name in ("diffusivity", "source") or name.startswith("velocity") or name.endswith("-weight"):
            texts = (text for _, text in texts_in(name, entry))
            if any("[" in text or with_unit.intersection(re.findall(r"\w+", text)) for text in texts):
                return True
    return False
