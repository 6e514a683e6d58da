"""The unknowns of a fit, and the scale on which each one moves."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fracheat.solver.fitting.measurements import Experiment
from fracheat.solver.fitting.numbers import is_order, numbers_in, numbers_of, table_numbers, term_numbers, with_values
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import open_mesh
from fracheat.solver.support.errors import ProblemError

MAX_FREE, MAX_UNKNOWNS = 12, 120  # names; and numbers, of which a table or a separate name has several
_LEAST_ORDER = 0.02  # of α or s, which must stay above 0
_ORDER_UNIT = 0.25  # the change in α or s for a step of 1 in θ
_LARGEST_THETA = 600  # keeps exp and sinh finite
_OTHER_NAMES = {"α": "alpha", "diffusivity": "D"}
Free = Iterable[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Unknown:
    """A free number. The search moves its θ, which is 0 at the start, and in which a step of 1 is a long one.

    A number that must stay positive moves by factors. One that may change sign does so too while it is large.
    """

    number: str  # its name in the problem
    start: float
    low: float
    high: float
    is_bounded: bool  # by the user
    unit: float
    label: str | None = None  # of the one experiment in which it holds

    @property
    def name(self) -> str:
        return self.number if self.label is None else f"{self.number}[{self.label}]"

    @cached_property
    def is_order(self) -> bool:
        return is_order(self.number)

    @property
    def is_positive(self) -> bool:
        return self.low >= 0 and not self.is_order and self.start > 0

    def starting_at(self, value: float) -> Self:
        """Return the same unknown, with its θ and its scale taken from another start."""
        return replace(self, start=value, unit=self.unit if self.is_order else abs(value) / 3 or self.unit)

    def unbounded(self, problem: Problem) -> "Unknown":
        """Return the same unknown without the user's bounds."""
        return replace(_unknown(problem, self.number, self.start, None), label=self.label)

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


def unknowns_of(
    problem: Problem, free: Free, separate: Iterable[str] = (), experiments: Sequence[Experiment] = ()
) -> list[Unknown]:
    """Return the unknowns for a list of names, or a mapping to their bounds. Raise ProblemError if one is invalid.

    A name in `separate` is free too, once for each of the `experiments`. It starts from that one's condition, if any.
    """
    asked, apart = _resolved(problem, "free", free), _resolved(problem, "separate", separate)
    asked |= {name: bounds for name, bounds in apart.items() if asked.get(name) is None}
    table = table_numbers(problem)
    if not 1 <= (count := len({"D" if name in table else name for name in asked})) <= MAX_FREE:
        raise ProblemError("free", f"must have 1 to {MAX_FREE} names, not {count}")
    unknowns = []
    for name, bounds in asked.items():
        one = _unknown(problem, name, numbers_of(problem)[name], bounds)
        if name not in apart or len(experiments) < 2:
            unknowns.append(one)
            continue
        for experiment in experiments:
            start = experiment.conditions.get(name)
            own = one if start is None else _unknown(problem, name, start, bounds)
            unknowns.append(replace(own, label=experiment.label))
    if len(unknowns) > MAX_UNKNOWNS:
        raise ProblemError("separate", f"makes {len(unknowns)} numbers to fit, over the limit of {MAX_UNKNOWNS}")
    return unknowns


def _resolved(problem: Problem, key: str, names: Free) -> dict[str, Any]:
    """Return the bounds by the problem's own names for its numbers. D stands for all the values of its table."""
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable):
        raise ProblemError(key, f'must be a list of names, such as ["alpha", "D"], not {reprlib.repr(names)}')
    known, found = numbers_of(problem), dict[str, Any]()
    aliases = _OTHER_NAMES | {full: name for name, full, _ in term_numbers(problem)}
    for given, bounds in names.items() if isinstance(names, Mapping) else ((name, None) for name in names):
        name = (given if given in known else aliases.get(given, given)) if isinstance(given, str) else ""
        if name == "D" and (table := table_numbers(problem)):
            found |= dict.fromkeys(table, bounds)
        elif name in known:
            found[name] = bounds
        else:
            remedy = f"Choose from {', '.join(known)}, or name the number under `parameters` and use it in a formula"
            if name == "s" and not any(map(is_order, numbers_in(problem, "operator"))):
                remedy = 'To free it, give the operator as kind = "fractional", with s = 1 for the Laplacian'
            raise ProblemError(key, f"has {reprlib.repr(given)}, which is no number of this problem. {remedy}")
    return found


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
