"""The space grid on the box [−X, X]^d."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.ground.arrays import Floats, open_mesh

# Keeps X = 0.3, h = 0.1 from losing a point to rounding.
_SLACK = 1e-9


@dataclass(frozen=True)
class Grid:
    """`points` equally spaced points on each of `dim` axes."""

    dim: int
    points: int
    h: float
    periodic: bool

    @classmethod
    def on_box(cls, dim: int, X: float, h: float, periodic: bool) -> Self:
        if periodic:
            points = max(round(float(f"{2 * X / h:.12g}")), 1)  # a tie falls the same way in every unit
            return cls(dim, points, 2 * X / points, True)
        return cls(dim, 2 * math.floor(X / h + _SLACK) + 1, h, False)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.points,) * self.dim

    @property
    def size(self) -> int:
        return self.points**self.dim

    @cached_property
    def x(self) -> Floats:
        origin = self.points / 2 if self.periodic else self.points // 2
        return (np.arange(self.points) - origin) * self.h

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        return open_mesh([self.x] * self.dim)
