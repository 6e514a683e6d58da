"""Poles along u of a source or a flux, such as that of u/(u + K) at −K.

A solution cannot pass one. Newton's method can, and then finds a root that belongs to no solution.
"""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.tree import Call, Node, Number, names_in
from fracheat.solver.support.arrays import Floats, Integers

_WITHOUT_POLES = ("+", "-", "neg", "*", "exp", "sqrt", "abs", "max", "min", "sin", "cos", "tanh")
_SHARES = np.linspace(0, 1, 65)
_ORDER = 6  # of the differences in which a pole stands out from a smooth background
_ZOOMS = 12  # each narrows the search about ninefold
_LEAST_POWER = 0.6  # of 1/distance. It leaves out jumps and logarithms, which a solution does pass
_APPROACH = 0.9  # the share of the way to a pole that one iteration may go


def may_have_poles(field: Field) -> bool:
    """Return False for a formula that does not divide by u, in any spelling. That spares most runs the search."""
    return "u" in field.depends_on and (field.formula is None or _divides_by_u(field.formula.tree))


def _divides_by_u(node: Node) -> bool:
    if not isinstance(node, Call) or "u" not in names_in(node):
        return False
    last = node.arguments[-1]
    if node.function in ("^", "pow"):
        is_bounded = isinstance(last, Number) and last.value >= 0
    else:
        is_bounded = node.function in _WITHOUT_POLES or (node.function == "/" and "u" not in names_in(last))
    return not is_bounded or any(map(_divides_by_u, node.arguments))


class Poles:
    """The nearest known poles below and above each point's U = u − level. They are sought as U reaches new values."""

    def __init__(self, field: Field, places: list[Floats], level: float) -> None:
        self._field, self._level = field, level
        self._places = [axis.ravel() for axis in np.broadcast_arrays(*places)]
        self._known: dict[int, Floats] = {}  # by direction, ±1
        self._cleared = {-1: np.inf, 1: np.inf}  # no pole lies before this value of direction·U

    def set_time(self, t: float) -> None:
        self._t = t
        if self._known and "t" in self._field.depends_on:
            self._known, self._cleared = {}, {-1: np.inf, 1: np.inf}

    def limit(self, U: Floats, before: Floats) -> Floats:
        """Return U, stopped short of the known poles that lie between it and `before`."""
        for direction, poles in self._known.items():
            farthest = before + _APPROACH * (poles - before)
            U = np.where((direction * (U - farthest) > 0) & (direction * (poles - before) > 0), farthest, U)
        return U

    def are_passed(self, U: Floats, before: Floats) -> bool:
        """Return whether a pole lies between the two. It is known from then on."""
        return any(self._is_passed(U, before, direction) for direction in (-1, 1))

    def _is_passed(self, U: Floats, before: Floats, direction: int) -> bool:
        if direction in self._known and np.any((self._known[direction] - before) * (self._known[direction] - U) < 0):
            return True
        point = np.array([U.argmax() if direction > 0 else U.argmin()])
        start, reached = float(before[point[0]]), float(U[point[0]])
        if direction * (reached - start) <= 0 or direction * reached <= self._cleared[direction] < np.inf:
            return False
        # The search looks well ahead, so that a run needs few of them.
        end = reached + direction * max(abs(reached - start), float(np.abs(U).max()))
        if np.isnan(pole := float(self._between(point, np.array([start]), end)[0])):
            self._cleared[direction] = direction * end
            return False
        has_place = not self._field.depends_on <= {"t", "u"}
        poles = self._between(np.arange(len(U)), before, end) if has_place else np.full(len(U), pole)
        self._known[direction] = poles
        self._cleared[direction] = direction * (start if has_place else pole)
        return bool(np.any((poles - before) * (poles - U) < 0))

    def _between(self, points: Integers, start: Floats, end: float) -> Floats:
        """Return for each of the points a pole between its start and the end, or NaN."""
        field = self._field.in_time_and_u(*(axis[points, None] for axis in self._places))
        low, high, rows = np.minimum(start, end), np.maximum(start, end), np.arange(len(points))
        heights, widths = [], []
        for _ in range(_ZOOMS):
            U = low[:, None] + (high - low)[:, None] * _SHARES
            values = np.broadcast_to(field(self._t, U + self._level), U.shape)
            bumps = np.nan_to_num(np.abs(np.diff(np.where(np.isinf(values), np.nan, values), _ORDER)))
            # A sample may hit the pole itself.
            hits = np.isinf(values[:, 1:-1]) & np.isfinite(values[:, :-2]) & np.isfinite(values[:, 2:])
            first = np.where(hits.any(axis=1), hits.argmax(axis=1) + 1 - _ORDER // 2, bumps.argmax(axis=1))
            heights.append(np.median(np.sort(bumps, axis=1)[:, -3 * _ORDER :], axis=1))
            widths.append(high - low)
            low, high = (U[rows, np.clip(first + shift, 0, len(_SHARES) - 1)] for shift in (-1, _ORDER + 1))
            is_rough = bumps.max(axis=1) > 1e-12 * np.nan_to_num(np.abs(values), posinf=0).max(axis=1)
            if not (is_rough | hits.any(axis=1)).any():
                return np.full(len(points), np.nan)
        grows = heights[-1] > heights[-7] * (widths[-7] / widths[-1]) ** _LEAST_POWER
        return np.where(grows & is_rough, (low + high) / 2, np.nan)
