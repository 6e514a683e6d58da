"""What `to_tolerance` returns: u at any place and time, with the estimate of its error."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, open_mesh
from fracheat.solver.support.blas_threads import one_blas_thread
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.tensor_product import along_axes
from fracheat.solver.time.integrators import Trajectory

_VALUES_AT_ONCE = 2**21  # 16 MB
_GATHERED_AT_ONCE = 2**22  # nodal values: 32 MB


@dataclass(frozen=True, eq=False)
class NodalSolution:
    """u at the nodes of some axes, at any time."""

    axes: tuple[Axis, ...]
    trajectory: Trajectory

    def frames(self, t: Floats) -> Floats:
        """Return u, indexed [time, node, …]."""
        return self.trajectory.at(t).reshape(len(t), *(axis.size for axis in self.axes))

    def in_batches(self, t: np.ndarray, points: int = 0) -> Iterator[np.ndarray]:
        """Yield the times in batches whose frames take little memory, on the nodes or on so many points."""
        step = max(_VALUES_AT_ONCE // max(math.prod(axis.size for axis in self.axes), points), 1)
        return (t[start : start + step] for start in range(0, len(t), step))

    def sampler(self, places: Sequence[Floats]) -> Callable[[Floats], Floats]:
        """Return the function from times to u on the product of these places."""
        matrices = [axis.interpolation(x) for axis, x in zip(self.axes, places, strict=True)]
        return lambda t: along_axes(matrices, self.frames(t))

    def to_plain(self) -> dict[str, Any]:
        own = self.trajectory
        trajectory = {"kind": own.kind, **{one.name: getattr(own, one.name) for one in fields(own)}}
        return {"axes": list(map(asdict, self.axes)), "trajectory": trajectory}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return cls(tuple(Axis(**axis) for axis in plain["axes"]), Trajectory.restored(**plain["trajectory"]))


@dataclass(frozen=True, eq=False)
class SolutionPair:
    """Two solutions, which are compared at the finer one's nodes `within` the domain."""

    fine: NodalSolution
    coarse: NodalSolution
    within: tuple[slice, ...]

    @property
    def places(self) -> list[Floats]:
        return [axis.x[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]

    def differences(self, t: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Yield the fine solution and its distance from the coarse one, for one batch of the times after another."""
        coarse = self.coarse.sampler(self.places)
        for batch in self.fine.in_batches(t):
            u = self.fine.frames(batch)[:, *self.within]
            yield u, np.abs(u - coarse(batch))

    def norms(self, t: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Return the difference's maximum and L² norm at each time, its maximum at each node, and max|u|."""
        masses = math.prod(open_mesh([axis.mass[part] for axis, part in zip(self.fine.axes, self.within, strict=True)]))
        largest, mean_squares, at_nodes, size = [], [], np.zeros(()), 0.0
        for u, difference in self.differences(t):
            rows = difference.reshape(len(u), -1)
            largest.append(rows.max(axis=1))
            mean_squares.append((rows / np.maximum(largest[-1], 1e-300)[:, None]) ** 2 @ np.ravel(masses))
            at_nodes, size = np.maximum(at_nodes, difference.max(axis=0)), max(size, float(np.abs(u).max()))
        return np.concatenate(largest), np.concatenate(largest) * np.sqrt(np.concatenate(mean_squares)), at_nodes, size


@dataclass(frozen=True, eq=False)
class Approximation:
    """A solution to a tolerance.

    `error` is the largest of the `error_parts`. They overlap, so they do not add, and those that are 0 are left out:

        difference  the distance from a solution that is coarser in space, in time and in the cut of open sides
        space       what the elements' last Legendre terms show
        time        the integrator's own estimate
        data        detail or poles in the data that the mesh cannot follow
        wall jumps  the error next to places where the walls' values jump
        symbol      the quadrature of a Lévy density
        rounding    the least error that is ever claimed
    """

    nodal: NodalSolution
    pair: SolutionPair | None  # a draft has none
    times: Floats  # those reached
    failure: str  # why they end early
    tolerance: float
    error: float  # as a share of `size`; NaN for a draft
    size: float  # max|u|
    max_errors: Floats  # at each of the times, as the distance from the coarser solution
    l2_errors: Floats
    shortfall: Caution | None  # why the tolerance was not met
    error_parts: dict[str, float] = field(default_factory=dict)
    observed: dict[str, Floats] = field(default_factory=dict)  # each observable at the times
    observed_errors: dict[str, Floats] = field(default_factory=dict)  # likewise, in its own unit
    observed_shares: dict[str, float] = field(default_factory=dict)  # the largest error of each, against its size

    def to_plain(self) -> dict[str, Any]:
        """Return all that it holds as dicts, lists, numbers, text and arrays, which name no class of this package.

        Users' pickles hold these data, so `from_plain` must go on reading them after any change.
        """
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
        """The number of nodes along each axis."""
        return tuple(axis.size for axis in self.axes)

    @property
    def levels(self) -> int:
        """The unknowns in time. There are none where no steps are taken."""
        return self.nodal.trajectory.levels

    @one_blas_thread()
    def on(self, axes: Sequence[Floats], t: Floats) -> Floats:
        """Return u on the product of these axes, indexed [time, point, …]."""
        u, sampled, done = np.empty((len(t), *map(len, axes))), self.nodal.sampler(axes), 0
        for batch in self.nodal.in_batches(t, math.prod(map(len, axes))):
            u[done : done + len(batch)], done = sampled(batch), done + len(batch)
        return u

    def at(self, places: Sequence[Floats], t: Floats) -> Floats:
        """Return u at scattered points: each entry of `t` goes with one entry of each array of `places`."""
        times, owners = np.unique(t, return_inverse=True)
        order, u, done = np.argsort(owners, kind="stable"), np.empty(len(t)), 0
        step = _GATHERED_AT_ONCE // math.prod(max(axis.degrees) + 1 for axis in self.axes)
        for batch in self.nodal.in_batches(times):
            frames, (first, last) = self.nodal.frames(batch), owners[order].searchsorted([done, done + len(batch)])
            for start in range(first, last, step):
                own = order[start : min(start + step, last)]
                u[own] = self._interpolated(frames, owners[own] - done, [x[own] for x in places])
            done += len(batch)
        return u

    def mass(self, spans: Sequence[tuple[float, float]], t: Floats) -> Floats:
        """Return ∫u over the domain with these spans, at each time."""
        masses = [axis.mass_within(*span) for axis, span in zip(self.axes, spans, strict=True)]
        weights = np.ravel(math.prod(open_mesh(masses)))
        return np.concatenate([self.nodal.trajectory.at(batch) @ weights for batch in self.nodal.in_batches(t)])

    def holds_at(self, t: Floats) -> bool:
        """Return whether the error is within the tolerance, or within that reported, at these times too."""
        others = np.setdiff1d(t, np.r_[0, self.times])
        if not len(others):
            return True
        asked = self.times[self.times > 0]
        if self.pair is None or not len(asked) or others[0] < asked[0] or others[-1] > asked[-1]:
            return False
        bound = max(self.tolerance, self.error) * self.size
        return all(gap.max() <= bound for _, gap in self.pair.differences(others))

    def _interpolated(self, frames: Floats, rows: np.ndarray, places: Sequence[Floats]) -> Floats:
        """Return the value of the frame rows[p] at each point p."""
        stencils = [axis.stencils(x) for axis, x in zip(self.axes, places, strict=True)]
        dim = len(stencils)
        nodes = (own.reshape(len(own), *[1] * n, -1, *[1] * (dim - 1 - n)) for n, (own, _) in enumerate(stencils))
        values = frames[(rows.reshape(-1, *[1] * dim), *nodes)]
        for _, weights in stencils:
            values = np.einsum("pi...,pi->p...", values, weights)
        return values
