"""A field that depends on u, at fixed places.

An iterate may go where the field has no value, as √u has none at −1e-12. It then gets the value at the nearest u
that is known to have one. If the solution itself lies there, by more than its tolerance, that is an error.
"""

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError, SolutionOutOfRange
from fracheat.solver.support.tiles import largest

DIFFERENCE_STEP = 1e-7  # relative; near the root of the rounding unit, where a difference quotient is most accurate


class StateFunction:
    """It takes flat arrays of U = u − level. `known` is the range of the data. Times broadcast against places."""

    def __init__(self, field: Field, places: list[Floats], level: float, known: tuple[float, float]) -> None:
        self._field, self._places, self._level, (self._low, self._high) = field, places, level, known
        self._shape = np.broadcast_shapes(*map(np.shape, places))
        self._unchecked = field.in_time_and_u(*places)
        self._out_of_range: tuple[np.ndarray, Floats] | None = None

    def __call__(self, t: float | Floats, U: Floats) -> Floats:
        u = (U + self._level if self._level else U).reshape(self._shape)
        values = self._unchecked(t, u)
        values = (values if values.shape == u.shape else np.broadcast_to(values, u.shape).copy()).ravel()
        self._out_of_range = None
        if not (largest(values) < np.inf and (not self._field.non_negative or values.min() >= 0)):
            values = self._filled_in(t, u.ravel(), values.copy())
        return values

    def slope(self, t: float | Floats, U: Floats, values: Floats, size: float) -> Floats:
        """Return the derivative in u, to about seven digits."""
        nearness = np.minimum(np.abs(U), np.abs(U + self._level)) if self._level else np.abs(U)
        step = DIFFERENCE_STEP * nearness + (1e-11 * size + 1e-12 * abs(self._level) + 1e-200)
        missing = self._out_of_range
        slope, self._out_of_range = (self(t, U + step) - values) / step, missing
        return slope

    def hold_back(self, U: Floats, before: Floats) -> bool:
        """Move the last call's U, in place, from outside the field's range to just inside. Return whether any moved."""
        if self._out_of_range is not None:
            missing, nearest = self._out_of_range
            inwards = before[missing] - nearest
            U[missing] = nearest + 0.01 * inwards * (inwards * (U[missing] - nearest) < 0)
        return self._out_of_range is not None

    def confirm(self, t: float | Floats, U: Floats, slack: float | Floats) -> None:
        """Accept the U of the last call as a solution. Raise ProblemError if it is over `slack` outside the range."""
        if self._out_of_range is not None:
            missing, nearest = self._out_of_range
            far = missing[np.abs(U[missing] - nearest) > np.broadcast_to(slack, U.shape)[missing]]
            *places, times = self._at(far, t)
            try:
                self._field(*places, times, u=U[far] + self._level)
            except ProblemError as error:
                when = f"which the solution reaches at t = {times.min():.4g}"
                raise SolutionOutOfRange(error.key, f"{error.cause}, {when}") from None
            U = np.delete(U, missing)
        self._low = min(self._low, float(U.min(initial=np.inf)) + self._level)
        self._high = max(self._high, float(U.max(initial=-np.inf)) + self._level)

    def _at(self, points: np.ndarray, t: float | Floats) -> list[Floats]:
        """Return the coordinates of these points, followed by their times."""
        return [np.broadcast_to(axis, self._shape).flat[points] for axis in (*self._places, t)]

    def _filled_in(self, t: float | Floats, u: Floats, values: Floats) -> Floats:
        """Return the values, with each missing one taken at the nearest u that is known to have one."""

        def lacks(values: Floats) -> np.ndarray:
            return ~np.isfinite(values) | ((values < 0) & self._field.non_negative)

        missing = np.flatnonzero(lacks(values))
        (*places, t), u = self._at(missing, t), np.nan_to_num(u[missing])
        nearest = np.clip(u, min(self._low, 0), max(self._high, 0))  # a domain of definition often ends at 0
        found = self._field.in_time_and_u(*places)(t, nearest)
        nearest = np.where(lacks(found), np.clip(u, self._low, self._high), nearest)
        values[missing], self._out_of_range = self._field(*places, t, u=nearest), (missing, nearest - self._level)
        return values
