"""A solution to a tolerance: u at any place and time, and the error that its twin on a coarser mesh shows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from fracheat.solver.refinement.nodal import NodalSolution
from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.blas_threads import one_blas_thread
from fracheat.solver.support.caution import Caution

_POINTS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class SolutionPair:
    """Compared at the finer one's nodes within the domain."""

    fine: NodalSolution
    coarse: NodalSolution
    within: tuple[slice, ...]

    @property
    def places(self) -> list[Floats]:
        return [axis.x[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]

    def differences(self, t: Floats) -> Iterator[tuple[Floats, Floats]]:
        """u and its distance from the coarse solution, for some of the times a go."""
        coarse = self.coarse.sampler(self.places)
        for some in self.fine.in_turns(t):
            u = self.fine.frames(some)[(slice(None), *self.within)]
            yield u, np.abs(u - coarse(some))

    def norms(self, t: Floats) -> tuple[Floats, Floats, Floats, float]:
        """The difference's maximum and L² norm at each time, its maximum at each node, and max|u|."""
        masses = math.prod(open_mesh([axis.mass[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]))
        largest, mean_squares, worst, size = [], [], np.zeros(()), 0.0
        for u, gap in self.differences(t):
            rows = gap.reshape(len(gap), -1)
            largest.append(rows.max(axis=1))
            mean_squares.append((rows / np.maximum(largest[-1], 1e-300)[:, None]) ** 2 @ np.ravel(masses))
            worst, size = np.maximum(worst, gap.max(axis=0)), max(size, float(np.abs(u).max()))
        return np.concatenate(largest), np.concatenate(largest) * np.sqrt(np.concatenate(mean_squares)), worst, size


@dataclass(frozen=True, eq=False)
class Approximation:
    nodal: NodalSolution
    pair: SolutionPair | None  # a draft has none
    times: Floats  # those reached
    failure: str  # why they end early
    tolerance: float
    error: float  # as a share of `size`
    size: float  # max|u|
    max_errors: Floats
    l2_errors: Floats
    shortfall: Caution | None
    error_parts: dict[str, float] = field(default_factory=dict)

    def to_plain(self) -> dict[str, Any]:
        """Return all that it holds as dicts, lists, numbers, text and arrays, which name no class of this package."""
        plain = {name: value for name, value in vars(self).items() if name not in ("nodal", "pair")}
        return plain | {
            "fine": self.nodal.to_plain(),
            "coarse": self.pair and self.pair.coarse.to_plain(),
            "within": [(part.start, part.stop) for part in self.pair.within] if self.pair else [],
            "shortfall": self.shortfall and self.shortfall.cause,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """Return the approximation of which `to_plain` made these data."""
        rest = dict(plain)
        fine, coarse, cause = NodalSolution.from_plain(rest.pop("fine")), rest.pop("coarse"), rest.pop("shortfall")
        within = tuple(slice(*ends) for ends in rest.pop("within"))
        pair = coarse and SolutionPair(fine, NodalSolution.from_plain(coarse), within)
        return cls(fine, pair, shortfall=cause and Caution("tolerance", cause), **rest)

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.nodal.axes

    @property
    def points(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def levels(self) -> int:
        """The unknowns in time. There are none where each mode is followed exactly."""
        return self.nodal.trajectory.levels

    @one_blas_thread()
    def on(self, axes: Sequence[Floats], t: Floats) -> Floats:
        u, sampled, done = np.empty((len(t), *map(len, axes))), self.nodal.sampler(axes), 0
        for some in self.nodal.in_turns(t, math.prod(map(len, axes))):
            u[done : done + len(some)], done = sampled(some), done + len(some)
        return u

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        times, owners = np.unique(t, return_inverse=True)
        order, u, done = np.argsort(owners, kind="stable"), np.empty(len(t)), 0
        step = _POINTS_AT_ONCE // math.prod(max(axis.degrees) + 1 for axis in self.axes)
        for some in self.nodal.in_turns(times):
            frames, (first, last) = self.nodal.frames(some), owners[order].searchsorted([done, done + len(some)])
            for start in range(first, last, step):
                own = order[start : min(start + step, last)]
                u[own] = self._picked(frames, owners[own] - done, [x[own] for x in places])
            done += len(some)
        return u

    def mass(self, spans: Sequence[tuple[float, float]], t: Floats) -> Floats:
        """∫u over the domain."""
        weights = np.ravel(
            math.prod(open_mesh([axis.mass_within(*span) for axis, span in zip(self.axes, spans, strict=True)]))
        )
        return np.concatenate([self.nodal.trajectory.at(some) @ weights for some in self.nodal.in_turns(t)])

    def holds_at(self, t: Floats) -> bool:
        """Whether the error is within the tolerance, or that reported, at these times too."""
        others = np.setdiff1d(t, np.r_[0, self.times])
        if not len(others):
            return True
        asked = self.times[self.times > 0]
        if self.pair is None or not len(asked) or others[0] < asked[0] or others[-1] > asked[-1]:
            return False
        bound = max(self.tolerance, self.error) * self.size
        return all(gap.max() <= bound for _, gap in self.pair.differences(others))

    def _picked(self, frames: Floats, rows: np.ndarray, places: Sequence[Floats]) -> Floats:
        stencils = [axis.stencils(x) for axis, x in zip(self.axes, places, strict=True)]
        dim = len(stencils)
        nodes = (own.reshape(len(own), *[1] * n, -1, *[1] * (dim - 1 - n)) for n, (own, _) in enumerate(stencils))
        values = frames[(rows.reshape(-1, *[1] * dim), *nodes)]
        for _, weights in stencils:
            values = np.einsum("pi...,pi->p...", values, weights)
        return values
