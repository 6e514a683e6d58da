"""The sines and cosines that fit between the two ends of an axis."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erfc

from fracheat.solver.model.grid import SEALED, VALUE, Line
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True)
class Waves:
    """The first `count`, as functions of the distance from the low end."""

    line: Line
    count: int

    @property
    def length(self) -> float:
        return self.line.steps * self.line.h

    @cached_property
    def wavenumbers(self) -> Floats:
        if self.line.is_periodic:
            return (np.arange(self.count | 1) - self.count // 2) * (2 * np.pi / self.length)
        return (np.arange(self.count) + self.line.ends.count(VALUE) / 2) * (np.pi / self.length)

    @property
    def top(self) -> float:
        return self.count * np.pi / self.length

    @property
    def fade(self) -> Floats:
        """Factors that end a series smoothly. The ringing of a jump then stays near it."""
        return np.asarray(erfc((np.abs(self.wavenumbers) / self.top - 0.55) * 8.5) / 2)

    @property
    def norms(self) -> Floats:
        return np.where(self.line.is_periodic | (self.wavenumbers == 0), self.length, self.length / 2)

    @cached_property
    def on_grid(self) -> np.ndarray:
        return self.at(np.arange(self.line.points) * self.line.h)

    def at(self, distances: Floats) -> np.ndarray:
        """Indexed [place, wave]."""
        angles = np.outer(distances, self.wavenumbers)
        if self.line.is_periodic:
            return np.exp(1j * angles)
        return np.cos(angles) if self.line.ends[0] == SEALED else np.sin(angles)

    def of_wall(self, end: int) -> Floats:
        """What a value wall at 1 feeds into each wave, for D = 1."""
        signs = (-1.0) ** np.arange(self.count) if end else 1.0
        return np.asarray(signs * self.wavenumbers / self.norms)

    @property
    def of_one(self) -> Floats:
        """The coefficients of the constant 1."""
        fed = [self.of_wall(end) for end, kind in enumerate(self.line.ends) if kind == VALUE]
        return np.sum(fed, axis=0) / self.wavenumbers**2 if fed else 1.0 * (self.wavenumbers == 0)


waves_of = lru_cache(maxsize=24)(Waves)
