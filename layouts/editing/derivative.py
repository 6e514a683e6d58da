"""The switch between a plain α and a memory of several terms."""

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, entries_of_tables, tables_of
from fracheat.layouts.editing.numbers import is_wave
from fracheat.layouts.editing.orders import order_following, order_text
from fracheat.layouts.editing.term_lists import MEMORY
from fracheat.layouts.form import Form, default_entries
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.memory.caputo import Caputo

_REACHED = "as reached"  # the order as the switch left it, which tells whether the user has changed it since


def switch_derivative(draft: Draft, way: str) -> None:
    """Each is as it was left. A memory of one plain Caputo term only repeats α, so each follows the other."""
    if (way == "memory") == bool(tables_of(draft.entries, MEMORY)):
        return
    with order_following(draft, MEMORY):
        (_to_memory if way == "memory" else _to_alpha)(draft)
    if (order := order_text(draft.entries, MEMORY)) is not None:
        draft.set_aside("alpha", order, _REACHED)


def _to_memory(draft: Draft) -> None:
    alpha, tables = draft.entries["alpha"], draft.recall("memory")
    if draft.recall("alpha", _REACHED) != alpha and _is_plain(tables):
        tables = None
    if not tables and is_wave(draft.entries):
        draft.notes["memory"] = f"The orders of a memory end at 1. Plain α brings α = {alpha} back."
    tables = tables or _plain("1" if is_wave(draft.entries) else alpha)
    draft.hide("alpha")
    draft.entries |= entries_of_tables(tables, MEMORY)


def _to_alpha(draft: Draft) -> None:
    tables, alpha = tables_of(draft.entries, MEMORY), draft.recall("alpha")
    others: Entries = {name: entry for name, entry in draft.entries.items() if not name.startswith("memory-")}
    others.pop("alpha", None)
    order = next((table["alpha"] for table in tables if "alpha" in table), "1")
    follows = draft.recall("alpha", _REACHED) != order and _is_plain(tables)
    draft.entries = others | {"alpha": order if follows or alpha is None else alpha}
    draft.set_aside("memory", tables)


def _plain(alpha: str) -> list[Form]:
    return [{"kind": Caputo.kind, **default_entries(keys_of(Caputo)), "alpha": alpha}]


def _is_plain(tables: list[Form] | None) -> bool:
    usual = default_entries(keys_of(Caputo))
    return tables is not None and [usual | table for table in tables] == _plain(tables[0].get("alpha", ""))
