"""Symmetric Lévy operators. To add one, write its file and list it in KINDS; the dashboard's controls follow."""

from collections.abc import Mapping, Sequence
from typing import Any

from fracheat.solver.fields.weighted_terms import read_terms
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.operators.levy import Levy
from fracheat.solver.operators.local import Local
from fracheat.solver.operators.relativistic import Relativistic
from fracheat.solver.operators.term import Setting, Term
from fracheat.solver.support.errors import within

_CLASSES: tuple[type[Term], ...] = (Fractional, Laplacian, Relativistic, Local, Jump, Levy)
KINDS = {term.kind: term for term in _CLASSES}


def check_terms(key: str, operator: Any, parameters: Mapping[str, float] | None = None) -> tuple[Term, ...]:
    """Return the terms of the `operator` key, which is a table or a list of them, with the parameters' values in."""
    return read_terms(key, operator, parameters, KINDS, '{"kind": "fractional", "s": 0.75}')


def fitted_terms(terms: Sequence[Term], dim: int, setting: Setting) -> tuple[Term, ...]:
    """Return the terms in this setting. Raise ProblemError if one makes no sense in this dimension."""
    placed = tuple(term.placed_in(setting) for term in terms)
    for index, term in enumerate(placed):
        with within(f"operator[{index}]"):
            term.check_dimension(dim)
    return placed
