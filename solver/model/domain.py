"""The box on which a problem is posed, and the condition on each of its sides."""

import math
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fracheat.solver.fields.validation import number_in
from fracheat.solver.model.grid import OPEN, PERIODIC, VALUE, ZERO, Grid, Line
from fracheat.solver.model.shapes import SHAPES
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.errors import Clue, ProblemError, at_entry

EXTERIORS = {"frozen": "Frozen: u stays u₀", "zero": "Zero: absorbing", "periodic": "Periodic"}
SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))
Span = tuple[float, float]


class Side(NamedTuple):
    """One face of the box."""

    name: str
    axis: int
    end: int  # 0 for the low one
    kind: str  # the condition there, from grid.py; several kinds of wall may impose the same one

    def points(self, grid: Grid) -> tuple[Floats, ...]:
        """Return the coordinates of the grid's points on this side, as an open mesh."""
        return tuple(x.take([-self.end], self.axis) if n == self.axis else x for n, x in enumerate(grid.coordinates))

    def indices(self, grid: Grid) -> Integers:
        """Return the flat indices of the grid's points on this side."""
        return np.arange(grid.size).reshape(grid.shape).take(-self.end, self.axis).ravel()


@contextmanager
def read_beyond(side: Side, is_centred: bool = False) -> Iterator[None]:
    """Add to any ProblemError the reason why its field was read beyond this side, and the remedy."""
    try:
        yield
    except ProblemError as error:
        remedy = "An open side reads it outside the domain too: define it there, or close that side"
        if side.kind == VALUE:
            remedy = "Long jumps read it beyond the wall too: define it there"
        elif is_centred:
            remedy = "A frozen exterior reads it outside the box too: define it there, or choose another exterior"
        raise ProblemError(error.key, f"{error.cause}. {remedy}") from None


def check_domain(key: str, value: Any) -> tuple[Span, ...]:
    """Return the `domain` key as a pair of ends for each axis."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple):
        value = [value]  # a bare pair is an interval
    is_pairs = isinstance(value, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in value
    )
    if not is_pairs or not 1 <= len(value) <= 3:
        wanted = "a pair of ends for each of 1 to 3 axes, such as [[0, 1]] or [[0, 2], [0, 1]]"
        raise ProblemError(key, f"must have {wanted}, not {reprlib.repr(value)}")
    spans = tuple((_end(key, low, axis, 0), _end(key, high, axis, 1)) for axis, (low, high) in enumerate(value))
    for axis, (low, high) in enumerate(spans):
        if not high - low >= 1e-30:
            cause = f"{'xyz'[axis]} runs from {low:.10g} to {high:.10g}; the second end must be the larger"
            raise ProblemError(key, cause, Clue(entry=(axis, 1)))
    return spans


def _end(key: str, value: Any, axis: int, end: int) -> float:
    with at_entry(axis, end):
        return number_in(key, value, -1e30, 1e30)


@dataclass(frozen=True)
class Domain:
    """A box. It is either a problem's `domain`, with points on its walls, or the centred one of X and `exterior`."""

    spans: tuple[Span, ...]
    ends: tuple[tuple[str, str], ...]
    is_centred: bool
    spectral: frozenset[str] = frozenset()  # the names of the spectral walls; none under a local operator
    radial_power: int = 0  # 1 or 2 if x is the radius of a cylinder or a sphere: see shapes.py

    @classmethod
    def centred(cls, dim: int, X: float, exterior: str) -> Self:
        end = {"frozen": OPEN, "zero": ZERO, "periodic": PERIODIC}[exterior]
        return cls(((-X, X),) * dim, ((end, end),) * dim, True)

    @property
    def dim(self) -> int:
        return len(self.spans)

    @property
    def shape(self) -> str:
        return SHAPES[self.radial_power]

    @property
    def has_centre(self) -> bool:
        """Whether it is a solid cylinder or sphere, whose left side is its centre and no wall."""
        return bool(self.radial_power) and self.spans[0][0] == 0

    @property
    def least_coordinate(self) -> float:
        """Where space ends below the low sides: at the centre of a round sample, and otherwise nowhere."""
        return 0.0 if self.radial_power else -math.inf

    @property
    def half_width(self) -> float:
        """Half the length of the longest axis."""
        return max(high - low for low, high in self.spans) / 2

    @property
    def is_periodic(self) -> bool:
        return self._all_ends_are(PERIODIC)

    @property
    def is_frozen(self) -> bool:
        """Whether u beyond every side stays the initial data."""
        return self._all_ends_are(OPEN)

    @property
    def is_absorbing(self) -> bool:
        """Whether it is the centred box with a zero exterior."""
        return self._all_ends_are(ZERO)

    @property
    def periods(self) -> tuple[float, ...]:
        """The length of each periodic axis, and 0 for an axis with ends."""
        lengths = (high - low for low, high in self.spans)
        return tuple(length * (ends[0] == PERIODIC) for length, ends in zip(lengths, self.ends, strict=True))

    def sides(self, *kinds: str) -> Iterator[Side]:
        """Yield the sides that have one of these conditions, or all sides if none is given."""
        for axis, ends in enumerate(self.ends):
            for end, kind in enumerate(ends):
                if not kinds or kind in kinds:
                    yield Side(SIDES[axis][end], axis, end, kind)

    def spectral_ends(self, axis: int) -> tuple[bool, bool]:
        return SIDES[axis][0] in self.spectral, SIDES[axis][1] in self.spectral

    def grid_of_steps(self, steps: Iterable[int]) -> Grid:
        """Return the grid with so many steps along each axis, from wall to wall."""
        lines = enumerate(map(Line.of_steps, self.spans, steps, self.ends))
        power = self.radial_power
        return Grid(tuple(replace(line, spectral=self.spectral_ends(axis), radial_power=power) for axis, line in lines))

    def grid(self, h: float) -> Grid:
        if self.is_centred:
            return Grid((Line.centred(self.half_width, h, self.ends[0][0]),) * self.dim)
        return self.grid_of_steps(
            Line.between(span, h, ends).steps for span, ends in zip(self.spans, self.ends, strict=True)
        )

    def across(self, count: int, axis: int = 0) -> Floats:
        """Return `count` evenly spaced points from wall to wall."""
        return np.linspace(*self.spans[axis], count)

    def beyond(self, factors: ArrayLike, axis: int = 0) -> Floats:
        """Return points on both sides, that many of the axis's half-widths from its centre."""
        low, high = self.spans[axis]
        return (low + high) / 2 + (high - low) / 2 * np.r_[-np.flip(factors), factors]

    def wrapped(self, x: Floats, axis: int = 0) -> Floats:
        """Return the same places, brought into the box if the axis is periodic."""
        low, high = self.spans[axis]
        return (x - low) % (high - low) + low if self.ends[axis][0] == PERIODIC else x

    def widened(self, factor: float, grid: Grid) -> Self:
        """Return the box that is `factor` times as wide where this one cuts space off, by whole steps of the grid."""
        if self.is_centred:
            return replace(self, spans=((-factor * self.half_width, factor * self.half_width),) * self.dim)
        spans = []
        for (low, high), line in zip(self.spans, grid.lines, strict=True):
            below, above = (end == OPEN for end in line.ends)
            more = line.h * math.ceil((factor - 1) * line.steps / max(below + above, 1))
            spans.append((max(low - below * more, self.least_coordinate), high + above * more))
        return replace(self, spans=tuple(spans))

    def widening(self, factor: float, h: float) -> dict[str, Any]:
        """Return the keys that give a problem with the step h the `widened` box."""
        wider = self.widened(factor, self.grid(h))
        return {"X": wider.half_width} if self.is_centred else {"domain": list(wider.spans)}

    def real_walls(self) -> dict[str, Any]:
        """Return the keys that turn a zero exterior into walls held at zero."""
        spans = [list(span) for span in self.spans]
        return {"X": None, "exterior": "frozen", "domain": spans, "walls": {"all": {"value": "0"}}}

    def _all_ends_are(self, kind: str) -> bool:
        return all(ends == (kind, kind) for ends in self.ends)
