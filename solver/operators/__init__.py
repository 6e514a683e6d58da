"""Symmetric Lévy operators. To add one, write its file and list it in KINDS; the dashboard's controls follow."""

from collections.abc import Mapping, Sequence
from typing import Any

from fracheat.solver.fields.keys import check_names, parameters_in, with_parameters
from fracheat.solver.fields.validation import choice
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.local import Local
from fracheat.solver.operators.relativistic import Relativistic
from fracheat.solver.operators.term import Setting, Term
from fracheat.solver.support.errors import ProblemError, within

_CLASSES: tuple[type[Term], ...] = (Fractional, Laplacian, Relativistic, Local, Jump, Levy)
KINDS = {term.kind: term for term in _CLASSES}
MAX_TERMS = 16


def check_terms(key: str, operator: Any, parameters: Mapping[str, float] | None = None) -> tuple[Term, ...]:
    """Return the terms of the `operator` key, which is a table or a list of them, with the parameters' values in."""
    if isinstance(operator, Mapping | Term):
        operator = [operator]
    if not isinstance(operator, list | tuple) or not all(isinstance(term, Mapping | Term) for term in operator):
        raise ProblemError(key, 'must be a list of terms, such as [{"kind": "fractional", "s": 0.75}]')
    if not 1 <= len(operator) <= MAX_TERMS:
        raise ProblemError(key, f"must have 1 to {MAX_TERMS} terms, not {len(operator)}")
    terms = list(operator)
    for index, given in enumerate(operator):
        with within(f"operator[{index}]"):
            if not isinstance(given, Term):
                terms[index] = _from_table(given, parameters or {})
            elif parameters is not None and parameters_in(given):
                terms[index] = _from_table(given.to_dict(), parameters)
    return tuple(terms)


def fitted_terms(terms: Sequence[Term], dim: int, setting: Setting) -> tuple[Term, ...]:
    """Return the terms in this setting. Raise ProblemError if one makes no sense in this dimension."""
    placed = tuple(term.placed_in(setting) for term in terms)
    for index, term in enumerate(placed):
        with within(f"operator[{index}]"):
            term.check_dimension(dim)
    return placed


def _from_table(table: Mapping[str, Any], parameters: Mapping[str, float]) -> Term:
    values = dict(table)
    if "kind" not in values:
        raise ProblemError("kind", f"is missing; choose from {', '.join(KINDS)}")
    cls = KINDS[choice("kind", values.pop("kind"), KINDS)]
    check_names(values, cls)
    return cls(**values | with_parameters(values, cls, parameters))
