"""What the stationary solvers return. It is plain data, so a worker can send it and the cache can keep it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.frames import Frames

_POINTS_AT_ONCE = 256  # in 3D, each gathers up to 25³ values


@dataclass(frozen=True, eq=False)
class OnElements:
    """Functions of place as piecewise polynomials, with `values` indexed [function, node, …]."""

    edges: list[list[float]]  # for each axis
    degrees: list[list[int]]
    values: Floats
    radial_power: int = 0


@dataclass(frozen=True, eq=False)
class Profiles:
    """A state at rest, or some modes, with `u` indexed [function, point, …] on the problem's grid.

    For a state, there is one function and no rate, and `error` is a share of max|u|. For modes, each function has a
    peak of 1, and `error` is the largest relative error of the rates.
    """

    axes: list[Floats]
    periods: list[float]  # 0 for an axis with ends
    u: Floats
    rates: Floats
    error: float
    cautions: list[Caution]
    elements: OnElements | None = None  # with a tolerance

    def at(self, number: int, places: Sequence[Floats]) -> Floats:
        """Return one of the functions at these points, which are a flat array for each axis."""
        if self.elements is None:
            frames = Frames(self.axes, self.periods, np.zeros(1), self.u[number][None])
            return frames.at(places, np.zeros(len(places[0])))
        parts = zip(self.elements.edges, self.elements.degrees, self.periods, strict=True)
        power, dim = self.elements.radial_power, len(places)
        axes = [Axis(tuple(edges), tuple(degrees), bool(period), power) for edges, degrees, period in parts]
        u, count = np.empty(len(places[0])), _POINTS_AT_ONCE * 16 ** (3 - dim)
        for start in range(0, len(u), count):
            stencils = [axis.stencils(x[start : start + count]) for axis, x in zip(axes, places, strict=True)]
            nodes = (own.reshape(len(own), *[1] * n, -1, *[1] * (dim - 1 - n)) for n, (own, _) in enumerate(stencils))
            values = self.elements.values[number][tuple(nodes)]
            for _, weights in stencils:
                values = np.einsum("pi...,pi->p...", values, weights)
            u[start : start + count] = values
        return u


def peaks_of(shapes: Floats) -> Floats:
    """Return the value that scales each shape to a peak of +1. Of nearly equal peaks, the first counts."""
    rows = shapes.reshape(len(shapes), -1)
    heights = np.abs(rows).max(axis=1)
    first = np.argmax(np.abs(rows) >= 0.99 * heights[:, None], axis=1)
    peaks = np.where(heights > 0, heights * np.sign(rows[np.arange(len(rows)), first]), 1.0)
    return peaks.reshape(-1, *[1] * (shapes.ndim - 1))
