"""A field on fixed points, at the times of a run. Many times are evaluated at once, to spread NumPy's overhead."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.field import Field
from fracheat.solver.support.arrays import Floats

_VALUES_AT_ONCE = 2**15  # so that a batch stays in the cache


class TimedField:
    def __init__(self, field: Field, places: Sequence[Floats], t: ArrayLike) -> None:
        self._in_time, self._t, self._dim = field.in_time(*places), np.asarray(t), len(places)
        self.is_steady = "t" not in field.depends_on
        points = math.prod(np.broadcast_shapes(*map(np.shape, places)))
        # Odd: rows a power of two apart would collide in the cache.
        self.batch_size = min(_VALUES_AT_ONCE // points | 1, len(self._t))
        self._rows: dict[float, Floats] = {}

    def batches(self) -> Iterator[Floats]:
        """Yield arrays with a flat row for each of `batch_size` times, or without end the one row of a steady field."""
        while self.is_steady:
            yield self.at(0.0)[None]
        for start in range(0, len(self._t), self.batch_size):
            yield self._batch(self._t[start : start + self.batch_size])

    def at(self, t: float) -> Floats:
        """Return the flat values. Any time will do, but those of the run are quickest."""
        t = 0.0 if self.is_steady else t
        if t not in self._rows:
            start = int(self._t.searchsorted(t))
            times = self._t[start : start + self.batch_size] if t in self._t[start : start + 1] else np.array([t])
            self._rows = dict(zip(times.tolist(), self._batch(times), strict=True))
        return self._rows[t]

    def _batch(self, times: Floats) -> Floats:
        return self._in_time(times.reshape(-1, *[1] * self._dim)).reshape(len(times), -1)
