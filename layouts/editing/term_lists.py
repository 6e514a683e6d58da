"""The keys that are sums of terms. All of them are edited alike."""

from collections.abc import Mapping
from typing import NamedTuple

from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.memory import MEMORY_KINDS
from fracheat.solver.operators import KINDS


class TermList(NamedTuple):
    key: str
    prefix: str  # of its entries, PREFIX-INDEX-KEY, and of its actions, add-PREFIX and remove-PREFIX
    kinds: Mapping[str, type[WeightedTerm]]
    added: str  # the kind of a new term
    order: str  # the key of a term that formulas know by name


OPERATOR = TermList("operator", "term", KINDS, "laplacian", "s")
MEMORY = TermList("memory", "memory", MEMORY_KINDS, "exchange", "alpha")
TERM_LISTS = {terms.prefix: terms for terms in (OPERATOR, MEMORY)}
