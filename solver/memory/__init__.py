"""The derivative in time. To add a kind of memory, write its file and list it here; the dashboard's controls follow."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from fracheat.solver.fields.weighted_terms import read_terms
from fracheat.solver.memory.caputo import Caputo
from fracheat.solver.memory.distributed import Distributed
from fracheat.solver.memory.exchange import Exchange
from fracheat.solver.memory.memory import Memory
from fracheat.solver.memory.term import ElementaryTerm, MemoryTerm
from fracheat.solver.memory.wave import Wave
from fracheat.solver.support.errors import ProblemError, within

_CLASSES: tuple[type[MemoryTerm], ...] = (Caputo, Exchange, Distributed)
MEMORY_KINDS = {term.kind: term for term in _CLASSES}


def check_memory(key: str, given: Any, parameters: Mapping[str, float] | None = None) -> tuple[MemoryTerm, ...]:
    """Return the terms of the `memory` key, which is a table or a list of them, with the parameters' values in."""
    return read_terms(key, given, parameters, MEMORY_KINDS, '{"kind": "caputo", "alpha": 0.5}')


@lru_cache(maxsize=16)
def memory_of_order(alpha: float) -> Memory:
    """Return the Caputo derivative of an order in (0, 2]."""
    return Wave(alpha=float(alpha)) if alpha > 1 else Memory((Caputo(alpha=float(alpha)),))


def memory_of_terms(terms: Sequence[MemoryTerm], parameters: Mapping[str, float]) -> Memory:
    """Return the sum of the terms. Raise ProblemError if one is invalid, or if nothing is left of the derivative."""
    parts: list[ElementaryTerm] = []
    for index, term in enumerate(terms):
        with within(f"memory[{index}]"):
            parts += [part for part in term.parts(parameters) if part.weight > 0]
    if not parts:
        cause = "a weight, a rate or a density of 0" if any(term.weight for term in terms) else "the weight 0"
        raise ProblemError("memory", f"has no derivative in time, since every term has {cause}")
    return Memory(tuple(parts))


def memory_from_plain(data: float | list[dict[str, Any]]) -> Memory:
    """Return the memory whose `to_plain` gave these data."""
    if not isinstance(data, list):
        return memory_of_order(data)
    return memory_of_terms([check_memory("memory", table)[0] for table in data], {})
