"""Measured values of u, or of its integral, as the fit takes them."""

from dataclasses import dataclass

from fracheat.solver.ground.arrays import Floats, Integers

MAX_ROWS = 200_000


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
