"""The space grid: even points along each axis, and the condition at each end."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fracheat.solver.model.shapes import volume
from fracheat.solver.support.arrays import Floats, open_mesh

# The conditions at an end. Past it lie the initial data, zero, the other end, given values, or a mirror image.
OPEN, ZERO, PERIODIC, VALUE, FLUX, SEALED = "open", "zero", "periodic", "value", "flux", "sealed"
MIRRORS = (FLUX, SEALED)
_SLACK = 1e-9  # keeps X = 0.3, h = 0.1 from losing a point to rounding


@dataclass(frozen=True)
class Line:
    """One axis. With a `span`, its ends are points, except the upper end of a period. Otherwise it is centred on 0."""

    points: int
    h: float
    ends: tuple[str, str]
    span: tuple[float, float] | None = None
    spectral: tuple[bool, bool] = (False, False)  # whether each end is a value wall at which long jumps are mirrored
    radial_power: int = 0  # 1 or 2 if x is the radius of a cylinder or a sphere

    @classmethod
    def centred(cls, X: float, h: float, end: str) -> Self:
        if end == PERIODIC:
            points = max(round(_rounded(2 * X / h)), 1)
            return cls(points, 2 * X / points, (end, end))
        return cls(2 * math.floor(X / h + _SLACK) + 1, h, (end, end))

    @classmethod
    def between(cls, span: tuple[float, float], h: float, ends: tuple[str, str]) -> Self:
        """Return the line whose step divides the span and is nearest to h. It has at least two steps."""
        ratio = _rounded((span[1] - span[0]) / h)
        fewer = max(math.floor(ratio), 2)
        return cls.of_steps(span, min(fewer, fewer + 1, key=lambda steps: _rounded(abs(ratio / steps - 1))), ends)

    @classmethod
    def of_steps(cls, span: tuple[float, float], steps: int, ends: tuple[str, str]) -> Self:
        return cls(steps + (ends[0] != PERIODIC), (span[1] - span[0]) / steps, ends, span)

    @property
    def is_periodic(self) -> bool:
        return self.ends[0] == PERIODIC

    @property
    def steps(self) -> int:
        return self.points - (not self.is_periodic)

    @cached_property
    def x(self) -> Floats:
        return self.at(np.arange(self.points))

    @cached_property
    def widths(self) -> Floats:
        """The width of each point's cell. A cell ends at a wall."""
        widths = np.full(self.points, self.h)
        if self.span is not None and not self.is_periodic:
            widths[[0, -1]] /= 2
        return widths

    @cached_property
    def volumes(self) -> Floats:
        """The volume of each point's cell, so that Σ volume·u is the mass."""
        if not self.radial_power:
            return self.widths
        edges = np.r_[self.x[0], (self.x[1:] + self.x[:-1]) / 2, self.x[-1]]
        return np.asarray(volume(self.radial_power, edges[:-1], edges[1:]))

    def at(self, indices: np.ndarray) -> Floats:
        """Return the coordinates of any indices, also between the points and beyond them."""
        if self.span is None:
            return (indices - (self.points / 2 if self.is_periodic else self.points // 2)) * self.h
        # Extra digits keep each point within rounding of its own size, which comparisons in formulas count on.
        low, high = (np.longdouble(repr(end)) for end in self.span)
        x = ((low * (self.steps - indices) + high * indices) / self.steps).astype(float)
        return np.where(np.abs(x) < 1e-12 * self.h, 0.0, x)

    @property
    def mirrors(self) -> tuple[bool, bool]:
        return self.ends[0] in MIRRORS, self.ends[1] in MIRRORS

    @property
    def reflects(self) -> tuple[bool, bool]:
        """Whether each end reflects long jumps: evenly at a mirror, and oddly at a spectral wall."""
        return self.mirrors[0] or self.spectral[0], self.mirrors[1] or self.spectral[1]

    def unfolded(self) -> tuple["Line", slice]:
        """Return the line with its mirror image, on which a reflected jump is a plain one, and its own part of that."""
        low, high = self.reflects
        if not (low or high):
            return self, slice(None)
        if low and high and self.spectral[0] != self.spectral[1]:  # an odd and an even image repeat after four lengths
            start, stop = self.at(np.array([0, 4 * self.steps])).tolist()
            return Line(4 * self.steps, self.h, (PERIODIC, PERIODIC), (start, stop)), slice(self.points)
        first, end = 0 if high else -self.steps, PERIODIC if low and high else self.ends[low]
        start, stop = self.at(np.array([first, first + 2 * self.steps])).tolist()
        doubled = Line(2 * self.steps + (end != PERIODIC), self.h, (end, end), (start, stop))
        return doubled, slice(-first, self.points - first)

    def folded(self, indices: np.ndarray) -> np.ndarray:
        """Return the indices brought back by the period or the mirrors. One past any other end stays outside."""
        low, high = self.mirrors
        if self.is_periodic:
            return indices % self.steps
        if low and high:
            return self.steps - np.abs(indices % (2 * self.steps) - self.steps)
        return np.abs(indices) if low else self.steps - np.abs(self.steps - indices) if high else indices


def _rounded(ratio: float) -> float:
    """Return the ratio to 12 digits, so that a tie falls the same way in every unit of length."""
    return float(f"{ratio:.12g}")


@dataclass(frozen=True)
class Grid:
    """The product of one line for each axis. A flat array lists its points in C order."""

    lines: tuple[Line, ...]

    @classmethod
    def cube(cls, dim: int, points: int, h: float, periodic: bool) -> Self:
        return cls((Line(points, h, (PERIODIC if periodic else ZERO,) * 2),) * dim)

    @property
    def dim(self) -> int:
        return len(self.lines)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(line.points for line in self.lines)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(line.h for line in self.lines)

    @property
    def axes(self) -> tuple[Floats, ...]:
        return tuple(line.x for line in self.lines)

    @cached_property
    def coordinates(self) -> tuple[Floats, ...]:
        return open_mesh(self.axes)

    @property
    def periodic(self) -> bool:
        """Whether every axis is periodic."""
        return all(line.is_periodic for line in self.lines)

    @property
    def has_spectral_walls(self) -> bool:
        return any(any(line.spectral) for line in self.lines)

    @cached_property
    def cell_shares(self) -> Floats | None:
        """Flat weights that make L_h symmetric: ½ for each mirror that cuts a point's cell. None without mirrors."""
        if not any(any(line.mirrors) for line in self.lines):
            return None
        along = [np.r_[1 - own.mirrors[0] / 2, np.ones(own.points - 2), 1 - own.mirrors[1] / 2] for own in self.lines]
        return np.ravel(math.prod(open_mesh(along)))

    def refined(self, factor: int) -> "Grid":
        """Return the grid with every step divided by `factor`. Its lines must have spans."""
        finer = (replace(old, points=old.points + (factor - 1) * old.steps, h=old.h / factor) for old in self.lines)
        return Grid(tuple(finer))

    # A grid whose axes are all alike may be read as one line.

    @cached_property
    def _line(self) -> Line:
        assert len({(line.points, line.h, line.span) for line in self.lines}) == 1, "the axes differ"
        return self.lines[0]

    @property
    def points(self) -> int:
        return self._line.points

    @property
    def h(self) -> float:
        return self._line.h

    @property
    def x(self) -> Floats:
        return self._line.x
