"""What a fit reports while it runs and when it ends, as plain records that can go to the cache."""

from dataclasses import dataclass
from typing import Any

from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model with some values of its free numbers, and how near it comes to the data."""

    values: dict[str, float]  # of the free numbers
    fitted: Floats  # at each row of the data
    rms: float  # of the residuals; with replicates, of their mean at each point


@dataclass(frozen=True, eq=False)
class FitProgress:
    """The state of a running fit, with the best model so far."""

    stage: str  # a few words, such as "Fitting the classical model"
    share: float  # a guess at how much of the work is done
    solves: int
    best: FittedModel


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What the data say of the free numbers together."""

    values: dict[str, float]
    covariance: list[list[float]]  # as wide as the intervals are. The variance of an undetermined number is infinite
    bounds: list[list[float]]


@dataclass(frozen=True, eq=False)
class FitSummary:
    """All that a fit has found."""

    best: FittedModel
    intervals: dict[str, list[float]]  # low and high, at 95%; infinite where the data set no limit
    interval_basis: str  # one sentence on where they come from
    classical: FittedModel | None  # with α = s = 1; None if there is nothing to compare
    is_anomalous: bool | None
    finding: str  # the first part of the verdict
    reason: str  # the rest, which may be empty
    warnings: list[str]
    numerical_error: float  # a root mean square at the data's points, like `rms`
    resolution_keys: dict[str, Any]  # the tolerance or the mesh of the solves, as problem keys. None removes a key
    solves: int
    uncertainty: Uncertainty | None = None  # None if the fit was not finished

    @property
    def verdict(self) -> str:
        """What the model was compared with, and with which result."""
        return f"{self.finding}: {self.reason}" if self.reason else self.finding
