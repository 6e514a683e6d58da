"""What a fit finds, as plain data that can go to the cache."""

from dataclasses import dataclass
from typing import Any

from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prediction:
    """The result of one solve."""

    values: Floats  # at the points that were asked for
    work: float  # in seconds of a modest core, counted from sizes and not timed


@dataclass(frozen=True, eq=False)
class Model:
    values: dict[str, float]  # of the free names
    fitted: Floats  # at each row of the data
    rms: float  # of the residuals; with replicates, of their mean at each point


@dataclass(frozen=True, eq=False)
class Step:
    """The best so far, while it runs."""

    stage: str  # a few words, such as "Fitting the classical model"
    share: float  # a guess at how much of the work is done
    solves: int
    best: Model


@dataclass(frozen=True, eq=False)
class Outcome:
    best: Model
    intervals: dict[str, list[float]]  # low and high, at 95%; infinite where the data set no limit
    spread: str  # one sentence on where they come from
    classical: Model | None  # with α = s = 1; None if there is nothing to compare
    is_anomalous: bool | None
    verdict: str
    warnings: list[str]
    numerical_error: float  # a root mean square at the data's points, like `rms`
    accuracy: dict[str, Any]  # the problem keys that the solves used: a tolerance, or a mesh. None removes a key
    solves: int
