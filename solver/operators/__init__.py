"""Symmetric Lévy operators. To add one, write its file and list it in KINDS; the dashboard's controls follow."""

from collections.abc import Callable, Mapping, Sequence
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

    def read(given: Mapping[str, Any] | Term) -> Term:
        if isinstance(given, Term) and (parameters is None or not parameters_in(given)):
            return given
        return _from_table(given.to_dict() if isinstance(given, Term) else given, parameters or {})

    return _each(read, operator)


def fitted_terms(terms: Sequence[Term], dim: int, setting: Setting) -> tuple[Term, ...]:
    """Return the terms in this setting. Raise ProblemError if one makes no sense in this dimension."""

    def fitted(term: Term) -> Term:
        term = term.placed_in(setting)
        term.check_dimension(dim)
        return term

    return _each(fitted, terms)


def _each(read: Callable[[Any], Term], items: Sequence[Any]) -> tuple[Term, ...]:
    terms = []
    for index, item in enumerate(items):
        with within(f"operator[{index}]"):
            terms.append(read(item))
    return tuple(terms)


def _from_table(table: Mapping[str, Any], parameters: Mapping[str, float]) -> Term:
    values = dict(table)
    if "kind" not in values:
        raise ProblemError("kind", f"is missing; choose from {', '.join(KINDS)}")
    cls = KINDS[choice("kind", values.pop("kind"), KINDS)]
    check_names(values, cls)
    return cls(**values | with_parameters(values, cls, parameters))
