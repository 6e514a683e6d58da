"""Data that are infinite at some time, made bounded without changing their integral.

Steps cannot reach a pole such as t⁻⁰·⁹⁸, and u would pass the range of floating point on the way. So for a short while
beside each pole, a field is replaced by its mean over that while. Afterwards u differs by about the while's length over
the time that has passed, and each refinement shortens it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.poles import Pole, quadrature
from fracheat.solver.support.arrays import Floats

_VALUES_AT_ONCE = 2**21


class PoleWindow(NamedTuple):
    """The times beside a pole at which the field with this key takes its mean."""

    key: str
    pole: Pole
    length: float

    @property
    def span(self) -> tuple[float, float]:
        other = self.pole.place + self.pole.side * self.length
        return min(self.pole.place, other), max(self.pole.place, other)


def with_pole_means(field: Field, windows: Sequence[PoleWindow]) -> Field:
    """Return the field with its means in the windows that have its key. Without any, it is the field itself."""
    own = [window for window in windows if window.key == field.key]
    return _AveragedField(field, own) if own else field


class _AveragedField(Field):
    """A field with its means. The times of one call lie all in one window or in none, as steps end at its edges."""

    def __init__(self, field: Field, windows: Sequence[PoleWindow]) -> None:
        vars(self).update(vars(field))
        self._windows = windows

    def _values(self, coordinates: Sequence[Any], strict: bool) -> Floats:
        index = self.variables.index("t")
        first, last = np.min(coordinates[index]), np.max(coordinates[index])
        window = next((one for one in self._windows if one.span[0] <= first and last <= one.span[1]), None)
        if window is None:
            return super()._values(coordinates, strict)
        # A bounded part of the field would count too much within the core. At t = 0, rounding allows a very small one.
        core = min(window.pole.core, max(1e-8 * window.length, window.pole.place))
        times, weights = quadrature(np.array(window.span), [window.pole._replace(core=core)])
        points = np.broadcast(0.0, *coordinates[:index], *coordinates[index + 1 :])
        mean, step = np.zeros(()), max(_VALUES_AT_ONCE // points.size, 1)
        for start in range(0, len(times), step):
            some = times[start : start + step].reshape(-1, *[1] * points.ndim)
            values = super()._values([*coordinates[:index], some, *coordinates[index + 1 :]], strict)
            mean = mean + np.tensordot(weights[start : start + step], values, 1) / np.diff(window.span)[0]
        return mean
