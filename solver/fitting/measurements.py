"""Measured values of u, of its integral or of observables, and the distinct points at which they were measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import ProblemError

MAX_ROWS, MAX_EXPERIMENTS = 200_000, 50
_SINGLE_PRECISION = 5e-7  # a few roundings to float32, in which many instruments store their numbers
_MOST_SLACK = 1e-3  # of a range's length, for a short one that lies far from 0


@dataclass(frozen=True)
class Experiment:
    """One run of a study. Its `conditions` set parameters of the problem."""

    label: str = ""  # empty if the data are of one experiment that has no name
    conditions: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """The rows of one quantity in one experiment. A model is solved once for each series."""

    experiment: Experiment
    observable: str  # empty for u, and for the mass
    axes: int  # of its places; none for the mass and for an observable

    @property
    def quantity(self) -> str:
        return self.observable or ("u" if self.axes else "mass")


@dataclass(frozen=True, eq=False)
class _Located:
    t: Floats
    places: tuple[Floats, ...]  # an array for each axis; none if the values are of ∫u or of an observable
    observable: str = field(default="", kw_only=True)  # its name
    in_series: Integers | None = field(default=None, kw_only=True)  # the number of each one's series, if several

    @property
    def is_mass(self) -> bool:
        return not (self.places or self.observable) and self.in_series is None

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
    """The data of a fit. Each array has one finite entry for each row.

    With `several` series, only their `parts` say what was measured, and a place that a row lacks is 0.
    """

    values: Floats
    sigma: Floats | None = None  # standard errors, all above 0
    replicate: Integers | None = None  # the specimen, numbered from 0
    start: "Measurements | None" = None  # the rows that u₀ was made of, which are not among these
    experiment: Experiment = field(default_factory=Experiment)
    several: list[Series] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # for figures: those that the problem does not give, by name
    is_sigma_nominal: bool = False  # then `sigma` only weights the rows, and says nothing of the size of their errors

    @property
    def stated_sigma(self) -> Floats | None:
        return None if self.is_sigma_nominal else self.sigma

    @property
    def series(self) -> list[Series]:
        return self.several or [Series(self.experiment, self.observable, len(self.places))]

    @property
    def experiments(self) -> list[Experiment]:
        return list({series.experiment.label: series.experiment for series in self.series}.values())

    @property
    def in_common(self) -> Experiment:
        """The first experiment's label, with the conditions that all share."""
        first, *others = self.experiments
        shared = {
            name: own
            for name, own in first.conditions.items()
            if all(other.conditions.get(name) == own for other in others)
        }
        return Experiment(first.label, shared)

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(series.quantity for series in self.series))

    @cached_property
    def rows_of(self) -> list[Integers]:
        """The rows of each series."""
        numbers = np.zeros(len(self.t)) if self.in_series is None else self.in_series
        return [np.flatnonzero(numbers == number) for number in range(len(self.series))]

    @property
    def parts(self) -> "list[Measurements]":
        """Each series as data of its own."""
        return self._parts if self.several else [self]

    @cached_property
    def _parts(self) -> "list[Measurements]":
        return [self.taken(rows, series) for rows, series in zip(self.rows_of, self.several, strict=True)]

    def taken(self, rows: np.ndarray, series: Series | None = None) -> "Measurements":
        """Return some rows, which all belong to that series, or to the only one."""
        series = series or self.series[0]
        sigma, replicate = (None if part is None else part[rows] for part in (self.sigma, self.replicate))
        return Measurements(
            self.t[rows],
            tuple(x[rows] for x in self.places[: series.axes]),
            self.values[rows],
            sigma,
            None if replicate is None else np.unique(replicate, return_inverse=True)[1],
            experiment=series.experiment,
            units=self.units,
            is_sigma_nominal=self.is_sigma_nominal,
            observable=series.observable,
        )


def joined(parts: Sequence[Measurements], rows_of: Sequence[Integers] | None = None) -> Measurements:
    """Return the data of which each part is one series. Their rows follow each other, or stand at `rows_of`."""
    if len(parts) == 1:
        return parts[0]
    if (count := len({part.experiment.label for part in parts})) > MAX_EXPERIMENTS:
        raise ProblemError("data", f"has {count:,} experiments, more than the limit of {MAX_EXPERIMENTS}")
    if (count := sum(len(part.t) for part in parts)) > MAX_ROWS:
        raise too_many(count, "values")
    if len({part.sigma is None for part in parts}) > 1:
        raise ProblemError("data", "states errors for some of its values only; give sigma for all, or for none")
    order = np.arange(count) if rows_of is None else np.argsort(np.concatenate(rows_of))

    def column(pieces: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(pieces)[order]

    axes = range(max(len(part.places) for part in parts))
    return Measurements(
        column([part.t for part in parts]),
        tuple(column([own.places[n] if n < len(own.places) else 0 * own.t for own in parts]) for n in axes),
        column([part.values for part in parts]),
        None if parts[0].sigma is None else column([np.asarray(part.sigma) for part in parts]),
        column(specimens) if (specimens := _specimens(parts)) else None,
        several=[part.series[0] for part in parts],
        units={name: unit for part in parts for name, unit in part.units.items()},
        in_series=column([np.full(len(part.t), number) for number, part in enumerate(parts)]),
    )


def _specimens(parts: Sequence[Measurements]) -> list[Integers]:
    """Return each part's specimens, numbered so that no two experiments share one. Empty if none has replicates."""
    own = [np.zeros(len(part.t), np.int64) if part.replicate is None else part.replicate for part in parts]
    counts: dict[str, int] = {}
    for part, numbers in zip(parts, own, strict=True):
        counts[part.experiment.label] = max(counts.get(part.experiment.label, 0), int(numbers.max()) + 1)
    firsts = dict(zip(counts, np.cumsum([0, *counts.values()]).tolist(), strict=False))
    shifted = [numbers + firsts[part.experiment.label] for part, numbers in zip(parts, own, strict=True)]
    return shifted if max(counts.values()) > 1 else []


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

    @classmethod
    def of(cls, data: Measurements) -> Self:
        """Return the distinct points of the data: those of the first series, then those of the next, and so on."""
        if data.in_series is None:
            return cls.distinct(data.t, *data.places, observable=data.observable)
        found = cls.distinct(data.in_series.astype(float), data.t, *data.places)
        return replace(found, t=found.places[0], places=found.places[1:], in_series=found.t.astype(np.int64))


def too_many(count: int, what: str) -> ProblemError:
    """Return the refusal of data with so many rows or values."""
    return ProblemError("data", f"has {count:,} {what}, more than the limit of {MAX_ROWS:,}; thin it out")


def rounding_slack(low: float, high: float) -> float:
    """Return how far outside this range a time or a place may lie, and still count as on its end."""
    return min(_SINGLE_PRECISION * max(abs(low), abs(high)), _MOST_SLACK * (high - low))
