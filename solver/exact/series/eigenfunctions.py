"""The eigenfunctions of ∂² between the two ends of an axis: sines, cosines or complex exponentials."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import erfc

from fracheat.solver.model.grid import SEALED, VALUE, Line
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True)
class Eigenfunctions:
    """The first `count` of them, as functions of the distance from the low end."""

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
    def cutoff(self) -> float:
        """The wavenumber at which the series ends."""
        return self.count * np.pi / self.length

    @property
    def filter(self) -> Floats:
        """Factors that end the series smoothly, so that the Gibbs oscillations of a jump stay near it."""
        return np.asarray(erfc((np.abs(self.wavenumbers) / self.cutoff - 0.55) * 8.5) / 2)

    @property
    def norms(self) -> Floats:
        """The integral of the squared modulus of each."""
        return np.where(self.line.is_periodic | (self.wavenumbers == 0), self.length, self.length / 2)

    @cached_property
    def on_grid(self) -> np.ndarray:
        return self.at(np.arange(self.line.points) * self.line.h)

    def at(self, distances: Floats) -> np.ndarray:
        """Return their values, indexed [place, mode]."""
        angles = np.outer(distances, self.wavenumbers)
        if self.line.is_periodic:
            return np.exp(1j * angles)
        return np.cos(angles) if self.line.ends[0] == SEALED else np.sin(angles)

    def of_wall(self, end: int) -> Floats:
        """Return the forcing of each mode by a value wall at 1 on this end, for D = 1."""
        signs = (-1.0) ** np.arange(self.count) if end else 1.0
        return np.asarray(signs * self.wavenumbers / self.norms)

    @property
    def of_one(self) -> Floats:
        """The coefficients of the constant 1."""
        fed = [self.of_wall(end) for end, kind in enumerate(self.line.ends) if kind == VALUE]
        return np.sum(fed, axis=0) / self.wavenumbers**2 if fed else 1.0 * (self.wavenumbers == 0)


eigenfunctions = lru_cache(maxsize=24)(Eigenfunctions)
