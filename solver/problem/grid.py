"""The space grid on the box [−X, X]^d, and the time mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.ground.arrays import Floats, Integers

# Keeps X = 0.3, h = 0.1 from losing a point, and T = 0.3, τ = 0.1 from gaining a step, to rounding.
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


def open_mesh(axes: Sequence[np.ndarray]) -> tuple[Floats, ...]:
    """The axes, shaped to broadcast against each other."""
    return tuple(np.meshgrid(*axes, indexing="ij", sparse=True))


def count_steps(T: float, tau: float) -> int:
    return max(math.ceil(T / tau - _SLACK), 1)


def time_mesh(T: float, steps: int, grading: float) -> Floats:
    return T * (np.arange(steps + 1) / steps) ** grading


def spread(count: int, most: int) -> Integers:
    """At most `most` evenly spread indices below `count`, the first and the last among them."""
    return np.round(np.linspace(0, count - 1, min(count, most))).astype(np.int64)
