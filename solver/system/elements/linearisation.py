"""The Jacobian as its coefficients at the nodes. Each has a first index of length 1, for time."""

from typing import NamedTuple

from fracheat.solver.ground.arrays import Floats


class Linearisation(NamedTuple):
    """V ↦ outer·L(inner; slope·V) + drift(V) + diagonal·V. None stands for 1."""

    outer: Floats | None
    inner: Floats | None
    slope: Floats | None
    velocity: list[Floats]
    diagonal: Floats
