"""Measured values of u, or of its integral, as the fit takes them."""

from dataclasses import dataclass

from fracheat.solver.support.arrays import Floats, Integers

MAX_ROWS = 200_000
_SINGLE_PRECISION = 5e-7  # a few roundings to float32, in which many instruments store their numbers
_MOST_SLACK = 1e-3  # of a range's length, for a short one that lies far from 0


@dataclass(frozen=True, eq=False)
class Measurements:
    """One entry for each row. All are finite."""

    t: Floats
    places: tuple[Floats, ...]  # an array for each axis; none if the values are of ∫u
    values: Floats
    sigma: Floats | None = None  # standard errors, all above 0
    replicate: Integers | None = None  # the specimen, numbered from 0
    start: "Measurements | None" = None  # the rows that u₀ was made of, which are not among these

    @property
    def is_mass(self) -> bool:
        return not self.places


def rounding_slack(low: float, high: float) -> float:
    """How far outside this range a time or a place may lie, and still count as on its end."""
    return min(_SINGLE_PRECISION * max(abs(low), abs(high)), _MOST_SLACK * (high - low))
