"""The Jacobian as its coefficients at the nodes. Each has a first index of length 1, for time."""

import math
from typing import NamedTuple

import numpy as np

from fracheat.solver.support.arrays import Floats

_NEAR = 0.1  # a relative change of the coefficients, within which a new factorisation would gain little


class Linearisation(NamedTuple):
    """V ↦ outer·L(inner; slope·V) + drift(V) + diagonal·V. None stands for 1."""

    outer: Floats | None
    inner: Floats | None
    slope: Floats | None
    velocity: list[Floats]
    diagonal: Floats

    @property
    def diffusivity(self) -> Floats:
        return np.asarray(math.prod(part[0] for part in self[:3] if part is not None))

    def is_near(self, other: "Linearisation", shift: float) -> bool:
        """Return whether solves with one would serve the other, at that shift."""
        pairs = [(a, b, 0.0) for a, b in zip(self[:3], other[:3], strict=True) if a is not None and b is not None]
        pairs.append((self.diagonal, other.diagonal, shift))
        return all(np.all(np.abs(a - b) <= _NEAR * (np.abs(a) + floor)) for a, b, floor in pairs)
