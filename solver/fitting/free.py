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
from fracheat.solver.problem.problem import Problem, domain_of, field_of, range_of_data
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.errors import ProblemError

MAX_FREE = 12
_LEAST_ORDER = 0.02
_IN_OPERATOR = re.compile(r"operator\[(\d+)]\.(\w+)((?:\[\d+])*)")
_OTHER_NAMES = {"α": "alpha", "diffusivity": "D"}
Free = Iterable[str] | Mapping[str, Any]


def numbers_of(problem: Problem) -> dict[str, float]:
    """An operator's number goes by its key alone, where no other term or parameter has that name."""
    found = {"alpha": float(problem.alpha)} | {name: value for name, _, value in _operator_numbers(problem)}
    if "D" not in problem.parameters and isinstance(problem.diffusivity, str):
        with suppress(ValueError):
            found["D"] = float(problem.diffusivity)
    return found | dict(problem.parameters)


def _operator_numbers(problem: Problem) -> Iterator[tuple[str, str, float]]:
    """Each one's name, full name and value."""
    keys = [name for term in problem.operator for name in keys_of(type(term))]
    for index, term in enumerate(problem.operator):
        for key in (name for name, key in keys_of(type(term)).items() if key.holds_numbers):
            values = np.array(getattr(term, key), dtype=float)
            for place in np.ndindex(values.shape):
                own = key + "".join(f"[{n}]" for n in place)
                is_unique = keys.count(key) == 1 and key not in problem.parameters
                full = f"operator[{index}].{own}"
                yield (key if values.size == 1 else own) if is_unique else full, full, float(values[place])


def with_values(problem: Problem, values: Mapping[str, float]) -> Problem:
    full_names = {name: full for name, full, _ in _operator_numbers(problem)}
    terms, parameters, changes = list(problem.operator), dict(problem.parameters), dict[str, Any]()
    for name, value in values.items():
        if name in parameters:
            parameters[name] = value
        elif found := _IN_OPERATOR.fullmatch(full_names.get(name, name)):
            term = terms[int(found[1])]
            table = terms[int(found[1])] = term if isinstance(term, dict) else term.to_dict()
            *path, last = [found[2], *map(int, re.findall(r"\d+", found[3]))]
            for step in path:
                table = table[step]
            table[last] = value
        else:
            changes["alpha" if name == "alpha" else "diffusivity"] = value
    return replace(problem, operator=terms, parameters=parameters, **changes)


def is_order(name: str) -> bool:
    """α or an s, which are 1 in the classical equation."""
    return name in ("alpha", "s") or name.endswith("].s")


@dataclass(frozen=True)
class Unknown:
    """The search moves θ, which is 0 at the start. A step of 1 in it is a long one, whatever the unit.

    A number that must stay positive moves by factors. One that may change sign does so too while it is large.
    """

    name: str
    start: float
    low: float
    high: float
    is_bounded: bool  # by the user
    unit: float

    @property
    def is_positive(self) -> bool:
        return self.low >= 0 and not is_order(self.name) and self.start > 0

    def starting_at(self, value: float) -> Self:
        """The same unknown, with its θ and its scale taken from another start."""
        return replace(self, start=value, unit=self.unit if is_order(self.name) else abs(value) / 3 or self.unit)

    def value(self, theta: float) -> float:
        if is_order(self.name):
            value = self.start + theta * self.unit
        elif self.is_positive:
            value = self.start * math.exp(min(theta, 600))
        else:
            value = self.unit * math.sinh(min(max(theta + math.asinh(self.start / self.unit), -600), 600))
        return min(max(value if theta else self.start, self.low), self.high)

    def theta(self, value: float) -> float:
        if is_order(self.name):
            return (value - self.start) / self.unit
        if self.is_positive:
            return math.log(value / self.start) if value > 0 else -math.inf
        return math.asinh(value / self.unit) - math.asinh(self.start / self.unit)

    def bound_at(self, value: float) -> float | None:
        """The one that the value lies on."""
        return next((end for end in (self.low, self.high) if abs(value - end) <= 1e-6 * abs(end) < math.inf), None)

    def slope(self, value: float) -> float:
        """Of the value, in θ."""
        return self.unit if is_order(self.name) else value if self.is_positive else math.hypot(value, self.unit)


def unknowns_of(problem: Problem, free: Free) -> list[Unknown]:
    if isinstance(free, str):
        free = [free]
    if not isinstance(free, Iterable):
        raise ProblemError("free", f'must be a list of names, such as ["alpha", "D"], not {reprlib.repr(free)}')
    known, asked = numbers_of(problem), list(free.items() if isinstance(free, Mapping) else ((n, None) for n in free))
    aliases = _OTHER_NAMES | {full: name for name, full, _ in _operator_numbers(problem)}
    unknowns: dict[str, Unknown] = {}
    for given, bounds in asked:
        if not isinstance(given, str) or (name := given if given in known else aliases.get(given)) not in known:
            remedy = f"Choose from {', '.join(known)}, or name the number under `parameters` and use it in a formula"
            if isinstance(given, str) and given == "s" and not any(map(is_order, set(known) - {"alpha"})):
                remedy = 'To free it, give the operator as kind = "fractional", with s = 1 for the Laplacian'
            raise ProblemError("free", f"has {reprlib.repr(given)}, which is no number of this problem. {remedy}")
        assert name is not None
        unknowns[name] = _unknown(problem, name, known[name], bounds)
    if not 1 <= len(unknowns) <= MAX_FREE:
        raise ProblemError("free", f"must have 1 to {MAX_FREE} names, not {len(unknowns)}")
    return list(unknowns.values())


def _unknown(problem: Problem, name: str, start: float, bounds: Any) -> Unknown:
    low, high = _bounds(name, bounds)
    is_bounded = math.isfinite(low) or math.isfinite(high)
    if is_order(name):
        if (high > 1 and math.isfinite(high)) or not (low < 1 and high > _LEAST_ORDER):
            raise ProblemError("free", f"the bounds of {name} must lie within 0 and 1, not {low:g} and {high:g}")
        low, high = max(low, min(_LEAST_ORDER, start)), min(high, 1.0)
    elif low < 0 <= start and not _may_be(problem, name, -start or -1.0):
        low = 0.0
        if high <= 0:
            remedy = "Give it a high bound above 0, or leave it fixed"
            raise ProblemError(
                "free", f"{name} cannot be negative, so its high bound {high:g} leaves no room. {remedy}"
            )
    if not low <= start <= high:
        remedy = "Give it a value between them in the problem"
        raise ProblemError("free", f"{name} starts at {start:g}, outside its bounds {low:g} and {high:g}. {remedy}")
    unit = 0.25 if is_order(name) else abs(start) / 3 or (min(high - low, 1e300) / 10 if high - low < math.inf else 1.0)
    return Unknown(name, start, low, high, is_bounded, unit)


def _bounds(name: str, bounds: Any) -> tuple[float, float]:
    """None leaves an end open."""
    pair = (None, None) if bounds is None else bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if not is_pair or not all(end is None or (isinstance(end, numbers.Real) and end == end) for end in pair):
        raise ProblemError("free", f"the bounds of {name} must be a pair (low, high), not {reprlib.repr(bounds)}")
    low, high = (float(end) if end is not None else sign * math.inf for end, sign in zip(pair, (-1, 1), strict=True))
    if not low < high:
        raise ProblemError("free", f"the low bound of {name}, {low:g}, must lie below the high one, {high:g}")
    return low, high


def _may_be(problem: Problem, name: str, value: float) -> bool:
    """Whether the problem is valid with that value, and its D is not negative."""
    try:
        changed = with_values(problem, {name: value})
        domain, (low, high) = domain_of(changed), range_of_data(changed)
        mesh = open_mesh([domain.across(17, axis) for axis in range(domain.dim)])
        for u in (low, high, high if high > low else low + 1):
            field_of(changed, "diffusivity")(*mesh, 0.618 * changed.T, u=np.array(u))
    except ProblemError:
        return False
    return True
