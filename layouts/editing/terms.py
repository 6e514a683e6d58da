"""Adding and removing the terms of the operator or the memory, and picking their kinds."""

from fracheat.layouts.editing.dimension import convert
from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, control_of, term_count, term_of
from fracheat.layouts.editing.orders import order_following
from fracheat.layouts.editing.pickers import OWN, pick_preset, preset_of, presets_for
from fracheat.layouts.editing.term_lists import TermList
from fracheat.solver.fields.keys import keys_of

MAX_TERMS_SHOWN = 6


def pick_term(draft: Draft, terms: TermList, index: int, kind: str, preset: str = "") -> None:
    """Keys that both kinds have stay. The others are set aside, and come back with any kind that has them."""
    prefix = f"{terms.prefix}-{index}-"
    keys = {prefix + name: key for name, key in keys_of(terms.kinds[kind]).items()}
    here, elsewhere = (f"another kind in {dim}D" for dim in (draft.dim, 3 - draft.dim))
    with order_following(draft, terms):
        for name in [name for name in draft.entries if name.startswith(prefix) and control_of(name)]:
            if name not in keys:
                draft.keep(name, here)
                del draft.entries[name]
        draft.entries[f"{prefix}kind"] = kind
        for name, key in keys.items():
            example = key.examples[draft.dim - 1]
            if name not in draft.entries:
                other = draft.recall(name, elsewhere)
                draft.entries[name] = draft.recall(name, here, example) if other is None else other
                if other is not None:
                    convert(draft, name, 3 - draft.dim, draft.dim)
            if presets_for(name):
                pick_preset(draft, name, preset or OWN)
                if not preset and preset_of(name, draft.entries[name], draft.dim):
                    draft.entries[name] = example


def add_term(draft: Draft, terms: TermList) -> None:
    if 0 < (count := term_count(draft.entries, terms)) < MAX_TERMS_SHOWN:
        pick_term(draft, terms, count, terms.added)


def remove_term(draft: Draft, terms: TermList, index: int) -> None:
    def renumbered(table: Entries) -> Entries:
        moved = {}
        for name, entry in table.items():
            term = term_of(name.partition("|")[0])
            number = term.number if term and term.terms is terms else -1
            if number != index:
                moved[name.replace(f"-{number}-", f"-{number - 1}-", 1) if number > index else name] = entry
        return moved

    if term_count(draft.entries, terms) > 1:
        with order_following(draft, terms):
            draft.entries, draft.aside = renumbered(draft.entries), renumbered(draft.aside)
