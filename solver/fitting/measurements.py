"""Measured values of u, of its integral or of an observable, and the distinct points at which they were measured."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError

MAX_ROWS = 200_000
_SINGLE_PRECISION = 5e-7  # a few roundings to float32, in which many instruments store their numbers
_MOST_SLACK = 1e-3  # of a range's length, for a short one that lies far from 0


@dataclass(frozen=True, eq=False)
class _Located:
    t: Floats
    places: tuple[Floats, ...]  # an array for each axis; none if the values are of ∫u or of an observable
    observable: str = field(default="", kw_only=True)  # its name

    @property
    def is_mass(self) -> bool:
        return not (self.places or self.observable)

    @property
    def quantity(self) -> str:
        """The name of the values' column."""
        return self.observable or ("u" if self.places else "mass")

    @property
    def coordinates(self) -> dict[str, Floats]:
        """The times and the places by name: t, and then x, y and z as far as there are any."""
        return dict(zip("txyz", (self.t, *self.places), strict=False))


@dataclass(frozen=True, eq=False)
class Measurements(_Located):
    """The data of a fit. Each array has one finite entry for each row."""

    values: Floats
    sigma: Floats | None = None  # standard errors, all above 0
    replicate: Integers | None = None  # the specimen, numbered from 0
    start: "Measurements | None" = None  # the rows that u₀ was made of, which are not among these


@dataclass(frozen=True, eq=False)
class Points(_Located):
    """Distinct points in time and space, at which a model is evaluated."""

    rows: Integers  # the point of each row of the data

    @classmethod
    def distinct(cls, t: Floats, *places: Floats, observable: str = "") -> Self:
        """Return the distinct points among these rows, ordered by time and then by place."""
        table = np.array([t, *places], dtype=float)
        order = np.lexsort(table[::-1])
        is_new = np.r_[True, np.any(np.diff(table[:, order]) != 0, axis=0)]
        rows = np.empty(len(order), dtype=np.int64)
        rows[order] = np.cumsum(is_new) - 1
        times, *axes = table[:, order[is_new]]
        return cls(times, tuple(axes), rows, observable=observable)


def too_many(count: int, what: str) -> ProblemError:
    """Return the refusal of data with so many rows or values."""
    return ProblemError("data", f"has {count:,} {what}, more than the limit of {MAX_ROWS:,}; thin it out")


def rounding_slack(low: float, high: float) -> float:
    """Return how far outside this range a time or a place may lie, and still count as on its end."""
    return min(_SINGLE_PRECISION * max(abs(low), abs(high)), _MOST_SLACK * (high - low))
