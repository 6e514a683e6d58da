"""The numbers of a problem that a fit may move, and the scale on which each one moves."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.keys import keys_of
from fracheat.solver.problem.problem import Problem, equation_of, in_plain_numbers
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.errors import ProblemError

MAX_FREE = 12
_LEAST_ORDER = 0.02  # of α or s, which must stay above 0
_ORDER_UNIT = 0.25  # the change in α or s for a step of 1 in θ
_LARGEST_THETA = 600  # keeps exp and sinh finite
_IN_TERM = re.compile(r"(memory|operator)\[(\d+)]\.(\w+)((?:\[\d+])*)")
_OTHER_NAMES = {"α": "alpha", "diffusivity": "D"}
Free = Iterable[str] | Mapping[str, Any]


def numbers_of(problem: Problem) -> dict[str, float]:
    """Return every number of the problem that can be free, by name.

    A term's number goes by its key alone, where no other term or parameter has that name.
    """
    problem = in_plain_numbers(problem)
    found = {} if problem.alpha is None else {"alpha": float(problem.alpha)}
    found |= {name: value for name, _, value in _term_numbers(problem)}
    if "D" not in problem.parameters and isinstance(problem.diffusivity, str):
        with suppress(ValueError):
            found["D"] = float(problem.diffusivity)
    return found | dict(problem.parameters)


def _term_numbers(problem: Problem) -> Iterator[tuple[str, str, float]]:
    """Yield the name, the full name and the value of each number in the memory and in the operator."""
    for table, terms in (("memory", problem.memory or ()), ("operator", problem.operator)):
        # The operator's names do not depend on the memory, so they are the same in the classical problem.
        keys = [
            name for term in (*terms, *(problem.operator if table == "memory" else ())) for name in keys_of(type(term))
        ]
        for index, term in enumerate(terms):
            for key in (name for name, key in keys_of(type(term)).items() if key.holds_numbers):
                values = np.array(getattr(term, key), dtype=float)
                for place in np.ndindex(values.shape):
                    own = key + "".join(f"[{n}]" for n in place)
                    is_unique = keys.count(key) == 1 and key not in problem.parameters
                    full = f"{table}[{index}].{own}"
                    yield (key if values.size == 1 else own) if is_unique else full, full, float(values[place])


def numbers_in(problem: Problem, table: str) -> set[str]:
    """Return the names of those of the `numbers_of` the problem that stand in its "memory", or in its "operator"."""
    return {name for name, full, _ in _term_numbers(problem) if full.startswith(table)}


def with_values(problem: Problem, values: Mapping[str, float]) -> Problem:
    """Return the problem with these values for some of its `numbers_of`. Its quantities become plain numbers."""
    problem = in_plain_numbers(problem)
    full_names = {name: full for name, full, _ in _term_numbers(problem)}
    parameters, changes = dict(problem.parameters), dict[str, Any]()
    for name, value in values.items():
        if name in parameters:
            parameters[name] = value
        elif found := _IN_TERM.fullmatch(full_names.get(name, name)):
            terms = changes.setdefault(found[1], list(getattr(problem, found[1])))
            term = terms[int(found[2])]
            table = terms[int(found[2])] = term if isinstance(term, dict) else term.to_dict()
            *path, last = [found[3], *map(int, re.findall(r"\d+", found[4]))]
            for step in path:
                table = table[step]
            table[last] = value
        else:
            changes["alpha" if name == "alpha" else "diffusivity"] = value
    return replace(problem, parameters=parameters, **changes)


def is_order(name: str) -> bool:
    """Return whether this names α or an s, which are 1 in the classical equation."""
    return name in ("alpha", "s") or name.endswith(("].alpha", "].s"))


def in_words(items: Iterable[object], joint: str = "and") -> str:
    """Return the items as in "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {joint} {last}" if others else last


def values_in_words(values: Mapping[str, float]) -> str:
    """Return the values as in "D = 0.1 and M = 2"."""
    return in_words(f"{name} = {value:.4g}" for name, value in values.items())


@dataclass(frozen=True)
class Unknown:
    """A free number. The search moves its θ, which is 0 at the start, and in which a step of 1 is a long one.

    A number that must stay positive moves by factors. One that may change sign does so too while it is large.
    """

    name: str
    start: float
    low: float
    high: float
    is_bounded: bool  # by the user
    unit: float

    @property
    def is_order(self) -> bool:
        return is_order(self.name)

    @property
    def is_positive(self) -> bool:
        return self.low >= 0 and not self.is_order and self.start > 0

    def starting_at(self, value: float) -> Self:
        """Return the same unknown, with its θ and its scale taken from another start."""
        return replace(self, start=value, unit=self.unit if self.is_order else abs(value) / 3 or self.unit)

    def value(self, theta: float) -> float:
        """Return the number at this θ, within its bounds."""
        if self.is_order:
            value = self.start + theta * self.unit
        elif self.is_positive:
            value = self.start * math.exp(min(theta, _LARGEST_THETA))
        else:
            shifted = theta + math.asinh(self.start / self.unit)
            value = self.unit * math.sinh(min(max(shifted, -_LARGEST_THETA), _LARGEST_THETA))
        return min(max(value if theta else self.start, self.low), self.high)

    def theta(self, value: float) -> float:
        """Return the θ at which the number has this value."""
        if self.is_order:
            return (value - self.start) / self.unit
        if self.is_positive:
            return math.log(value / self.start) if value > 0 else -math.inf
        return math.asinh(value / self.unit) - math.asinh(self.start / self.unit)

    def bound_at(self, value: float) -> float | None:
        """Return the bound that this value lies on, or None."""
        return next((end for end in (self.low, self.high) if abs(value - end) <= 1e-6 * abs(end) < math.inf), None)

    def slope(self, value: float) -> float:
        """Return the derivative of the number in θ, at this value."""
        return self.unit if self.is_order else value if self.is_positive else math.hypot(value, self.unit)


def unknowns_of(problem: Problem, free: Free) -> list[Unknown]:
    """Return the unknowns for a list of names, or a mapping to their bounds. Raise ProblemError if one is invalid."""
    if isinstance(free, str):
        free = [free]
    if not isinstance(free, Iterable):
        raise ProblemError("free", f'must be a list of names, such as ["alpha", "D"], not {reprlib.repr(free)}')
    known, asked = numbers_of(problem), list(free.items() if isinstance(free, Mapping) else ((n, None) for n in free))
    aliases = _OTHER_NAMES | {full: name for name, full, _ in _term_numbers(problem)}
    unknowns: dict[str, Unknown] = {}
    for given, bounds in asked:
        if not isinstance(given, str) or (name := given if given in known else aliases.get(given)) not in known:
            remedy = f"Choose from {', '.join(known)}, or name the number under `parameters` and use it in a formula"
            if isinstance(given, str) and given == "s" and not any(map(is_order, numbers_in(problem, "operator"))):
                remedy = 'To free it, give the operator as kind = "fractional", with s = 1 for the Laplacian'
            raise ProblemError("free", f"has {reprlib.repr(given)}, which is no number of this problem. {remedy}")
        assert name is not None
        unknowns[name] = _unknown(problem, name, known[name], bounds)
    if not 1 <= len(unknowns) <= MAX_FREE:
        raise ProblemError("free", f"must have 1 to {MAX_FREE} names, not {len(unknowns)}")
    return list(unknowns.values())


def _unknown(problem: Problem, name: str, start: float, bounds: Any) -> Unknown:
    """Return the unknown, with the user's bounds narrowed to the values that the problem allows."""
    low, high = _bounds(name, bounds)
    is_bounded = math.isfinite(low) or math.isfinite(high)
    if is_order(name):
        low, high = _order_bounds(problem, name, start, low, high)
    elif low < 0 <= start and not _is_allowed(problem, name, -start or -1.0):
        low = 0.0
        if high <= 0:
            cause = f"{name} cannot be negative, so its high bound {high:g} leaves no room"
            raise ProblemError("free", f"{cause}. Give it a high bound above 0, or leave it fixed")
    if not low <= start <= high:
        remedy = "Give it a value between them in the problem"
        raise ProblemError("free", f"{name} starts at {start:g}, outside its bounds {low:g} and {high:g}. {remedy}")
    unit = abs(start) / 3 or (min(high - low, 1e300) / 10 if high - low < math.inf else 1.0)
    return Unknown(name, start, low, high, is_bounded, _ORDER_UNIT if is_order(name) else unit)


def _order_bounds(problem: Problem, name: str, start: float, low: float, high: float) -> tuple[float, float]:
    """Return the range of an order. It ends at 1, unless the user's bounds let a lone α become that of a wave."""
    most = 2 if name == "alpha" and problem.alpha is not None else 1
    if most < high < math.inf or not (low < most and high > _LEAST_ORDER):
        raise ProblemError("free", f"the bounds of {name} must lie within 0 and {most}, not {low:g} and {high:g}")
    if high == math.inf and low < 1 < start:
        remedy = "To fit a wave, give it bounds such as 1 and 2"
        raise ProblemError("free", f"alpha starts at {start:g}, but stays within 0 and 1 unless told. {remedy}")
    return max(low, min(_LEAST_ORDER, start)), high if high < math.inf else 1.0 if low < 1 else 2.0


def _bounds(name: str, bounds: Any) -> tuple[float, float]:
    """Return the low and the high bound. None leaves an end infinite."""
    pair = (None, None) if bounds is None else bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if not is_pair or not all(end is None or (isinstance(end, numbers.Real) and end == end) for end in pair):
        raise ProblemError(
            "free", f"the bounds of {name} must be a pair (low, high) of plain numbers, not {reprlib.repr(bounds)}"
        )
    low, high = (float(end) if end is not None else sign * math.inf for end, sign in zip(pair, (-1, 1), strict=True))
    if not low < high:
        raise ProblemError("free", f"the low bound of {name}, {low:g}, must lie below the high one, {high:g}")
    return low, high


def _is_allowed(problem: Problem, name: str, value: float) -> bool:
    """Return whether the problem is valid with that value, and its D is not negative."""
    try:
        changed = equation_of(with_values(problem, {name: value}))
        domain, (low, high) = changed.domain, changed.data_range
        mesh = open_mesh([domain.across(17, axis) for axis in range(domain.dim)])
        for u in (low, high, high if high > low else low + 1):
            changed.diffusivity(*mesh, 0.618 * changed.T, u=np.array(u))
    except ProblemError:
        return False
    return True
