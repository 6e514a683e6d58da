"""The numbers in a form's boxes, read as the problem reads them. The problem as a whole need not be valid."""

import math
from functools import lru_cache
from typing import NamedTuple

from fracheat.layouts.editing.entries import UNIT_NAMES, Entries, end_names
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.evaluation import nodes_in
from fracheat.solver.fields.formula.vocabulary import SPECIAL
from fracheat.solver.problem.parameters import MAX_PARAMETERS
from fracheat.solver.problem.units.quantities import as_numbers, quantities_in
from fracheat.solver.problem.units.system import UnitSystem, check_units
from fracheat.solver.support.errors import ProblemError

SLOW_FUNCTIONS = SPECIAL
# The web process reads these for every request, so it leaves a longer text, or a slow function, unread.
_LONGEST_NUMBER = 120  # characters


class Numbers:
    def __init__(self, entries: Entries) -> None:
        self._entries, self._system = entries, unit_system(entries)
        names = [name for name in entries if name.startswith("parameters.")][:MAX_PARAMETERS]
        values = ((name.removeprefix("parameters."), self[name]) for name in names)
        self._parameters = tuple((name, value) for name, value in values if value is not None)

    def __getitem__(self, name: str) -> float | None:
        """The entry's value, or None if it is absent or no finite number."""
        return self.of(self._entries.get(name), not name.startswith("parameters."))

    def of(self, text: object, knows_parameters: bool = True) -> float | None:
        if self._system is not None and isinstance(text, str) and len(text) <= _LONGEST_NUMBER:
            try:
                text = as_numbers(text, quantities_in({"": text}, self._system))
            except ProblemError:
                return None
        return _value(text, self._parameters if knows_parameters else ())


def unit_system(entries: Entries) -> UnitSystem | None:
    """The form's units, or None unless they are all there and valid."""
    table = {name.removeprefix("units."): entries[name] for name in UNIT_NAMES if entries.get(name, "").strip()}
    try:
        return UnitSystem.of(check_units("units", table)) if table else None
    except ProblemError:
        return None


class Extent(NamedTuple):
    """What the steps h and τ divide. Each is None unless it is a positive number."""

    length: float | None  # of the longest axis
    time: float | None


def extent_of(entries: Entries) -> Extent:
    numbers = Numbers(entries)
    spans = [[numbers[name] for name in end_names(axis)] for axis in range(2) if end_names(axis)[0] in entries]
    lengths = [high - low for low, high in spans if low is not None and high is not None]
    length = max(lengths, default=0) if spans else 2 * (numbers["X"] or 0)
    # Well within the range of a float, so that quotients and powers of two of them are too.
    return Extent(*(size if 1e-100 < size < 1e100 else None for size in (length, numbers["T"] or 0)))


def is_wave(entries: Entries) -> bool:
    return (Numbers(entries)["alpha"] or 0) > 1


def idle_entries(entries: Entries) -> list[str]:
    """Those that the form keeps, but that do not apply at its numbers. The page hides them."""
    is_unread = "alpha" in entries and Numbers(entries)["alpha"] is None  # the problem may yet read it as a wave
    return [] if is_wave(entries) or (is_unread and "initial_rate" in entries) else ["initial_rate"]


def _value(text: object, parameters: tuple[tuple[str, float], ...]) -> float | None:
    return _evaluated(text, parameters) if isinstance(text, str) and len(text) <= _LONGEST_NUMBER else None


@lru_cache(maxsize=1024)
def _evaluated(text: str, parameters: tuple[tuple[str, float], ...]) -> float | None:
    try:
        formula = Formula.parse("", text, [name for name, _ in parameters])
        if any(getattr(node, "function", "") in SLOW_FUNCTIONS for node in nodes_in(formula.tree)):
            return None
        value = float(formula(dict(parameters)))
    except ProblemError:
        return None
    return value if math.isfinite(value) else None
