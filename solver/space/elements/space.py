"""Where the equation is discretised: the domain, and what lies past its open sides."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fracheat.solver.fields.poles import Pole
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.space.elements.pole_means import PoleWindow
from fracheat.solver.support.arrays import Floats, open_mesh


class Taper(NamedTuple):
    """The blending into its mean of a field that oscillates for ever past one side.

    From afar, long jumps feel only that mean.
    """

    key: str
    axis: int
    side: float
    length: float  # signed: the field is its mean from side + length on
    step: float  # at which samples follow it


class Averaging(NamedTuple):
    """What a quadrature along one axis must know of a field: where it breaks or peaks, and where it is infinite."""

    cuts: Floats
    poles: Sequence[Pole] = ()


class DiffusivityFloor(NamedTuple):
    """At each place and time, D(u) counts as at least this share of its value at `u`."""

    share: float
    u: float
    range_of_u: tuple[float, float]
    is_reached: bool  # D falls so far within the range of u that fronts form


@dataclass(frozen=True, eq=False)
class ElementSpace:
    """The elements of each axis, and how the data are to be read on them."""

    axes: tuple[Axis, ...]
    beyond: tuple[tuple[Axis | None, Axis | None], ...]  # past each value wall that long jumps cross
    importance: tuple[Floats, ...]  # of each axis's nodes to the domain, where it is 1
    # By key and axis, for the fields that the elements cannot follow.
    averagings: Mapping[tuple[str, int], Averaging] = field(default_factory=dict)
    tapers: tuple[Taper, ...] = ()
    pole_windows: tuple[PoleWindow, ...] = ()
    diffusivity_floor: DiffusivityFloor | None = None
    empty_cuts: tuple[tuple[int, int], ...] = ()  # the axis and end of each open side far beyond which there is nothing
    spectral_walls: tuple[tuple[int, int], ...] = ()  # the axis and end of each

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def weights(self) -> Floats:
        """The importance of each node of the product of the axes."""
        return np.asarray(math.prod(open_mesh(self.importance)))

    @cached_property
    def wide_axes(self) -> tuple[Axis, ...]:
        """The axes, extended by the elements beyond the walls."""
        wide = []
        for axis, (low, high) in zip(self.axes, self.beyond, strict=True):
            parts = [part for part in (low, axis, high) if part]
            edges = (parts[0].edges[0], *(edge for part in parts for edge in part.edges[1:]))
            degrees = sum((part.degrees for part in parts), ())
            wide.append(replace(axis, edges=edges, degrees=degrees) if parts[1:] else axis)
        return tuple(wide)

    @cached_property
    def own_part(self) -> tuple[slice, ...]:
        """The nodes of `axes` among those of `wide_axes`."""
        starts = (low.size - 1 if low else 0 for low, _ in self.beyond)
        return tuple(slice(start, start + count) for start, count in zip(starts, self.shape, strict=True))

    @property
    def has_exterior(self) -> bool:
        return any(map(any, self.beyond))

    def tapers_of(self, key: str, axis: int) -> list[Taper]:
        return [taper for taper in self.tapers if (taper.key, taper.axis) == (key, axis)]
