"""Adding and removing the operator's terms, and picking their kinds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fracheat.layouts.editing.dimension import convert
from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, control_of, term_count, term_of
from fracheat.layouts.editing.pickers import OWN, pick_preset, preset_of, presets_for
from fracheat.solver.fields.formula.statement import body
from fracheat.solver.fields.formula.tokens import tokenise
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.keys import keys_of
from fracheat.solver.operators import KINDS

MAX_TERMS_SHOWN = 6
_FORMULAS = ("data", "formula", "formulas", "walls", "density")  # the controls whose entries may use s
_VARIABLES = ("x", "y", "z", "r", "t", "u", "s", "alpha")


def pick_term(draft: Draft, index: int, kind: str, preset: str = "") -> None:
    """Keys that both kinds have stay. The others are set aside, and come back with any kind that has them."""
    prefix = f"term-{index}-"
    keys = {prefix + name: key for name, key in keys_of(KINDS[kind]).items()}
    here, elsewhere = (f"another kind in {dim}D" for dim in (draft.dim, 3 - draft.dim))
    with _order_following(draft):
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


def add_term(draft: Draft) -> None:
    if (count := term_count(draft.entries)) < MAX_TERMS_SHOWN:
        pick_term(draft, count, "laplacian")


def remove_term(draft: Draft, index: int) -> None:
    def renumbered(table: Entries) -> Entries:
        moved = {}
        for name, entry in table.items():
            number, _ = term_of(name.partition("|")[0]) or (-1, "")
            if number != index:
                moved[name.replace(f"term-{number}-", f"term-{number - 1}-") if number > index else name] = entry
        return moved

    if term_count(draft.entries) > 1:
        with _order_following(draft):
            draft.entries, draft.aside = renumbered(draft.entries), renumbered(draft.aside)


@contextmanager
def _order_following(draft: Draft) -> Iterator[None]:
    """When the last term with an s goes, formulas that use s keep its value. The next such term brings s back."""
    before, formulas = _order(draft.entries), [name for name in draft.entries if control_of(name) in _FORMULAS]
    yield
    after = _order(draft.entries)
    if (before is None) == (after is None):
        return
    parameters = [name.removeprefix("parameters.") for name in draft.entries if name.startswith("parameters.")]
    # What a formula was without s holds only for as long as s keeps its value.
    without = f"without s = {after if before is None else before}".replace("|", "")
    for name in filter(draft.entries.__contains__, formulas):
        entry = draft.entries[name]
        if before is None:
            uses_s = _with_order(name, entry, "", parameters) != entry
            draft.rewrite(name, entry, without, "with s", is_reversible=not uses_s)
        else:
            draft.rewrite(name, _with_order(name, entry, before, parameters), "with s", without)


def _order(entries: Entries) -> str | None:
    """The text of the first term's s, among the terms that have one."""
    names = (f"term-{index}-s" for index in range(term_count(entries)))
    return next((entries[name] for name in names if name in entries), None)


def _with_order(name: str, entry: Any, s: str, parameters: list[str]) -> Any:
    if control_of(name) != "walls":
        return _substituted(entry, s, parameters)
    if isinstance(entry, dict):
        return {kind: _substituted(given, s, parameters) for kind, given in entry.items()}
    return entry


def _substituted(formula: Any, s: str, parameters: list[str]) -> Any:
    """The formula with that text in place of s. A table, or a text that cannot be read, stays."""
    if not isinstance(formula, str):
        return formula
    try:
        variables = [*_VARIABLES, *parameters]
        tokens = tokenise(formula, variables)
        uses = [token for token in body(tokens, variables) if (token.kind, token.text) == ("name", "s")]
    except FormulaError:
        return formula
    # In LaTeX, a round bracket would end a function's argument.
    value = f"{{{s}}}" if any(token.dialect == "latex" for token in tokens) else f"({s})"
    for token in reversed(uses):
        formula = formula[: token.position - 1] + value + formula[token.last :]
    return formula
