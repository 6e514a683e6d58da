"""What a fit reports while it runs and when it ends, as plain records that can go to the cache."""

from dataclasses import dataclass, field
from typing import Any

from fracheat.solver.support.arrays import Floats

OWN_NAME = "fitted"  # of the user's model, among the explanations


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


@dataclass(frozen=True)
class ShownUnit:
    """A number n of this unit is factor·n + offset in the problem's units."""

    text: str
    factor: float = 1.0
    offset: float = 0.0

    def number(self, value: float) -> float:
        return (value - self.offset) / self.factor


@dataclass(frozen=True, eq=False)
class RivalFit:
    """The fit of another explanation, or why there is none."""

    name: str
    title: str  # as it stands within a sentence, such as "two layers"
    model: FittedModel | None = None
    keys: dict[str, Any] = field(default_factory=dict)  # of its problem with the fitted values
    not_tried: str = ""  # the reason, as a clause
    score: float | None = None  # beside the others, once all are ranked


@dataclass(frozen=True, eq=False)
class FitSummary:
    """All that a fit has found."""

    best: FittedModel
    intervals: dict[str, list[float]]  # low and high, at 95%; infinite where the data set no limit
    interval_basis: str  # one sentence on where they come from
    classical: FittedModel | None  # with α = s = 1; None if there is nothing to compare
    is_anomalous: bool | None
    finding: str  # of the comparison with that
    reason: str  # the rest of its sentence, which may be empty
    warnings: list[str]
    numerical_error: float  # a root mean square at the data's points, like `rms`
    resolution_keys: dict[str, Any]  # the tolerance or the mesh of the solves, as problem keys. None removes a key
    solves: int
    uncertainty: Uncertainty | None = None  # None if the fit was not finished
    nominal_sigma: Floats | None = None  # the weights that the fit chose, if the data state no errors
    units: dict[str, str] = field(default_factory=dict)  # of the free numbers, if the problem has units
    stated_units: dict[str, ShownUnit] = field(default_factory=dict)  # of those that keep the unit of a quantity
    anomaly: str = ""  # sentences on its size, if the data favour one
    is_slight: bool = False
    corrects: list[str] = field(default_factory=list)  # "gain" and "offset", if its free numbers can make up for them
    rivals: list[RivalFit] = field(default_factory=list)  # the best first
    plausible: list[str] = field(default_factory=lambda: [OWN_NAME])
    conclusion: str = ""  # a sentence on which explanations are left
    about_rivals: str = ""  # sentences on those that were beaten, or not tried

    @property
    def comparison(self) -> str:
        return f"{self.finding}: {self.reason}" if self.reason else self.finding

    @property
    def verdict(self) -> str:
        """Which explanations are left, what the model was compared with, and how large any anomaly is."""
        return " ".join(filter(None, [self.conclusion, self.comparison, self.anomaly, self.about_rivals]))
