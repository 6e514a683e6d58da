"""What becomes of formulas that use s or alpha, when the last term with that order goes and when one returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import Entries, control_of, tables_of
from fracheat.layouts.editing.term_lists import TermList
from fracheat.solver.fields.formula.statement import body
from fracheat.solver.fields.formula.tokens import tokenise
from fracheat.solver.fields.formula.tree import FormulaError

_FORMULAS = (
    "data",
    "formula",
    "formulas",
    "walls",
    "density",
    "condition",
    "observables",
)  # controls that may use an order
_VARIABLES = ("x", "y", "z", "r", "t", "u", "s", "alpha")


@contextmanager
def order_following(draft: Draft, terms: TermList) -> Iterator[None]:
    """When the last term with an order goes, formulas that use it keep its value. The next such term brings it back."""
    before, formulas = (
        order_text(draft.entries, terms),
        [name for name in draft.entries if control_of(name) in _FORMULAS],
    )
    yield
    after, order = order_text(draft.entries, terms), terms.order
    if (before is None) == (after is None):
        return
    parameters = [name.removeprefix("parameters.") for name in draft.entries if name.startswith("parameters.")]
    # What a formula was without the order holds only for as long as that keeps its value.
    without = f"without {order} = {after if before is None else before}".replace("|", "")
    for name in filter(draft.entries.__contains__, formulas):
        entry = draft.entries[name]
        if before is None:
            uses_it = _with_value(name, entry, order, "", parameters) != entry
            draft.rewrite(name, entry, without, f"with {order}", is_reversible=not uses_it)
        else:
            draft.rewrite(name, _with_value(name, entry, order, before, parameters), f"with {order}", without)


def order_text(entries: Entries, terms: TermList) -> str | None:
    """The text of the order that formulas know: the problem's own, or that of the first term that has one."""
    return next((table[terms.order] for table in (entries, *tables_of(entries, terms)) if terms.order in table), None)


def _with_value(name: str, entry: Any, order: str, text: str, parameters: list[str]) -> Any:
    if control_of(name) != "walls":
        return _substituted(entry, order, text, parameters)
    if isinstance(entry, dict):
        return {kind: _substituted(given, order, text, parameters) for kind, given in entry.items()}
    return entry


def _substituted(formula: Any, order: str, text: str, parameters: list[str]) -> Any:
    """The formula with that text in place of the order. A table, or a text that cannot be read, stays."""
    if not isinstance(formula, str):
        return formula
    try:
        variables = [*_VARIABLES, *parameters]
        tokens = tokenise(formula, variables)
        uses = [token for token in body(tokens, variables) if (token.kind, token.text) == ("name", order)]
    except FormulaError:
        return formula
    # In LaTeX, a round bracket would end a function's argument.
    value = f"{{{text}}}" if any(token.dialect == "latex" for token in tokens) else f"({text})"
    for token in reversed(uses):
        formula = formula[: token.position - 1] + value + formula[token.last :]
    return formula
