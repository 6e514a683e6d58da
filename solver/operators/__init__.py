"""Symmetric Lévy operators. To add one, write its file and list it in KINDS; the dashboard's controls follow."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from fracheat.solver.fields.validation import check_keys, choice
from fracheat.solver.ground.errors import ProblemError
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.local import Local
from fracheat.solver.operators.relativistic import Relativistic
from fracheat.solver.operators.term import Lengths, Term

_CLASSES: tuple[type[Term], ...] = (Fractional, Laplacian, Relativistic, Local, Jump, Levy)
KINDS = {term.kind: term for term in _CLASSES}
MAX_TERMS = 16
_USUAL_LENGTHS = Lengths()


def read_terms(operator: Any, dim: int, lengths: Lengths = _USUAL_LENGTHS) -> tuple[Term, ...]:
    """Check the `operator` key of a problem: a list of tables, or a single one."""
    if isinstance(operator, Mapping | Term):
        operator = [operator]
    if not isinstance(operator, list | tuple) or not all(isinstance(term, Mapping | Term) for term in operator):
        raise ProblemError("operator", 'must be a list of terms, such as [{"kind": "fractional", "s": 0.75}]')
    if not 1 <= len(operator) <= MAX_TERMS:
        raise ProblemError("operator", f"must have 1 to {MAX_TERMS} terms, not {len(operator)}")
    terms = []
    for index, given in enumerate(operator):
        try:
            term = (given if isinstance(given, Term) else _from_table(given)).measured_by(lengths)
            term.check_dimension(dim)
        except ProblemError as error:
            raise ProblemError(f"operator[{index}].{error.key}", error.cause) from None
        terms.append(term)
    return tuple(terms)


def _from_table(table: Mapping[str, Any]) -> Term:
    values = dict(table)
    if "kind" not in values:
        raise ProblemError("kind", f"is missing; choose from {', '.join(KINDS)}")
    cls = KINDS[choice("kind", values.pop("kind"), KINDS)]
    check_keys(values, cls.parameters(), [f.name for f in fields(cls) if f.default is MISSING])
    return cls(**values)
