"""Peaks in a wall's table that are too brief for any method in time, made longer without changing their integral."""

from collections.abc import Iterator
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.parts import is_affine_in
from fracheat.solver.fields.tabulated import LineTable
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import VALUE
from fracheat.solver.refinement.unresolved import Unresolved
from fracheat.solver.support.arrays import Floats

_SHORTEST, _LONGEST = 2e-11, 2e-9  # of the last time: the least length that can be followed, and one that is easily so
_OF_THE_TOLERANCE = 0.01  # for the error that the lengthening causes
_NEGLIGIBLE = 1e-3  # of the tolerance, as a share of the table's integral so far


def with_longer_doses(equation: Equation, times: Floats, tolerance: float) -> tuple[Equation, Unresolved | None]:
    """Return the equation for these rising times, and the largest error that a lengthening causes, if there is one."""
    walls, errors, end = dict(equation.walls), [], float(times[-1])
    for side, field in equation.walls.items():
        if not (field.table and field.table.variable == "t" and end > 0):
            continue
        t, values = field.table.columns
        is_harmless = _feels_only_the_amount(equation, side.kind == VALUE)
        for start, stop, amount in _peaks(t, values, end):
            wanted = float(times[times.searchsorted(start, "right")])
            length = min(_OF_THE_TOLERANCE * tolerance * (wanted - start), _LONGEST * end) * is_harmless
            length = max(length, _SHORTEST * end)
            if stop - start < length and amount > _NEGLIGIBLE * tolerance * _integral(t, np.abs(values), 0.0, wanted):
                t, values = _lengthened(t, values, start, start + length)
                table = LineTable(tuple(t.tolist()), tuple(values.tolist()), "t")
                walls[side] = Field(field.key, table, field.variables, equation.dim)
                error = min(length / (wanted - start), 1.0) if is_harmless else 1.0
                errors.append(Unresolved(error, field.key, "t", start, is_searched=True, is_brief=True))
    return (replace(equation, walls=MappingProxyType(walls)), max(errors)) if errors else (equation, None)


def _peaks(t: Floats, values: Floats, end: float) -> Iterator[tuple[float, float, float]]:
    """Yield the ends of each run of close rows that stands above both, and the amount by which it does."""
    is_close = (np.diff(t) < _LONGEST * end) & (t[1:] > 0) & (t[:-1] < end)
    for first, last in np.flatnonzero(np.diff(is_close, prepend=False, append=False)).reshape(-1, 2).tolist():
        start, stop = max(float(t[first]), 0.0), float(t[last])
        beside = max(abs(values[first]) * (start > 0), abs(values[last]))
        excess = _integral(t[first : last + 1], np.abs(values[first : last + 1]), start, stop) - beside * (stop - start)
        if excess > 0:
            yield start, stop, float(excess)


def _integral(t: Floats, values: Floats, start: float, stop: float) -> float:
    rows = np.r_[start, t[(start < t) & (t < stop)], stop]
    return float(np.trapezoid(np.interp(rows, t, values), rows))


def _lengthened(t: Floats, values: Floats, start: float, stop: float) -> tuple[Floats, Floats]:
    """Return the table with one triangle between those times, which has the same integral."""
    first, last = np.interp([start, stop], t, values) * [start > 0, 1]
    rows = np.array([start, (start + stop) / 2, stop])
    peak = (2 * _integral(t, values, start, stop) - np.diff(rows) @ [first, last]) / (stop - start)
    return np.r_[t[t < start], rows, t[t > stop]], np.r_[values[t < start], first, peak, last, values[t > stop]]


def _feels_only_the_amount(equation: Equation, is_value: bool) -> bool:
    """Return whether u is later the same, however tall and brief a dose was."""
    keeps_amounts = "u" not in equation.diffusivity.depends_on or (equation.conservative and not is_value)
    return keeps_amounts and all(is_affine_in(field, "u") for field in (equation.source, *equation.walls.values()))
